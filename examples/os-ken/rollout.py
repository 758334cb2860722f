"""Versioned trees: plans the flows of one multicast group, with a VLAN id as each tree's tag."""
from typing import NamedTuple

from steinerd import Session

UNTAGGED = 0
LAST_TAG = 4094


class Match(NamedTuple):
    node: str
    tag: int
    port: int


class Copy(NamedTuple):
    """Where a switch sends one tree's packets: tagged to other switches, and untagged to receivers."""
    tag: int
    outputs: frozenset[int]
    receivers: frozenset[int]


# Only the root of a protected session makes two copies. An empty tuple is a flow whose actions are not known.
Flows = dict[Match, tuple[Copy, ...]]
# Changes that can be sent at once. None deletes a flow.
Stage = dict[Match, tuple[Copy, ...] | None]
# Each switch's input port, from the root outwards.
Inputs = dict[str, int]


class Rollout:
    def __init__(self) -> None:
        self.held: Flows = {}
        # The tag and the inputs of each tree that the root now feeds.
        self.live: list[tuple[int, Inputs]] = []
        self.last_tag = 0
        self.version: int | None = None
        # When each flow of a former tree may be deleted.
        self.drained_at: dict[Match, float] = {}

    def flows(self, session: Session) -> tuple[Flows, list[tuple[int, Inputs]]]:
        """What the switches must hold, and what `live` becomes once they do."""
        flows: Flows = {}
        live: list[tuple[int, Inputs]] = []
        root = session.options['root']
        trees = session.trees[:2 if session.options.get('protected') else 1]
        # A member is served while either tree reaches it.
        unserved = set.intersection(*session.unreachable[:len(trees)])
        if root in unserved:
            return flows, live
        served = {node for node, _ in session.ports} - unserved
        for index, edges in enumerate(trees):
            order, inputs, outputs = [root], {root: int(session.options['rootPort'])}, {}
            for node in order:
                below = [edge for edge in edges.values() if edge['from'] == node]
                outputs[node] = frozenset(int(edge['fromPort']) for edge in below)
                inputs.update((edge['to'], int(edge['toPort'])) for edge in below)
                order.extend(edge['to'] for edge in below)
            keeps_tag = index < len(self.live) and self.fits_in_place(self.live[index][1], inputs, served)
            tag = self.live[index][0] if keeps_tag else self.unused_tag()
            live.append((tag, inputs))
            for node, port in inputs.items():
                match = Match(node, UNTAGGED if node == root else tag, port)
                # A receiver on the input port hears the packets as they arrive.
                receivers = frozenset(int(each) for at, each in session.ports if at == node and at in served) - {port}
                flows[match] = (*flows.get(match, ()), Copy(tag, outputs[node], receivers))
        return flows, live

    def fits_in_place(self, old: Inputs, new: Inputs, served: set[str]) -> bool:
        """Growing and pruning a tree disturbs nobody. Moving a switch to another input, or to the other tree, does."""
        return all(new[node] == port if node in new else node not in served for node, port in old.items())

    def unused_tag(self) -> int:
        used = {match.tag for match in self.held}
        for _ in range(LAST_TAG):
            self.last_tag = self.last_tag % LAST_TAG + 1
            if self.last_tag not in used:
                return self.last_tag
        raise ValueError('every tag is in use')

    def stages(self, flows: Flows) -> list[Stage]:
        """All other switches, then the root. The flows of former trees and roots stay until they are retired."""
        tags = {copy.tag for copies in flows.values() for copy in copies}
        changes: Stage = {match: None for match in self.held if match not in flows and match.tag in tags}
        changes.update((match, copies) for match, copies in flows.items() if self.held.get(match) != copies)
        return [{match: copies for match, copies in changes.items() if (match.tag == UNTAGGED) == at_root}
                for at_root in (False, True)]

    def withdrawal(self, wanted: list[tuple[int, Inputs]]) -> Stage:
        """Deletes what was installed of new trees that the root never came to feed."""
        new_tags = {tag for tag, _ in wanted} - {tag for tag, _ in self.live}
        return {match: None for match in self.held if match.tag in new_tags}

    def retire(self, flows: Flows, now: float, drain_seconds: float) -> None:
        """Call it once `flows` are in force. A former root stops at once, and other flows carry what is in flight."""
        self.drained_at = {match: self.drained_at.get(match, now if match.tag == UNTAGGED else now + drain_seconds)
                           for match in self.held if match not in flows}

    def drained(self, now: float) -> Stage:
        return {match: None for match, at in self.drained_at.items() if at <= now and match in self.held}
