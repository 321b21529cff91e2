"""Merging runs of one-qubit gates."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qamc_compile.ops import ZERO, Kind, Op


def merge_one_qubit_gates(ops: Iterable[Op], *, diagonal_entangler: bool) -> list[Op]:
    """Leave at most one gate on a wire between its two-qubit gates, and drop identities.

    If the two-qubit gate is diagonal, as CZ is, Z rotations slide through it to the next run.
    """
    merged: list[Op] = []
    waiting: dict[int, Op] = {}
    for op in ops:
        if op.kind is Kind.ONE_QUBIT:
            earlier = waiting.get(op.wires[0])
            waiting[op.wires[0]] = op if earlier is None else _join(earlier, op)
            continue
        for wire in op.wires:
            if wire in waiting and not (diagonal_entangler and _is_diagonal(waiting[wire])):
                merged.append(waiting.pop(wire))
        merged.append(op)
    merged += waiting.values()
    return [op for op in merged if not _is_identity(op)]


def with_slots(ops: Iterable[Op], measured: Iterable[int] = ()) -> list[Op]:
    """With a one-qubit gate on both sides of each two-qubit gate, and last on each measured wire.

    A twirl merges its Paulis into those. Where there is none, an identity is put in.
    """
    result: list[Op] = []
    last: dict[int, Op] = {}

    def fill(wires: Iterable[int]) -> None:
        bare = [wire for wire in wires if wire not in last or len(last[wire].wires) == 2]
        result.extend(Op(Kind.ONE_QUBIT, (wire,), (np.eye(2),), "twirl") for wire in bare)

    for op in ops:
        fill(op.wires if len(op.wires) == 2 else ())
        result.append(op)
        last |= dict.fromkeys(op.wires, op)
    fill(sorted({*last, *measured}))
    return result


def _join(first: Op, second: Op) -> Op:
    last, following = first.factors[-1], second.factors[0]
    if isinstance(last, np.ndarray) and isinstance(following, np.ndarray):
        factors = (*first.factors[:-1], following @ last, *second.factors[1:])
    else:
        factors = first.factors + second.factors
    return Op(Kind.ONE_QUBIT, first.wires, factors, first.block)


def _is_diagonal(op: Op) -> bool:
    matrix = op.factors[0]
    return len(op.factors) == 1 and isinstance(matrix, np.ndarray) and abs(matrix[0, 1]) < ZERO


def _is_identity(op: Op) -> bool:
    if not op.factors or not _is_diagonal(op):
        return False
    matrix = op.matrix()
    return bool(abs(matrix[0, 0] - matrix[1, 1]) < ZERO)
