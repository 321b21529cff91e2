"""Qiskit Aer, as an exact simulator."""

from __future__ import annotations

import cirq
import numpy as np

from qamc_backends.base import MAX_SAMPLED_GATES, ExactBackend
from qamc_backends.errors import SamplingFailure
from qamc_backends.program import Program
from qamc_backends.qiskit_circuits import require, to_qiskit


class AerBackend(ExactBackend):
    """Qiskit Aer on the unrolled gates: a state vector, or with noise a density matrix."""

    name = "aer"
    max_unrolled_gates = MAX_SAMPLED_GATES
    needs_native_gates = True

    def __init__(self, *, noisy: bool = False) -> None:
        self.max_qubits = 12 if noisy else 25
        self._simulator = require("qiskit_aer").AerSimulator()

    def probabilities(self, circuit: cirq.AbstractCircuit) -> np.ndarray:
        program = Program.of(circuit)
        program.check_unrolled(self.max_unrolled_gates)
        width = len(program.qubits)
        translated = to_qiskit(program, program.wires, width)
        translated.save_probabilities(list(range(width))[::-1])
        method = "density_matrix" if "kraus" in translated.count_ops() else "statevector"
        result = self._simulator.run(translated, shots=1, method=method).result()
        if not result.success:
            raise SamplingFailure(f"Aer failed: {result.status}")
        return program.marginal(np.asarray(result.data()["probabilities"]))
