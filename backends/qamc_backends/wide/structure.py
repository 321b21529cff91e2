"""Checking that a circuit is an oracle A followed by its own Grover steps.

A is a preparation U and then a rotation F of one fresh qubit, which the others only control; or it
is U† F U. The step must be G = A R_0 A† R_good, operation for operation. Then G turns the plane of
A|0> and its good part by 2θ, where sin θ is the good amplitude (Brassard et al., quant-ph/0005055).

R_0 need only cover F's qubit and those that U puts in superposition. The rest are functions of
these, and since F changes none of them, U† returns them to |0> in every branch.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cirq
import numpy as np

from qamc_backends.errors import BackendError
from qamc_backends.gates import are_inverses
from qamc_backends.memo import Memo
from qamc_backends.program import Run
from qamc_backends.protocols import reflected_bits
from qamc_backends.wide.counting import Reversal
from qamc_backends.wide.flow import Preparation, check_coherent, evolve
from qamc_backends.wide.seeded_gates import SeededPreparation, is_seeded


@dataclass(frozen=True, eq=False)
class OracleParts:
    """An oracle's operations, split into the preparation U and the rotation F."""

    operations: Sequence[cirq.Operation]
    preparation: Preparation | SeededPreparation
    rotation: cirq.Operation
    direct: bool
    """Whether U is undone, so that the good outcome's amplitude is a mean, not its probability."""

    @cached_property
    def coherent(self) -> frozenset[cirq.Qid]:
        return self.preparation.loaded | {self.rotation.qubits[-1]}

    @cached_property
    def levels(self) -> np.ndarray:
        """For each value of F's controls, the amplitude or probability of leaving its qubit 0.

        F is applied to a state with equal weights and to one with unlike ones. The results are in
        proportion only if it moves no control's value to another.
        """
        qubits = self.rotation.qubits
        weights = np.random.default_rng(0).uniform(1, 2, 2 ** (check_coherent(qubits, "F") - 1))
        plain, weighted = (
            evolve([self.rotation], qubits, np.outer(start, [1 + 0j, 0])).reshape(-1, 2)
            for start in (np.ones_like(weights), weights)
        )
        if not np.allclose(plain * weights[:, None], weighted, rtol=0, atol=1e-12):
            raise BackendError(f"{self.rotation.gate!r} changes more than its last qubit")
        return plain[:, 0] if self.direct else np.abs(plain[:, 0]) ** 2

    def is_good(self, qubits: Sequence[cirq.Qid]) -> bool:
        """Whether all zeros on these qubits is the good outcome."""
        return self.coherent <= set(qubits) if self.direct else qubits == self.rotation.qubits[-1:]

    @cached_property
    def busy(self) -> frozenset[cirq.Qid]:
        """Before U is undone, its work qubits are not in |0>, and cannot serve as scratch."""
        return self.coherent if self.direct else self.coherent | self.preparation.qubits

    def reversal(self, op: cirq.Operation) -> Reversal:
        """R_good on both sides of G makes it G†. This must be R_good, under one control."""
        value, *_ = reflected_bits(op.gate) or [1]
        if not self.is_good(reflected(op, op.qubits[:1], self.busy, value)):
            raise BackendError(f"{op.gate!r} between its loops is not a counter's R_good")
        return op.qubits[0], value


class Checker:
    """Remembers what it has checked by identity, as each shift repeats all but F."""

    def __init__(self) -> None:
        self._inverses: Memo[bool] = Memo(2**18)
        self._preparations: Memo[Preparation | SeededPreparation] = Memo(2)
        self._oracles: Memo[OracleParts] = Memo(2)
        self._steps: Memo[cirq.Qid | None] = Memo(64)

    def preparation(self, operations: Sequence[cirq.Operation]) -> Preparation | SeededPreparation:
        def read() -> Preparation | SeededPreparation:
            return (SeededPreparation if is_seeded(operations) else Preparation)(operations)

        return self._preparations.get(operations, read)

    def oracle(self, operations: Sequence[cirq.Operation]) -> OracleParts:
        return self._oracles.get(operations, lambda: self._oracle(operations))

    def control(self, oracle: OracleParts, loop: Run) -> cirq.Qid | None:
        """Refuse a loop that is not the oracle's G, and give the qubit that controls it, if any."""
        return self._steps.get([oracle, *loop.moments], lambda: self._control(oracle, loop))

    def _oracle(self, operations: Sequence[cirq.Operation]) -> OracleParts:
        if not operations:
            raise BackendError("it does not start with an oracle")
        half = len(operations) // 2
        direct = half > 0 and self.undoes(operations[half + 1 :], operations[:half])
        *before, rotation = operations[: half + 1] if direct else operations
        preparation = self.preparation(before)
        if rotation.qubits[-1] in preparation.qubits:
            raise BackendError(
                "its oracle is neither a preparation U and then a rotation F of a fresh qubit, "
                "nor U† F U"
            )
        return OracleParts(operations, preparation, rotation, direct)

    def _control(self, oracle: OracleParts, loop: Run) -> cirq.Qid | None:
        (controls, operations), size = opening_control(loop), len(oracle.operations)
        if len(operations) != 2 * size + 2:
            raise BackendError(
                "its loop is not R_good, A†, R_0 and A, for the A that it starts with"
            )
        good, *undo, zero = operations[: size + 2]
        redo = operations[size + 2 :]
        if not repeats(redo, oracle.operations) or not self.undoes(undo, oracle.operations):
            raise BackendError("the A or A† in its loop is not that of the A that it starts with")
        if not oracle.is_good(reflected(good, controls, oracle.busy)):
            raise BackendError("its loop's first reflection is not about the good outcome")
        if not oracle.coherent <= set(reflected(zero, controls, oracle.coherent)):
            raise BackendError("its loop's R_0 leaves out a qubit that A puts in superposition")
        return controls[0] if controls else None

    def undoes(self, later: Sequence[cirq.Operation], earlier: Sequence[cirq.Operation]) -> bool:
        return len(later) == len(earlier) and all(
            self._inverses.get(pair, lambda pair=pair: are_inverses(*pair))  # type: ignore[misc]
            for pair in zip(later, reversed(earlier), strict=True)
        )


def repeats(later: Sequence[cirq.Operation], earlier: Sequence[cirq.Operation]) -> bool:
    return all(a is b or a.untagged == b.untagged for a, b in zip(later, earlier, strict=True))


def opening_control(loop: Run) -> tuple[tuple[cirq.Qid, ...], list[cirq.Operation]]:
    """Under a control, a step's minus sign is a Z on that control. This gives it, and the rest."""
    operations = list(loop.operations())
    controls = operations.pop(0).qubits if operations and operations[0].gate == cirq.Z else ()
    return controls, operations


def reflected(
    op: cirq.Operation, controls: Sequence[cirq.Qid], busy: frozenset[cirq.Qid], value: int = 1
) -> tuple[cirq.Qid, ...]:
    """The qubits about whose |0...0> the operation reflects, when its controls have the value."""
    bits, count = reflected_bits(op.gate), len(controls)
    is_controlled = op.qubits[:count] == controls and set(bits[:count]) <= {value}
    if not bits or not is_controlled or any(bits[count:]):
        raise BackendError(f"{op.gate!r} in its loop is not a reflection about |0...0>")
    if not busy.isdisjoint(op.qubits[len(bits) :]):
        raise BackendError("a reflection in its loop has scratch qubits that are not in |0>")
    return op.qubits[count : len(bits)]
