"""Rotations rounded to the angles that a phase-gradient register gives exactly.

With b bits those are the multiples of 4π/2^b. A rounded gate is still a gate, which any simulator
can run, and its inverse is exact. So rounding moves a price once, however many steps follow.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from qamc_compile.arithmetic import Arithmetic
from qamc_compile.blocks import Loader, Multiplexor
from qamc_compile.clifford_t.rotations import RotationCascade, on_grid
from qamc_compile.lowering import Lowering
from qamc_compile.ops import euler_angles

EXACT = (cirq.X, cirq.H, cirq.CNOT, cirq.CZ, cirq.TOFFOLI)


def rounded(operations: Sequence[cirq.Operation], bits: int) -> tuple[list[cirq.Operation], float]:
    """A preparation from |0...0> with its angles rounded, and a bound on how far its state moves.

    In general the gates' distances add. But if each rotation is of fresh qubits, and the rest is
    arithmetic, the two states' overlap is a product, and it is the squares that add.
    """
    result, distances, touched, are_fresh = [], [], set[cirq.Qid](), True
    known: dict[cirq.Gate | None, tuple[cirq.Gate, float]] = {}
    for op in operations:
        gate = op.gate
        if isinstance(gate, Loader | Multiplexor):
            if gate not in known:
                known[gate] = _block(gate, bits)
            turned = op.qubits if isinstance(gate, Loader) else op.qubits[-1:]
            are_fresh &= touched.isdisjoint(turned)
            result.append(known[gate][0].on(*op.qubits).with_tags(*op.tags))
            distances.append(known[gate][1])
        elif isinstance(gate, Arithmetic):
            result.append(op)
        elif gate == cirq.H:
            are_fresh &= touched.isdisjoint(op.qubits)
            result.append(op)
        else:
            are_fresh = False
            for part in elementary(op):
                exact, distance = _elementary(part, bits)
                result.append(exact.with_tags(*op.tags))
                distances.append(distance)
        touched.update(op.qubits)
    return result, math.hypot(*distances) if are_fresh else sum(distances)


def elementary(op: cirq.Operation) -> Iterator[cirq.Operation]:
    """Any operation as `EXACT` gates, and Y and Z rotations, up to a global phase."""
    if op.gate in EXACT:
        yield op.untagged
        return
    for part in Lowering(op.qubits, ancillas=0).lower([op]):
        qubits = [op.qubits[wire] for wire in part.wires]
        if part.factors:
            turns = zip((cirq.rz, cirq.ry, cirq.rz), euler_angles(part.matrix()), strict=True)
            yield from (axis(angle).on(*qubits) for axis, angle in turns if abs(angle) > 1e-14)
        elif part.kind is part.kind.SWAP:
            yield from (cirq.CNOT(*qubits[::way]) for way in (1, -1, 1))
        else:
            yield cirq.CZ(*qubits)


def _block(gate: Loader | Multiplexor, bits: int) -> tuple[cirq.Gate, float]:
    if isinstance(gate, Loader):
        state = RotationCascade.of(gate.amplitudes).state(bits)
        # A global sign is no error.
        gap = min(np.linalg.norm(sign * state - gate.amplitudes) for sign in (1, -1))
        return Loader(tuple(state.tolist()), gate.label, gate.inverted), float(gap)
    angles = on_grid(np.array(gate.angles), bits)
    gap = np.abs(angles - gate.angles).max() / 2
    return Multiplexor(tuple(angles.tolist()), gate.label), float(gap)


def _elementary(op: cirq.Operation, bits: int) -> tuple[cirq.Operation, float]:
    if not isinstance(op.gate, cirq.Ry | cirq.Rz):
        return op, 0.0
    angle = float(op.gate.exponent) * math.pi
    near = float(on_grid(np.array(angle), bits))
    return type(op.gate)(rads=near).on(*op.qubits), abs(near - angle) / 2
