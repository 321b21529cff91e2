"""From Cirq operations to one-qubit gates and CZs on numbered wires."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import cirq
import numpy as np

from qamc_compile.base import BlockGate
from qamc_compile.blocks import Loader, Multiplexor, PayoffRotation, Reflection
from qamc_compile.diagonals import AllOnes, Multiplexed, Step, marked
from qamc_compile.foreign import as_matrix, checked_parts, is_plain, rewritten
from qamc_compile.ops import H, Kind, Op, X, cx, cz, from_cirq, inverse, phase, rewired, single
from qamc_compile.simulation import evolved, run
from qamc_compile.synthesis.multiplexors import symbolic_multiplexed_ry


def is_known(gate: cirq.Gate | None) -> bool:
    """Whether it is lowered as it stands. Any other may have no hash, or equal an unlike gate."""
    return is_plain(gate) or isinstance(gate, BlockGate)


def known_operations(operations: Iterable[cirq.Operation]) -> Iterator[cirq.Operation]:
    """The same, with any that is not known rewritten into parts that are, which keep its tags."""
    for op in operations:
        yield from [op] if is_known(op.gate) else (p.with_tags(*op.tags) for p in rewritten(op))


def block_of(operation: cirq.Operation) -> str:
    """What an operation's gates are counted under: its text tag, or else its gate's own name."""
    tags = [tag for tag in operation.tags if isinstance(tag, str)]
    return tags[0] if tags else getattr(operation.gate, "counted_as", "other")


class Lowering:
    """Lowers the operations of one circuit, each distinct one once.

    `symbolic` collects the gates whose angles are left open; a `Slot` names its gate by position.
    """

    def __init__(self, qubits: Sequence[cirq.Qid], ancillas: int) -> None:
        self.wires = {qubit: wire for wire, qubit in enumerate(qubits)}
        self.symbolic: list[PayoffRotation] = []
        self._ancillas = range(len(qubits), len(qubits) + ancillas)
        self._done: dict[cirq.Operation, list[Op]] = {}

    def lower(self, operations: Iterable[cirq.Operation]) -> list[Op]:
        """The gates, each marked with its block."""
        ops: list[Op] = []
        for operation in operations:
            ops += marked(self._gates(operation.untagged), block_of(operation))
        return ops

    def steps(self, operations: Iterable[cirq.Operation]) -> list[Step]:
        """The same, but with each block whole that a router could make afresh."""
        steps: list[Step] = []
        for operation in operations:
            gate, block, ops = operation.gate, block_of(operation), self.lower([operation])
            wires = [self.wires[qubit] for qubit in operation.qubits]
            if isinstance(gate, Multiplexor | PayoffRotation):
                steps += Multiplexed.of(wires, ops, block)
            elif isinstance(gate, Reflection) and self._is_bare(gate):
                zeros = [wire for wire, bit in zip(wires, gate.bits, strict=False) if not bit]
                flips = marked([single(wire, X) for wire in zeros], block)
                steps += [*flips, AllOnes.on(wires[: len(gate.bits)], block), *flips]
            else:
                steps += ops
        return steps

    def _is_bare(self, gate: Reflection) -> bool:
        """Whether it is a phase on more than two wires, with no use of a spare one."""
        return len(gate.bits) == 3 or (len(gate.bits) > 3 and not (gate.scratch or self._ancillas))

    def _gates(self, operation: cirq.Operation) -> list[Op]:
        if not is_known(operation.gate):
            return [op for part in rewritten(operation) for op in self._gates(part)]
        if operation not in self._done:
            self._done[operation] = self._synthesise(operation)
        return self._done[operation]

    def _synthesise(self, operation: cirq.Operation) -> list[Op]:
        """Each block by its own description, and Cirq's plain gates by their recipes."""
        gate, wires = operation.gate, [self.wires[qubit] for qubit in operation.qubits]
        match gate:
            case Loader(inverted=True):
                # The pair share one synthesis.
                return inverse(self._gates(operation**-1))
            case PayoffRotation() if cirq.is_parameterized(gate):
                self.symbolic.append(gate)
                return symbolic_multiplexed_ry(len(self.symbolic) - 1, wires)
            case BlockGate():
                return rewired(gate._native_ops_(len(self._ancillas)), [*wires, *self._ancillas])
            case cirq.SwapPowGate(exponent=1 | -1):
                return [Op(Kind.SWAP, tuple(wires))]
            case cirq.CZPowGate(exponent=1 | -1):
                return [cz(*wires)]
            case cirq.CXPowGate(exponent=1 | -1):
                return cx(*wires)
            case cirq.CZPowGate():
                return _controlled_phase(np.pi * float(gate.exponent), *wires)
        if len(wires) == 1:
            return [from_cirq(operation, self.wires)]
        parts = checked_parts(operation) or [as_matrix(operation)]
        return [op for part in parts for op in self._gates(part.untagged)]


def _controlled_phase(angle: float, a: int, b: int) -> list[Op]:
    """Written out, because numerical decomposition rounds a Fourier transform's small angles."""
    half = phase(angle / 2)
    undo = [single(b, H), cz(a, b), single(b, H @ half.conj() @ H), cz(a, b), single(b, H)]
    return [single(a, half), single(b, half), *undo]


def prepared_state(operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid]) -> np.ndarray:
    """The state that the lowered gates make from |0...0>, up to a global phase."""
    lowering, state = Lowering(qubits, ancillas=0), np.eye(1, 2 ** len(qubits))[0]
    for operation in operations:
        if isinstance(operation.gate, Loader | Multiplexor):
            # Ours need no check, and have as many gates as the state has entries.
            state = evolved([operation], qubits, state)
        else:
            state = run(lowering.lower([operation]), state)
    return state
