"""From the mean of an oracle's rotation to the outcomes of its Grover circuits."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce

import cirq
import numpy as np

from qamc_backends.base import Backend, draw_counts
from qamc_backends.errors import BackendError, TooLarge
from qamc_backends.memo import Memo
from qamc_backends.program import Program
from qamc_backends.readout import confusions
from qamc_backends.statevector import StatevectorBackend
from qamc_backends.wide.flow import Flow
from qamc_backends.wide.structure import Checker, Oracle
from qamc_backends.wide.summing import summed

OnProgress = Callable[[float], object]
"""Called with the fraction that is done of the present pass, or of the present run of samples."""


class WideBackend(Backend):
    """Finds θ from the law of the rotation's controls, once, and k steps by the theorem.

    With more than one qubit measured, the theorem gives only the chance that all are 0. Outcome 1
    then stands for all the others. Phase estimation's outcomes are given in full.
    """

    accepts_noise = False
    max_counters = StatevectorBackend.max_qubits
    """The most qubits that phase estimation may measure."""

    def __init__(self) -> None:
        self.on_progress: OnProgress | None = None
        self._checker = Checker()
        self._flows: Memo[tuple[Flow, list[int], np.ndarray]] = Memo(2)

    @abstractmethod
    def _law(self, flow: Flow, levels: np.ndarray) -> np.ndarray:
        """The probability of each of the flow's results: the same for every shift."""

    @abstractmethod
    def _error(self, flow: Flow, levels: np.ndarray, tolerance: float, gamma: float) -> float: ...

    def own_error(self, circuit: cirq.AbstractCircuit, tolerance: float, gamma: float) -> float:
        """How far the good amplitude that it uses may be from the circuit's, but with chance γ.

        If the oracle does not undo its preparation, this is of the good probability at k = 0. A
        backend that can trade time for accuracy aims for `tolerance`, and keeps what it finds.
        """
        with self._refusing():
            oracle, _ = self._oracle(Program.of(circuit))
            return self._error(*self._reduced(oracle), tolerance, gamma)

    def probabilities(self, circuit: cirq.AbstractCircuit) -> np.ndarray:
        with self._refusing():
            program = Program.of(circuit)
            oracle, counters = self._oracle(program)
            if counters:
                return self._phases(program, oracle, counters)
            steps = 0
            for run in program.runs[1:]:
                if not run.is_loop or self._checker.control(oracle, run) is not None:
                    raise BackendError("only Grover steps may follow its oracle")
                steps += run.repetitions
            measurement = program.measurement
            if not oracle.is_good(measurement.qubits) or confusions(measurement):
                raise BackendError("it does not measure its oracle's good outcome")
            angle = (2 * steps + 1) * self._angle(oracle)
            return np.array([math.sin(angle) ** 2, math.cos(angle) ** 2])

    def sample(
        self, circuit: cirq.AbstractCircuit, shots: int, rng: np.random.Generator
    ) -> dict[int, int]:
        return draw_counts(self.probabilities(circuit), shots, rng)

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

    def _oracle(self, program: Program) -> tuple[Oracle, frozenset[cirq.Qid]]:
        """The oracle, and the qubits that control the loops, if any do."""
        if not program.runs or program.runs[0].is_loop:
            raise BackendError("it does not start with an oracle")
        measured = frozenset(program.measurement.qubits)
        openings = (next(run.operations(), None) for run in program.runs if run.is_loop)
        controlled = any(op is not None and op.gate == cirq.Z for op in openings)
        counters = measured if controlled else frozenset()
        operations = [
            op for op in program.runs[0].operations() if not counters.issuperset(op.qubits)
        ]
        if counters and not all(counters.isdisjoint(op.qubits) for op in operations):
            raise BackendError("its oracle acts on a qubit that counts the phase")
        return self._checker.oracle(operations), counters

    def _angle(self, oracle: Oracle) -> float:
        flow, levels = self._reduced(oracle)
        mean = abs(self._law(flow, levels) @ levels)
        return math.asin(min(mean if oracle.direct else math.sqrt(mean), 1))

    def _reduced(self, oracle: Oracle) -> tuple[Flow, np.ndarray]:
        """The flow to the controls that arithmetic touches, and the level at each of its results.

        Controls that come straight from a loader, such as a shift's, are averaged out exactly.
        """
        preparation, controls = oracle.preparation, oracle.rotation.qubits[:-1]

        def split() -> tuple[Flow, list[int], np.ndarray]:
            groups: dict[int | None, list[cirq.Qid]] = {None: []}
            for qubit in controls:
                groups.setdefault(preparation.untouched_draw(qubit), []).append(qubit)
            computed, *untouched = groups.values()
            laws = [summed(preparation.flow(qubits)).probabilities for qubits in untouched]
            axes = [controls.index(qubit) for qubits in groups.values() for qubit in qubits]
            return preparation.flow(computed), axes, reduce(np.kron, laws, np.ones(1))

        flow, axes, weights = self._flows.get([preparation], split, controls)
        levels = oracle.levels.reshape([2] * len(controls)).transpose(axes)
        return flow, levels.reshape(-1, len(weights)) @ weights

    def _phases(
        self, program: Program, oracle: Oracle, counters: frozenset[cirq.Qid]
    ) -> np.ndarray:
        """A|0> is an equal mixture of G's eigenvectors for exp(±2iθ). On either, a controlled power
        of G is a phase on its control, which leaves a circuit on the counters alone."""
        if len(counters) > self.max_counters:
            raise TooLarge(f"{self.name} counts a phase on at most {self.max_counters} qubits")
        angle, laws = self._angle(oracle), []
        for sign in (1, -1):
            operations = [
                op for op in program.runs[0].operations() if counters.issuperset(op.qubits)
            ]
            for run in program.runs[1:]:
                if not run.is_loop:
                    operations += run.operations()
                elif (control := self._checker.control(oracle, run)) is None:
                    raise BackendError("one of its loops has no control, and another has")
                else:
                    operations.append(cirq.rz(sign * 2 * angle * run.repetitions).on(control))
            if not all(counters.issuperset(op.qubits) for op in operations):
                raise BackendError("only Grover steps, and gates on their controls, may follow A")
            small = cirq.Circuit(operations, cirq.Moment(program.measurement))
            laws.append(StatevectorBackend().probabilities(small))
        return np.mean(laws, axis=0)
