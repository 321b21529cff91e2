"""Draws that are only added together, as one draw with the law of their sum.

A long noise register is a few weighted bits plus uniform ones. As one draw it takes a sum no join,
and a sampler one quasi-random number, which then steers all its bits.
"""

from __future__ import annotations

from collections import Counter
from functools import lru_cache, reduce

import cirq
import numpy as np

from qamc_backends.protocols import displacement
from qamc_backends.wide.flow import Flow, Read, Step, renumbered

Probabilities = tuple[float, ...]
_MOST_BITS = 20


@lru_cache(maxsize=16)
def folded(flow: Flow) -> Flow:
    """An equal flow. An addition of uniform bits to draws that nothing else reads becomes a
    draw."""
    reads = [*(read for step in flow.steps for read in step.reads), flow.result]
    uses = Counter(field.column for read in reads for field in read)
    laws, steps = dict(enumerate(flow.draws)), list[Step]()

    def whole(read: Read) -> tuple[Probabilities, ...] | None:
        """The draws of a register, most significant first, if it is all of them and only that."""
        place = 0
        for column, _, width, start in read:
            if len(laws.get(column, ())) != 1 << width or uses[column] > 1 or start != place:
                return None
            place += width
        return tuple(laws[field.column] for field in read[::-1])

    for step in flow.steps:
        parts = [whole(read) for read in step.reads] if displacement(step.gate) else []
        law = _sum_of(step.gate, *parts) if len(parts) == 2 and all(parts) else None
        if law is None:
            steps.append(step)
        else:
            laws[step.column] = law
    return (
        flow
        if len(steps) == len(flow.steps)
        else renumbered(laws, steps, flow.result, flow.result_bits)
    )


@lru_cache(maxsize=64)
def _sum_of(
    gate: cirq.Gate, addend: tuple[Probabilities, ...], total: tuple[Probabilities, ...]
) -> Probabilities | None:
    sizes = [sum(len(law).bit_length() - 1 for law in part) for part in (addend, total)]
    is_uniform = all(max(law) - min(law) < 1e-15 for law in addend)
    adder = displacement(gate)
    if not (adder and is_uniform) or sizes != list(adder[0]) or sizes[1] > _MOST_BITS:
        return None
    moves = np.sort(adder[1](np.arange(1 << sizes[0])))
    if (np.diff(moves) != 1).any():
        return None
    law: np.ndarray = reduce(np.kron, map(np.array, total))
    # A moving sum, by doubling, since differences of a running sum would lose the tails.
    for bit in range(sizes[0]):
        law = (law + np.roll(law, 1 << bit)) / 2
    return tuple(np.roll(law, moves[0]).tolist())
