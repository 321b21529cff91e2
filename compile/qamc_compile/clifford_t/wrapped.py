"""A fault-tolerant piece as one Cirq gate, for a backend that runs its gates."""

from __future__ import annotations

from dataclasses import dataclass

import cirq

from qamc_compile.clifford_t.pieces import Piece
from qamc_compile.synthesis.reversible import Gate


@dataclass(frozen=True, eq=False, repr=False)
class Wrapped(cirq.Gate):
    piece: Piece
    source: cirq.Gate | None = None
    """The block that it was made for."""

    def _num_qubits_(self) -> int:
        return self.piece.width

    def _gate_list_(self, fault_tolerant: bool) -> list[Gate]:
        """`SupportsGateList`. No outcome is read outside the piece."""
        return self.piece.gates

    def __repr__(self) -> str:
        return f"<fault-tolerant piece of {len(self.piece.gates):,} gates>"
