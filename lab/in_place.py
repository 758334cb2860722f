"""The example controller with make-before-break in place of versioned trees, to show that the lab's check can fail."""
from collections import defaultdict
from typing import Any

import controller
from rollout import Copy, Flows, Inputs, Rollout, Stage


class MakeBeforeBreak(Rollout):
    def fits_in_place(self, old: Inputs, new: Inputs, served: set[str]) -> bool:
        return True

    def stages(self, flows: Flows) -> list[Stage]:
        tags = {copy.tag for copies in flows.values() for copy in copies}
        held = {match.node: (match, copies[0]) for match, copies in self.held.items()
                if copies and copies[0].tag in tags}
        outputs: Stage = {}
        inputs: list[Stage] = []
        cleanup: Stage = {match: None for match, _ in held.values() if match not in flows}
        for match, (copy,) in flows.items():
            old_match, old = held.get(match.node, (match, copy))
            both = Copy(copy.tag, copy.outputs | old.outputs, copy.receivers | old.receivers)
            if self.held.get(old_match) != (both,):
                outputs[old_match] = (both,)
            if old_match != match:
                inputs.append({old_match: None, match: (both,)})
            if both != copy:
                cleanup[match] = (copy,)
        return [outputs, *inputs, cleanup]


class InPlaceController(controller.Controller):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.rollouts = defaultdict(MakeBeforeBreak)
