"""Exact noisy simulation in the real Pauli-transfer form.

The state is the expectation of every Pauli string: 4^n real numbers, half the memory of a density
matrix and a quarter of its arithmetic. The trace is the first of them, and no channel changes it.
"""

from __future__ import annotations

from functools import reduce

import cirq
import numpy as np

from qamc_backends.fusion import Factor, Kernel, factors, fuse
from qamc_backends.linear import LinearBackend
from qamc_backends.matrices import PerGate, pauli_transfer
from qamc_backends.program import Program, Run, narrow

_ZERO_STATE = np.array([1.0, 0.0, 0.0, 1.0])
_FROM_I_AND_Z = np.array([[0.5, 0.5], [0.5, -0.5]])
_FUSED_QUBITS = 3


class SuperoperatorBackend(LinearBackend):
    """Exact noise, with each gate fused with its channels and the work reused across k."""

    name = "superoperator"
    max_qubits = 12

    def __init__(self) -> None:
        super().__init__()
        self._transfer = PerGate(pauli_transfer)

    def probabilities(self, circuit: cirq.AbstractCircuit) -> np.ndarray:
        program = Program.of(circuit)
        return program.marginal(self.diagonal(program))

    def diagonal(self, program: Program) -> np.ndarray:
        """The final density matrix's diagonal, not renormalised."""
        n = len(program.qubits)
        state = self._evolve(program, reduce(np.kron, [_ZERO_STATE] * n))
        of_i_and_z = state.reshape([4] * n)[(slice(None, None, 3),) * n]
        return Kernel([Factor((w,), _FROM_I_AND_Z) for w in range(n)], range(n), 2)(of_i_and_z)

    def _kernel(self, program: Program, run: Run) -> Kernel:
        operations = narrow(run.operations(), lambda op: len(op.qubits) <= 2)
        parts = fuse(factors(program, operations, self._transfer), _FUSED_QUBITS, levels=4)
        return Kernel(parts, range(len(program.qubits)), levels=4)
