"""From NOT, CNOT and AND gates to CZs and merged one-qubit gates.

A path circuit has hundreds of tables with thousands of gates each. But between two CZs a wire
meets only a few kinds of one-qubit gate, so their products are numbered and found just once.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

import numpy as np

from qamc_compile.ops import Op, X, cx, cz, inverse, single
from qamc_compile.synthesis.reflections import toggle_on_both
from qamc_compile.synthesis.reversible import AND, CNOT, NOT, UNAND, Gate

_RECIPES = {
    NOT: [single(0, X)],
    CNOT: cx(0, 1),
    AND: toggle_on_both(0, 1, 2),
    UNAND: inverse(toggle_on_both(0, 1, 2)),
}
_MATRICES = [np.eye(2)]
"""Every one-qubit gate met so far. The identity is number 0."""


def _number(matrix: np.ndarray) -> int:
    for number, known in enumerate(_MATRICES):
        if np.allclose(matrix, known, rtol=0, atol=1e-12):
            return number
    _MATRICES.append(matrix)
    return len(_MATRICES) - 1


_STEPS = {
    kind: [(op.wires[0], op.wires[-1], _number(op.matrix()) if op.factors else None) for op in ops]
    for kind, ops in _RECIPES.items()
}


@cache
def _then(first: int, second: int) -> int:
    return _number(_MATRICES[second] @ _MATRICES[first])


@cache
def _single(wire: int, number: int) -> Op:
    return single(wire, _MATRICES[number])


_cz = cache(cz)


def to_ops(gates: Iterable[Gate], width: int) -> list[Op]:
    """The same permutation, phases included, wherever the ANDs and UNANDs get what they expect."""
    ops, waiting = [], [0] * width
    for kind, wires in gates:
        for first, last, number in _STEPS[kind]:
            a = wires[first]
            if number is not None:
                waiting[a] = _then(waiting[a], number)
                continue
            b = wires[last]
            for wire in (a, b):
                if waiting[wire]:
                    ops.append(_single(wire, waiting[wire]))
                    waiting[wire] = 0
            ops.append(_cz(a, b))
    return ops + [_single(wire, number) for wire, number in enumerate(waiting) if number]
