"""Exact noisy simulation in the real Pauli-transfer form.

The state is the expectation of every Pauli string: 4^n real numbers, half the memory of a density
matrix and a quarter of its arithmetic. The trace is the first of them, and no channel changes it.
"""

from __future__ import annotations

from functools import reduce

import cirq
import numpy as np

from qamc_backends.base import Work
from qamc_backends.fusion import Factor, Kernel, factors, fuse
from qamc_backends.gates import narrow
from qamc_backends.linear import LinearBackend
from qamc_backends.matrices import PerGate, pauli_transfer
from qamc_backends.program import Program, Run

_ZERO_STATE = np.array([1.0, 1.0, 0.0, 0.0])
_FROM_I_AND_Z = np.array([[0.5, 0.5], [0.5, -0.5]])
_FUSED_QUBITS = 3


class SuperoperatorBackend(LinearBackend):
    """Exact noise, with each gate fused with its channels and the work reused across k."""

    name = "superoperator"
    max_qubits = 12

    def __init__(self) -> None:
        super().__init__()
        self._transfer = PerGate(pauli_transfer)

    def expected_seconds(self, work: Work) -> float:
        """A Krylov subspace closes after a few steps, or under noise some dozens."""
        share = min((30 if work.has_noise else 3) / (work.steps + 1), 1)
        return share * work.gates * 8e-10 * 4.0**work.qubits

    def probabilities(self, circuit: cirq.AbstractCircuit) -> np.ndarray:
        program = Program.of(circuit)
        return program.marginal(self.diagonal(program))

    def diagonal(self, program: Program) -> np.ndarray:
        """The final density matrix's diagonal, not renormalised."""
        n = len(program.qubits)
        state = self._evolve(program, reduce(np.kron, [_ZERO_STATE] * n))
        of_i_and_z = state.reshape([4] * n)[(slice(2),) * n]
        return Kernel([Factor((w,), _FROM_I_AND_Z) for w in range(n)], range(n), 2)(of_i_and_z)

    def _kernel(self, program: Program, run: Run) -> Kernel:
        operations = narrow(run.operations(), lambda op: len(op.qubits) <= 2)
        parts = fuse(factors(program, operations, self._transfer), _FUSED_QUBITS, levels=4)
        distinct = {id(part): part for part in parts}
        blocks = {key: _in_blocks(part) for key, part in distinct.items()}
        return Kernel(
            [blocks[id(part)] for part in parts], range(2 * len(program.qubits)), levels=2
        )


def _in_blocks(part: Factor) -> Factor:
    """The factor on two bits for each qubit, block diagonal in those that it never changes.

    A qubit's first bit tells I and Z from X and Y. The controls of a multiplexor keep theirs, under
    most noise too, and each such bit halves the arithmetic.
    """
    bits = [2 * wire + bit for wire in part.wires for bit in (0, 1)]
    n = len(bits)
    rows, columns = np.nonzero(np.abs(part.matrix) > 1e-15)
    changed = int(np.bitwise_or.reduce(rows ^ columns))
    order = sorted(range(n), key=lambda i: changed >> n - 1 - i & 1)
    size = 2 ** changed.bit_count()
    tensor = part.matrix.reshape([2] * 2 * n).transpose([*order, *(n + i for i in order)])
    blocks = np.einsum("aiaj->aij", tensor.reshape(2**n // size, size, -1, size))
    return Factor(tuple(bits[i] for i in order), np.ascontiguousarray(blocks))
