"""The chance of each outcome, by simulation: of a logical circuit, and of a list of gates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from qamc_compile.external.chip import Listing, TooLarge
from qamc_compile.segments import split
from qamc_compile.simulation import evolved

MAX_QUBITS = 20
_MAX_WORK = 2**33
"""Two-qubit gates times amplitudes. It takes about a minute."""
_WIDEST_MATRIX = 8


def most_two_qubit_gates(width: int) -> int:
    if width > MAX_QUBITS:
        raise TooLarge(
            f"the circuit has {width:,} qubits, and what another compiler or a pass returns is "
            f"checked by a simulation, of at most {MAX_QUBITS}"
        )
    return _MAX_WORK >> width


def of_circuit(circuit: cirq.AbstractCircuit) -> np.ndarray:
    """By Cirq's own meaning of each operation, which owes nothing to a compiler."""
    segments, measurement = split(circuit)
    qubits = sorted(circuit.all_qubits())
    state = np.eye(1, 2 ** len(qubits))[0]
    for segment in segments:
        if (count := segment.count(None)) > 2 and len(qubits) <= _WIDEST_MATRIX:
            once = evolved(segment.ops, qubits, np.eye(len(state)))
            state = np.linalg.matrix_power(once, count) @ state
            continue
        for _ in range(count):
            state = evolved(segment.ops, qubits, state)
    axes = [qubits.index(qubit) for qubit in measurement.qubits]
    return _marginal(state.reshape([2] * len(qubits)), axes)


def of_listing(listing: Listing) -> np.ndarray:
    used = sorted({wire for gate in listing.gates for wire in gate.wires} | {*listing.measured})
    if sum(len(g.wires) == 2 for g in listing.gates) > (most := most_two_qubit_gates(len(used))):
        raise TooLarge(
            f"on {len(used)} qubits, the simulation that checks a circuit takes at most {most:,} "
            "two-qubit gates"
        )
    state = np.eye(1, 2 ** len(used), dtype=complex).reshape([2] * len(used))
    order = used
    """The wire of each axis. A gate's wires are brought to the front, and left there."""
    for wires, matrix in _fused(listing):
        front = [order.index(wire) for wire in wires]
        axes = front + [axis for axis in range(len(used)) if axis not in front]
        order = [order[axis] for axis in axes]
        state = (matrix @ state.transpose(axes).reshape(len(matrix), -1)).reshape(state.shape)
    return _marginal(state, [order.index(wire) for wire in listing.measured])


def _fused(listing: Listing) -> Iterable[tuple[Sequence[int], np.ndarray]]:
    """Each two-qubit gate with the one-qubit gates before it, and then those that are left."""
    waiting: dict[int, np.ndarray] = {}
    nothing = np.eye(2, dtype=complex)
    for wires, matrix, _ in listing.gates:
        if len(wires) == 1:
            earlier = waiting.get(wires[0])
            waiting[wires[0]] = matrix if earlier is None else matrix.dot(earlier)
            continue
        a, b = waiting.pop(wires[0], nothing), waiting.pop(wires[1], nothing)
        yield wires, matrix.dot((a[:, None, :, None] * b[None, :, None, :]).reshape(4, 4))
    yield from (((wire,), matrix) for wire, matrix in waiting.items())


def _marginal(state: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    chances = np.moveaxis(np.abs(state) ** 2, axes, range(len(axes)))
    totals = chances.reshape(2 ** len(axes), -1).sum(axis=1)
    return totals / totals.sum()


def angle_between(first: np.ndarray, second: np.ndarray) -> float:
    """Bhattacharyya's. If an outcome has the chances sin²α and sin²β, then |α - β| is no more."""
    return 2 * math.asin(float(np.linalg.norm(np.sqrt(first) - np.sqrt(second))) / 2)
