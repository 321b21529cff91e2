"""From the mean of an oracle's rotation to the outcomes of its Grover circuits."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial, reduce

import cirq
import numpy as np

from qamc_backends.base import Backend, draw_counts
from qamc_backends.errors import BackendError, TooLarge
from qamc_backends.memo import Memo
from qamc_backends.program import Program
from qamc_backends.readout import confusions
from qamc_backends.wide import spectrum
from qamc_backends.wide.counting import Counting
from qamc_backends.wide.flow import Flow, Preparation, check_coherent
from qamc_backends.wide.scaled import ScaledLoops, is_scaled
from qamc_backends.wide.seeded_gates import SeededGates, SeededPreparation
from qamc_backends.wide.structure import Checker, OracleParts, opening_control
from qamc_backends.wide.summing import summed


class WideBackend(Backend):
    """Finds θ from the law of the rotation's controls, once, and k steps by the theorem.

    With more than one qubit measured, the theorem gives only the chance that all are 0. Outcome 1
    then stands for all the others. Phase estimation's outcomes are given in full.
    """

    accepts_noise, runs_paths = False, True

    def __init__(self) -> None:
        self._checker = Checker()
        self._flows: Memo[tuple[Flow | SeededGates, list[int], np.ndarray]] = Memo(2)

    @abstractmethod
    def _law(self, flow: Flow | SeededGates, levels: np.ndarray) -> np.ndarray:
        """The probability of each of the flow's results: the same for every shift."""

    @abstractmethod
    def _error(
        self, flow: Flow | SeededGates, levels: np.ndarray, tolerance: float, gamma: float
    ) -> float: ...

    def own_error(self, circuit: cirq.AbstractCircuit, tolerance: float, gamma: float) -> float:
        """How far the good amplitude that it uses may be from the circuit's, but with chance γ.

        If the oracle does not undo its preparation, this is of the good probability at k = 0. A
        backend that can trade time for accuracy aims for `tolerance`, and keeps what it finds.
        """
        with self._refusing():
            oracle = self._oracle(Program.of(circuit))
            return self._error(*self._reduced(oracle), tolerance, gamma)

    def probabilities(self, circuit: cirq.AbstractCircuit) -> np.ndarray:
        with self._refusing():
            program = Program.of(circuit)
            if not _counters(program):
                return self._uncounted(program)
            counting, eigenphases = self._counting(program)
            laws = (w * counting.probabilities(phase) for w, phase in eigenphases if w > 1e-15)
            return sum(laws, np.zeros(1))

    def sample(
        self, circuit: cirq.AbstractCircuit, shots: int, rng: np.random.Generator
    ) -> dict[int, int]:
        with self._refusing():
            program = Program.of(circuit)
            if not _counters(program):
                return draw_counts(self._uncounted(program), shots, rng)
            counting, eigenphases = self._counting(program)
            drawn = spectrum.drawn(eigenphases, shots, rng)
            return dict(sum((counting.sample(*each, rng) for each in drawn), Counter[int]()))

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except TooLarge:
            raise
        except BackendError as error:
            raise BackendError(
                f"{self.name} cannot run this circuit: {error}. Use statevector or qsim"
            ) from None

    def _oracle(self, program: Program) -> OracleParts:
        if not program.runs or program.runs[0].is_loop:
            raise BackendError("it does not start with an oracle")
        counters = _counters(program)
        operations = [
            op for op in program.runs[0].operations() if not counters.issuperset(op.qubits)
        ]
        if counters and not all(counters.isdisjoint(op.qubits) for op in operations):
            raise BackendError("its oracle acts on a qubit that counts the phase")
        return self._checker.oracle(operations)

    def _uncounted(self, program: Program) -> np.ndarray:
        """Of G^k A; or of a preparation alone, whose outcomes are given in full."""
        try:
            return self._amplified(program)
        except BackendError as refusal:
            measured = program.measurement.qubits
            is_straight = [run.is_loop for run in program.runs] == [False]
            if not is_straight or confusions(program.measurement):
                raise
            try:
                check_coherent(measured, "its measurement")
                preparation = self._checker.preparation(list(program.runs[0].operations()))
            except BackendError:
                raise refusal from None
            return self._joint(preparation, measured)

    def _amplified(self, program: Program) -> np.ndarray:
        oracle, steps = self._oracle(program), 0
        for run in program.runs[1:]:
            if not run.is_loop or self._checker.control(oracle, run) is not None:
                raise BackendError("only Grover steps may follow its oracle")
            steps += run.repetitions
        measurement = program.measurement
        if not oracle.is_good(measurement.qubits) or confusions(measurement):
            raise BackendError("it does not measure its oracle's good outcome")
        angle = (2 * steps + 1) * self._angle(oracle)
        return np.array([math.sin(angle) ** 2, math.cos(angle) ** 2])

    def _counting(self, program: Program) -> tuple[Counting, Iterator[tuple[float, float]]]:
        """With the (weight, eigenphase) of each eigenvector that the counted steps start from."""
        oracle, runs = self._oracle(program), program.runs[1:]
        # Counters are in superposition, so no loop may take them for qubits in |0>.
        counters = _counters(program)
        for loop in (run for run in runs if run.is_loop):
            controls, operations = opening_control(loop)
            if not counters.intersection(q for op in operations for q in op.qubits) <= set(
                controls
            ):
                raise BackendError("one of its loops acts on a qubit that counts the phase")
        if is_scaled(next(run for run in runs if run.is_loop)):
            scaled = ScaledLoops.of(self._checker, oracle, runs)
            counting = Counting.of(program, scaled.counted, scaled.control, oracle.reversal)
            law = self._joint(oracle.preparation, scaled.index)
            return counting, spectrum.spectrum(law, scaled.phases, scaled.ramp)
        counting = Counting.of(
            program, runs, partial(self._checker.control, oracle), oracle.reversal
        )
        # A|0> is an equal mixture of G's eigenvectors for exp(±2iθ).
        angle = self._angle(oracle)
        return counting, iter([(0.5, 2 * angle), (0.5, -2 * angle)])

    def _angle(self, oracle: OracleParts) -> float:
        """θ. E[level] is the good amplitude if U is undone, and else the good probability."""
        flow, levels = self._reduced(oracle)
        mean = abs(self._law(flow, levels) @ levels)
        return math.asin(min(mean if oracle.direct else math.sqrt(mean), 1))

    def _reduced(self, oracle: OracleParts) -> tuple[Flow | SeededGates, np.ndarray]:
        """The flow to the controls that arithmetic touches, and the level at each result."""
        controls = oracle.rotation.qubits[:-1]
        flow, axes, weights = self._split(oracle.preparation, controls)
        levels = oracle.levels.reshape([2] * len(controls)).transpose(axes)
        return flow, levels.reshape(-1, len(weights)) @ weights

    def _joint(
        self, preparation: Preparation | SeededPreparation, qubits: tuple[cirq.Qid, ...]
    ) -> np.ndarray:
        """The probability of each value of the qubits."""
        flow, axes, weights = self._split(preparation, qubits)
        law = np.outer(self._law(flow, np.linspace(0, 1, 2**flow.result_bits)), weights)
        return law.reshape([2] * len(qubits)).transpose(np.argsort(axes)).ravel() / law.sum()

    def _split(
        self, preparation: Preparation | SeededPreparation, qubits: tuple[cirq.Qid, ...]
    ) -> tuple[Flow | SeededGates, list[int], np.ndarray]:
        """Qubits that come straight from a loader, such as a shift's, need no flow. This gives the
        flow to the others, an order that puts those first, and the exact law of the rest."""

        def split() -> tuple[Flow | SeededGates, list[int], np.ndarray]:
            groups: dict[int | None, list[cirq.Qid]] = {None: []}
            for qubit in qubits:
                groups.setdefault(preparation.untouched_draw(qubit), []).append(qubit)
            computed, *untouched = groups.values()
            laws = [summed(preparation.flow(group)).probabilities for group in untouched]
            axes = [qubits.index(qubit) for group in groups.values() for qubit in group]
            return preparation.flow(computed), axes, reduce(np.kron, laws, np.ones(1))

        return self._flows.get([preparation], split, qubits)


def _counters(program: Program) -> frozenset[cirq.Qid]:
    """The measured qubits, if any loop has a control."""
    openings = (next(run.operations(), None) for run in program.runs if run.is_loop)
    is_controlled = any(op is not None and op.gate == cirq.Z for op in openings)
    return frozenset(program.measurement.qubits if is_controlled else ())
