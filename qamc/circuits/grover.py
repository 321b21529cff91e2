"""The oracle A in either encoding, its Grover operator, and the circuits built from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import cirq
import numpy as np
import sympy

from qamc.circuits.loading import Inverses, Loading, inverses_of, undone
from qamc_compile import Multiplexor, PayoffRotation, Reflection
from qamc_compile.clifford_t.rotations import on_grid
from qamc_compile.synthesis.reflections import useful_ancillas

K, SCALE, SHIFT = sympy.symbols("k scale shift")
MEASUREMENT_KEY = "m"


@dataclass(frozen=True, eq=False)
class Encoding:
    """An oracle whose good outcome, all zeros, has the level scale · E[values] + shift.

    With `root` the level is a probability: A = U_√F U_S, and the payoff qubit is measured.
    Otherwise it is an amplitude, with its sign: A = U_S† U_F U_S, and all that U_S and U_F put in
    superposition is measured.
    With `hadamard`, a further qubit in superposition picks U_F or a rotation to 2 · shift, and so
    the amplitude is E[values]/2 + shift.
    """

    loading: Loading
    values: tuple[float, ...]
    root: bool = False
    hadamard: bool = False
    angle_bits: int | None = None
    """What U_F's angles are rounded to, for a fault-tolerant machine."""
    _latest: dict[object, tuple[cirq.FrozenCircuit, cirq.FrozenCircuit]] = field(
        default_factory=dict, repr=False
    )

    @cached_property
    def qubits(self) -> list[cirq.LineQubit]:
        """The loader's, then the shift's if there is one, then the payoff's."""
        return cirq.LineQubit.range(self.loading.width + self.hadamard + 1)

    @cached_property
    def reflected(self) -> list[cirq.LineQubit]:
        """The qubits that R_0 must cover."""
        return [qubit for qubit in self.qubits if qubit not in self.loading.work]

    @property
    def good(self) -> list[cirq.LineQubit]:
        """The qubits that are all 0 in the good outcome."""
        return self.qubits[-1:] if self.root else self.reflected

    @property
    def measured(self) -> list[cirq.LineQubit]:
        return self.good

    @property
    def loaders_per_call(self) -> int:
        return 1 if self.root else 2

    def oracle(
        self, scale: cirq.TParamVal = 1.0, shift: cirq.TParamVal = 0.0
    ) -> list[cirq.Operation]:
        """A, for a level of scale · E[values] + shift.

        U_S makes Σ √p(x)|x>, and U_F leaves the payoff's qubit in |0> with amplitude f(x). After
        U_S†, all zeros has the amplitude Σ √p · f · √p = E[f], sign and all. With `root`, the
        amplitude is √f(x), and the probability of that |0> is E[f].
        """
        values, weights, picker = self.values, None, self.qubits[self.loading.width : -1]
        if self.hadamard:
            nothing = (0.0,) * len(values)
            values, weights = values + nothing, nothing + (2.0,) * len(values)
        rotation = PayoffRotation(values, self.root, scale, shift, weights, bits=self.angle_bits)
        payoff = rotation.on(*picker, *self.loading.index, self.qubits[-1])
        return [
            *self._preparation,
            payoff,
            *([] if self.root else self._inverse(self._preparation)),
        ]

    def grover_operator(
        self, oracle: Sequence[cirq.Operation], control: cirq.Qid | None = None
    ) -> cirq.FrozenCircuit:
        """G = -A R_0 A† R_good, sign included: once G is controlled, the sign is a phase.

        Only the reflections and the sign need the control, since without them A undoes A†.
        """
        controls = {} if control is None else {control: 1}
        sign = cirq.global_phase_operation(-1) if control is None else cirq.Z(control)
        good, zero = (self.reflection(qubits, controls) for qubits in (self.good, self.reflected))
        return self.in_order([sign, good, *self._inverse(oracle), zero, *oracle])

    def scaled_step(
        self, phases: np.ndarray, control: cirq.Qid | None = None
    ) -> cirq.FrozenCircuit:
        """-h U_S R_0 U_S† h, where h turns the phase of outcome x by phases[x]/2.

        h is a Y rotation of the payoff's qubit, which must be in the state (|0> - i|1>)/√2.
        """
        angles = phases if self.angle_bits is None else on_grid(phases, self.angle_bits)
        controls = {} if control is None else {control: 1}
        table = (0.0,) * len(angles) * len(controls) + tuple(angles.tolist())
        half = Multiplexor(table, "h").on(*controls, *self.loading.index, self.qubits[-1])
        sign = cirq.global_phase_operation(-1) if control is None else cirq.Z(control)
        loader, zero = self._preparation, self.reflection(self.reflected[:-1], controls)
        half = half.with_tags("payoff")
        return self.in_order([sign, half, *self._inverse(loader), zero, *loader, half])

    def reflection(
        self, qubits: Sequence[cirq.Qid], controls: Mapping[cirq.Qid, int]
    ) -> cirq.Operation:
        """About |0...0>, where the controls have the given values."""
        bits = (*controls.values(), *[0] * len(qubits))
        # A wide reflection comes only where U_S is undone, so the work qubits are free.
        scratch = self._work[: useful_ancillas(len(bits))]
        return Reflection(bits, len(scratch)).on(*controls, *qubits, *scratch)

    def amplified(
        self, k: int | sympy.Expr, scale: cirq.TParamVal = 1.0, shift: cirq.TParamVal = 0.0
    ) -> cirq.Circuit:
        """G^k A, measured. Any argument may be a symbol."""
        # Backends recognise moments by identity, so the same shift must give the same objects.
        if (scale, shift) not in self._latest:
            oracle = self.oracle(scale, shift)
            self._latest.clear()
            self._latest[scale, shift] = self.in_order(oracle), self.grover_operator(oracle)
        start, step = self._latest[scale, shift]
        return cirq.Circuit.from_moments(
            *start,
            cirq.CircuitOperation(step, repetitions=k),
            cirq.measure(*self.good, key=MEASUREMENT_KEY),
        )

    @cached_property
    def _work(self) -> list[cirq.Qid]:
        return sorted(self.loading.work)

    @cached_property
    def _preparation(self) -> list[cirq.Operation]:
        return [*cirq.H.on_each(self.qubits[self.loading.width : -1]), *self.loading.operations]

    @cached_property
    def _shared(self) -> Inverses:
        """For the operations that are the same for all shifts."""
        return inverses_of(self._preparation[: self.hadamard]) | self.loading.inverses

    def _inverse(self, operations: Sequence[cirq.Operation]) -> list[cirq.Operation]:
        shared = self._shared
        return [shared[id(op)][0] if id(op) in shared else undone(op) for op in operations[::-1]]

    def in_order(self, operations: Sequence[cirq.Operation]) -> cirq.FrozenCircuit:
        """One operation to a moment, so that compile finds the blocks in the order written."""
        shared = self._shared
        moments = [
            shared[id(op)][1] if id(op) in shared else cirq.Moment.from_ops(op) for op in operations
        ]
        circuit = cirq.FrozenCircuit.from_moments(*moments)
        # Cirq would hash every qubit of every operation again, for each circuit that holds it.
        vars(circuit)["all_qubits"] = frozenset().union(*(each.qubits for each in moments)).copy
        return circuit


class EchoEncoding(Encoding):
    """The same gates, run out and back. With no fault, every qubit ends in 0."""

    @property
    def measured(self) -> list[cirq.LineQubit]:
        return self.reflected

    def amplified(
        self, k: int | sympy.Expr, scale: cirq.TParamVal = 1.0, shift: cirq.TParamVal = 0.0
    ) -> cirq.Circuit:
        """A† (G†)^k G^k A, measured. The halves are separate loops, which compile never cancels."""
        oracle = self.oracle(scale, shift)
        back = self._inverse(oracle)
        good, zero = (self.reflection(qubits, {}) for qubits in (self.good, self.reflected))
        return cirq.Circuit.from_moments(
            *self.in_order(oracle),
            cirq.CircuitOperation(self.in_order([good, *back, zero, *oracle]), repetitions=k),
            cirq.CircuitOperation(self.in_order([*back, zero, *oracle, good]), repetitions=k),
            *self.in_order(back),
            cirq.measure(*self.measured, key=MEASUREMENT_KEY),
        )
