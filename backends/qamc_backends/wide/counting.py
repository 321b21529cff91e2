"""Phase estimation, as a mixture of small circuits on the counters alone.

The other qubits' state is a sum of the step's eigenvectors, which nothing mixes. On each, a power
of the step that a counter controls, or reverses, is a phase gate on that counter.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cirq
import numpy as np

from qamc_backends.base import draw_counts
from qamc_backends.errors import BackendError, TooLarge
from qamc_backends.program import Program, Run
from qamc_backends.statevector import StatevectorBackend
from qamc_backends.wide.flow import check_coherent, evolve

Reversal = tuple[cirq.Qid, int]
"""A counter, and the value at which it reflects."""
MOST_COUNTERS = StatevectorBackend.max_qubits
"""For the probability of every outcome. Shots can be drawn from any number."""
_FEW_COUNTERS = 12


class _Power(NamedTuple):
    counter: cirq.Qid
    times: int
    """How many more steps there are where the counter is 1."""


@dataclass(frozen=True, eq=False)
class Counting:
    """The gates on the counters, with each loop kept as the power that its counter adds."""

    steps: Sequence[cirq.Operation | _Power]
    measurement: cirq.Operation

    @classmethod
    def of(
        cls,
        program: Program,
        runs: Sequence[Run],
        control: Callable[[Run], cirq.Qid | None],
        reversal: Callable[[cirq.Operation], Reversal],
    ) -> Counting:
        """From the program's opening, and the `runs` that count.

        `control` must refuse a loop that is not the step, and `reversal` an operation that does not
        turn the step into its inverse.
        """
        counters = frozenset(program.measurement.qubits)
        steps: list[cirq.Operation | _Power] = [
            op for op in program.runs[0].operations() if counters.issuperset(op.qubits)
        ]
        reversed_by: set[Reversal] = set()
        for run in runs:
            if run.is_loop:
                steps.append(_power(control(run), reversed_by, run.repetitions))
                continue
            for op in run.operations():
                if not counters.issuperset(op.qubits):
                    reversed_by ^= {reversal(op)}
                elif reversed_by:
                    raise BackendError("a gate on its counters comes between two reversals")
                else:
                    steps.append(op)
        if reversed_by:
            raise BackendError("a counter reverses its steps, and does not turn them back")
        if not counters.issuperset(step.counter for step in steps if isinstance(step, _Power)):
            raise BackendError("a qubit that controls its steps is not measured")
        return cls(steps, program.measurement)

    def probabilities(self, phase: float) -> np.ndarray:
        if len(self.measurement.qubits) > MOST_COUNTERS:
            raise TooLarge(
                f"the outcomes of more than {MOST_COUNTERS} counters are too many to list"
            )
        small = cirq.Circuit(self._gates(phase), cirq.Moment(self.measurement))
        return StatevectorBackend().probabilities(small)

    def sample(self, phase: float, shots: int, rng: np.random.Generator) -> Counter[int]:
        counters = self.measurement.qubits
        if len(counters) <= _FEW_COUNTERS or MOST_COUNTERS >= len(counters) < 10 + math.log2(shots):
            return Counter(draw_counts(self.probabilities(phase), shots, rng))
        gates = self._gates(phase)
        return Counter(_one_shot(gates, counters, rng) for _ in range(shots))

    def _gates(self, phase: float) -> list[cirq.Operation]:
        return [
            cirq.rz(math.remainder(phase * step.times, math.tau)).on(step.counter)
            if isinstance(step, _Power)
            else step
            for step in self.steps
        ]


def _power(control: cirq.Qid | None, reversed_by: set[Reversal], repetitions: int) -> _Power:
    """A controlled loop adds w steps. One that is reversed runs w or -w, which are 2w apart."""
    if control is not None and not reversed_by:
        return _Power(control, repetitions)
    if control is not None or len(reversed_by) != 1:
        raise BackendError(
            "each of its loops must be controlled by one counter, or reversed by one"
        )
    ((counter, value),) = reversed_by
    return _Power(counter, 2 * repetitions * (1 - 2 * value))


def _one_shot(
    gates: Sequence[cirq.Operation], counters: Sequence[cirq.Qid], rng: np.random.Generator
) -> int:
    """A qubit is measured as soon as only phases are left for it, and is then a number. So a
    Fourier transform never entangles more qubits than its input did (Griffiths and Niu, 1996)."""
    last_mixing = {q: at for at, op in enumerate(gates) if not _is_phase(op) for q in op.qubits}
    groups = {q: ([q], np.array([1, 0], complex)) for q in counters}
    bits: dict[cirq.Qid, int] = {}

    def measure(qubit: cirq.Qid) -> None:
        members, state = groups.pop(qubit)
        halves = np.moveaxis(state.reshape([2] * len(members)), members.index(qubit), 0)
        weights = [np.vdot(half, half).real for half in halves]
        bits[qubit] = int(rng.random() * sum(weights) < weights[1])
        others = [q for q in members if q != qubit]
        groups.update(
            dict.fromkeys(others, (others, halves[bits[qubit]] / weights[bits[qubit]] ** 0.5))
        )

    for at, op in enumerate(gates):
        live = [q for q in op.qubits if q not in bits]
        if not live or (len(live) < len(op.qubits) and not all(bits.get(q, 1) for q in op.qubits)):
            continue
        if len(live) < len(op.qubits):
            op = cirq.Z(*live) ** op.gate.exponent  # type: ignore[union-attr]
        members, state = list[cirq.Qid](), np.ones(1, complex)
        for more, part in {id(groups[q]): groups[q] for q in live}.values():
            members, state = members + more, np.kron(state, part.ravel())
        check_coherent(members, "its counter")
        groups.update(dict.fromkeys(members, (members, evolve([op], members, state))))
        for qubit in (q for q in live if last_mixing.get(q) == at):
            measure(qubit)
    for qubit in list(groups):
        measure(qubit)
    return cirq.big_endian_bits_to_int(bits[qubit] for qubit in counters)


def _is_phase(op: cirq.Operation) -> bool:
    return isinstance(op.gate, cirq.ZPowGate | cirq.CZPowGate)
