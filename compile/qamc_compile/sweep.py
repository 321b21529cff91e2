"""Checking a workspace that should be clean."""

from __future__ import annotations

from dataclasses import dataclass

import cirq

from qamc_compile.synthesis.reversible import Gate


@dataclass(frozen=True)
class Sweep(cirq.Gate):
    """Measures qubits that should all be 0, and resets them. A 1 shows that there was a fault."""

    qubits: int

    def _num_qubits_(self) -> int:
        return self.qubits

    def _gate_list_(self, fault_tolerant: bool) -> list[Gate]:
        """`SupportsGateList`."""
        return [("sweep", tuple(range(self.qubits)))]
