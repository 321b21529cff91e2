"""Other people's gates, rewritten as a few whose matrix, inverse and equality can be relied on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import cirq
import numpy as np

from qamc_compile.base import Invertible
from qamc_compile.errors import CompileError
from qamc_compile.ops import Op, inverse
from qamc_compile.simulation import distance, evolved, probes
from qamc_compile.synthesis.unitaries import synthesise

MAX_MATRIX_QUBITS = 10
"""A matrix on so many qubits already takes half a million CZs."""
_MAX_CHECKED_QUBITS = 24
_ROUNDING = 1e-11
SINGLE_PRECISION = 1e-5
"""How far from unitary a gate may be, and still be taken for one that was rounded."""

_ROTATIONS = {
    *map(type, (cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CZ)),
    *(cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.Rx, cirq.Ry, cirq.Rz),
}
_FLIPS = {cirq.CXPowGate, cirq.SwapPowGate, cirq.CCXPowGate}


@dataclass(frozen=True, repr=False)
class Unitary(Invertible):
    """A matrix whose inverse is exact, and whose compiled inverse is its own gates in reverse."""

    entries: bytes
    label: str = field(compare=False)
    inverted: bool = False

    @cached_property
    def ops(self) -> list[Op]:
        """Its gates, on wires 0, 1, ..."""
        if self.inverted:
            return inverse(self._inverse.ops)
        return synthesise(self._unitary_(), range(self._num_qubits_()))

    def _num_qubits_(self) -> int:
        return (len(self.entries) // np.dtype(complex).itemsize).bit_length() // 2

    def _unitary_(self) -> np.ndarray:
        matrix = np.frombuffer(self.entries, complex).reshape(2 ** self._num_qubits_(), -1)
        return (matrix.conj().T if self.inverted else matrix).copy()

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
        """Or Cirq would apply a wide one through its decomposition."""
        front = np.moveaxis(args.target_tensor, args.axes, range(len(args.axes)))
        front[...] = (self._unitary_() @ front.reshape(2 ** len(args.axes), -1)).reshape(
            front.shape
        )
        return args.target_tensor

    def _native_ops_(self, ancillas: int = 0) -> list[Op]:
        """Up to a global phase."""
        return self.ops

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return [self.label + "†" * self.inverted] * self._num_qubits_()

    def __repr__(self) -> str:
        return f"<Unitary {self.label} on {self._num_qubits_()} qubits, inverted={self.inverted}>"


def is_plain(gate: cirq.Gate | None) -> bool:
    """Whether it is one of Cirq's simplest, in double precision. A subclass could do anything."""
    if type(gate) not in _ROTATIONS and type(gate) not in _FLIPS:
        return False
    assert isinstance(gate, cirq.EigenGate)
    if not isinstance(gate.exponent, int | float) or not isinstance(gate.global_shift, int | float):
        return False
    return type(gate) in _ROTATIONS or (gate.exponent in (1, -1) and not gate.global_shift)


def rewritten(op: cirq.Operation, work: Sequence[cirq.Qid] = ()) -> list[cirq.Operation]:
    """Plain gates and `Unitary`s that do what Cirq's simulator does, up to a global phase.

    Qubits that a decomposition allocates are taken from `work`, which start and end in |0>.
    """
    op = op.untagged
    if any(qubit.dimension != 2 for qubit in op.qubits):
        raise CompileError(f"cannot compile {_label(op)}: it acts on a qudit, and not on qubits")
    if not op.qubits:
        return []
    if is_plain(op.gate) or isinstance(op.gate, Unitary):
        return [op]
    if len(op.qubits) > 2 and (parts := checked_parts(op, work)) is not None:
        return rewritten_parts(parts, work)
    return [as_matrix(op)]


def rewritten_parts(
    parts: Sequence[cirq.Operation], work: Sequence[cirq.Qid]
) -> list[cirq.Operation]:
    busy = {qubit for part in parts for qubit in part.qubits}
    free = [qubit for qubit in work if qubit not in busy]
    return [op for part in parts for op in rewritten(part, free)]


def checked_parts(op: cirq.Operation, work: Sequence[cirq.Qid] = ()) -> list[cirq.Operation] | None:
    """The operation's own decomposition, if it has one that does what the operation does."""
    if len(op.qubits) > _MAX_CHECKED_QUBITS:
        raise CompileError(
            f"{_label(op)} is on {len(op.qubits)} qubits, and a gate can be checked on at most "
            f"{_MAX_CHECKED_QUBITS}: give its parts"
        )
    start = probes(len(op.qubits))
    wanted = evolved([op], op.qubits, start)
    # A gate in single precision can agree with its parts only as far as it is unitary.
    allowed = _ROUNDING + 1000 * _distortion(op, start, wanted)
    try:
        parts = cirq.decompose_once(op)
        extra = list(dict.fromkeys(q for part in parts for q in part.qubits if q not in op.qubits))
        if len(extra) > min(len(work), _MAX_CHECKED_QUBITS - len(op.qubits)):
            return None
        moved = dict(zip(extra, work, strict=False))
        if moved:
            parts = [part.transform_qubits(lambda q: moved.get(q, q)) for part in parts]
        padding = ((0, len(start) * (2 ** len(extra) - 1)), (0, 0))
        found = evolved(parts, [*moved.values(), *op.qubits], np.pad(start, padding))
    except Exception:
        # It has no decomposition, or one that fails. Its matrix does not depend on that.
        return None
    agrees = distance(found, np.pad(wanted, padding)) <= min(allowed, SINGLE_PRECISION)
    return parts if agrees else None


def as_matrix(op: cirq.Operation) -> cirq.Operation:
    """The unitary nearest to what the simulator does."""
    if len(op.qubits) > MAX_MATRIX_QUBITS:
        raise CompileError(
            f"{_label(op)} has no decomposition that agrees with Cirq's simulator, and its "
            f"{len(op.qubits)} qubits are too many for a matrix ({MAX_MATRIX_QUBITS}): write it as "
            "smaller gates"
        )
    identity = np.eye(2 ** len(op.qubits))
    matrix = evolved([op], op.qubits, identity)
    if _distortion(op, identity, matrix) > 1e-15:
        left, _, right = np.linalg.svd(matrix)
        matrix = left @ right
    return Unitary(matrix.tobytes(), _label(op)).on(*op.qubits)


def _distortion(op: cirq.Operation, before: np.ndarray, after: np.ndarray) -> float:
    """How much the operation changed the states' inner products. Refuses more than rounding."""
    change = float(np.abs(after.conj().T @ after - before.conj().T @ before).max())
    if not change <= SINGLE_PRECISION:
        raise CompileError(
            f"{_label(op)} is not unitary: check its matrix, and that it returns any qubit that it "
            "allocates to |0>"
        )
    return change


def _label(op: cirq.Operation) -> str:
    subject = op if op.gate is None else op.gate
    text = str(subject)
    return text if 0 < len(text) <= 24 and "\n" not in text else type(subject).__name__
