"""The example's plans for a protected session whose members may have only one path."""
import unittest

from rollout import Rollout
from steinerd import Json, Session


def edge_to(node: str, tree: int) -> Json:
    """Each member has two cables to the root, one for each tree."""
    return {'link': f'{node}/{tree}', 'from': '1', 'fromPort': f'{node}{tree}', 'to': node, 'toPort': str(tree)}


class OnePath(unittest.TestCase):
    def setUp(self) -> None:
        self.rollout = Rollout()
        self.session = Session({
            'session': 'tv', 'version': 0, 'root': '1', 'rootPort': '100', 'protected': True,
            'ports': [{'node': node, 'port': '100'} for node in '234'],
            'edges': [edge_to('2', 1)], 'unreachable': ['3', '4'],
            'backup': {'edges': [edge_to('3', 2)], 'unreachable': ['2', '4']}})

    def deliveries(self) -> set[tuple[str, int]]:
        """Puts the session in force, and gives each node that has a receiver with the tag that feeds it."""
        self.rollout.held, self.rollout.live = self.rollout.flows(self.session)
        return {(match.node, copy.tag) for match, copies in self.rollout.held.items()
                for copy in copies if copy.receivers}

    def test_a_member_is_served_by_either_tree(self) -> None:
        self.assertEqual(self.deliveries(), {('2', 1), ('3', 2)})

    def test_a_member_that_changes_trees_keeps_its_old_flow_until_the_root_flips(self) -> None:
        self.deliveries()
        self.session.apply({'version': 1, 'cause': 'capacity', 'unreachable': ['4'], 'added': [edge_to('3', 1)],
                            'backup': {'removed': [edge_to('3', 2)], 'unreachable': ['2', '3', '4']}})
        stages = self.rollout.stages(self.rollout.flows(self.session)[0])
        self.assertNotIn(None, [copies for stage in stages for copies in stage.values()])
        self.assertEqual(self.deliveries(), {('2', 1), ('3', 1)})

    def test_a_preempted_member_is_pruned_in_place(self) -> None:
        self.deliveries()
        self.session.apply({'version': 1, 'cause': 'preempted', 'unreachable': ['2', '3', '4'],
                            'removed': [edge_to('2', 1)], 'backup': {'unreachable': ['2', '4']}})
        self.assertEqual(self.deliveries(), {('3', 2)})
        self.assertEqual([tag for tag, _ in self.rollout.live], [1, 2])

    def test_a_backup_with_no_list_of_its_own_has_the_first_trees(self) -> None:
        self.session.apply({'version': 1, 'cause': 'topology', 'unreachable': ['1', '2', '3', '4'],
                            'removed': [edge_to('2', 1)], 'backup': {'removed': [edge_to('3', 2)]}})
        self.assertEqual(self.rollout.flows(self.session), ({}, []))


if __name__ == '__main__':
    unittest.main()
