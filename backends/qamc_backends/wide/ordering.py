"""An order for a flow's steps in which an exact sum holds fewer states.

A circuit may compare a register with a barrier only after it has added the next draw to a copy of
it. Summed in that order, the register and the new total are both live, with a state for each pair
of their values. A column is written once, so steps may run in any order that follows their inputs.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from qamc_backends.wide.flow import Flow, Step, needed_steps


def flags_first(flow: Flow) -> Flow:
    """An equal flow. Once a column is needed only for a few flags, those are found at once."""
    readers: dict[int, list[Step]] = defaultdict(list)
    for step in flow.steps:
        for column in dict.fromkeys(step.inputs):
            readers[column].append(step)
    coins = {c for c, law in enumerate(flow.draws) if len(law) == 2 and len(readers[c]) == 1}
    done: dict[int, Step] = {}

    def is_flag_of(step: Step, column: int) -> bool:
        return dict(step.kept)[step.column] == 1 and set(step.inputs) - coins == {column}

    for step in flow.steps:
        done.setdefault(step.column, step)
        for column, mask in step.kept:
            left = [reader for reader in readers[column] if reader.column not in done]
            if len(left) < mask.bit_count() and all(is_flag_of(each, column) for each in left):
                done.update((each.column, each) for each in left)
    return replace(flow, steps=tuple(needed_steps(list(done.values()), flow.result)))
