"""Qiskit Aer by name: as an exact simulator, or with trajectories where its method needs them."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

import cirq
import numpy as np

from qamc_backends.base import MAX_SAMPLED_GATES, Backend, ExactBackend
from qamc_backends.clients.aer_settings import AerSettings
from qamc_backends.errors import BackendError, SamplingFailure
from qamc_backends.names import AERS_NAMES, MPS
from qamc_backends.precision import single_precision
from qamc_backends.program import Program
from qamc_backends.qiskit_circuits import require, to_qiskit
from qamc_backends.qiskit_sampler import QiskitBackend

_MPS_RESOLUTION = 1e-7
"""Even with no truncation it drops singular values under 1e-8."""


def is_installed() -> bool:
    return find_spec("qiskit_aer") is not None


class AerBackend(ExactBackend):
    """Qiskit Aer on the unrolled gates: a state vector, or with noise a density matrix."""

    name = "aer"
    max_unrolled_gates = MAX_SAMPLED_GATES
    needs_native_gates = True

    def __init__(self, *, noisy: bool = False, simulator: Any = None) -> None:
        self._simulator = simulator or require("qiskit_aer").AerSimulator()
        self._settings = AerSettings(self._simulator, self._simulator)
        method = self._settings["method"]
        self.max_qubits = 12 if noisy or method == "density_matrix" else 25
        if method == MPS:
            self.max_qubits, self.resolution = None, _MPS_RESOLUTION

    def resolution_at(self, gates: int) -> float:
        is_single = self._settings["precision"] == "single"
        return single_precision(gates) if is_single else self.resolution

    def approximation_at(self, qubits: int) -> str | None:
        return self._settings.approximation(qubits) if self._settings["method"] == MPS else None

    def probabilities(self, circuit: cirq.AbstractCircuit) -> np.ndarray:
        program = Program.of(circuit)
        program.check_unrolled(self.max_unrolled_gates)
        translated = to_qiskit(program, program.wires, len(program.qubits))
        measured = program.measurement.qubits
        translated.save_probabilities([program.wires[qubit] for qubit in reversed(measured)])
        method, has_channels = self._settings["method"], "kraus" in translated.count_ops()
        if method == "automatic":
            method = "density_matrix" if has_channels else "statevector"
        elif has_channels and method != "density_matrix":
            raise BackendError(
                f"Aer's {method} would give one trajectory's probabilities: use density_matrix, "
                "or get the backend with noisy=True, and sample it"
            )
        result = self._simulator.run(translated, shots=1, method=method).result()
        if not result.success:
            raise SamplingFailure(f"Aer failed: {result.status}")
        ending = Program(measured, (), program.measurement)
        return ending.marginal(np.asarray(result.data()["probabilities"]))


def with_options(values: Mapping[str, Any], noisy: bool) -> Backend:
    simulator = _simulator(values)
    if noisy and values.get("method") in ("statevector", MPS):
        return QiskitBackend(simulator)
    return AerBackend(noisy=noisy, simulator=simulator)


def _simulator(values: Mapping[str, Any]) -> Any:
    _refuse_idle(values)
    kind = require("qiskit_aer").AerSimulator
    options = {AERS_NAMES.get(name, name): value for name, value in values.items()}
    if options.pop("gpu", False):
        if "GPU" not in kind().available_devices():
            raise BackendError(
                "gpu=true needs a GPU, and an Aer that was built for it, such as qiskit-aer-gpu. "
                "The one installed finds no GPU: leave out gpu=true"
            )
        options["device"] = "GPU"
    if values.get("fusion", "fused" in values):
        # Left to itself, Aer fuses only on wide circuits.
        options["fusion_threshold"] = 1
    return kind(**options)


def _refuse_idle(values: Mapping[str, Any]) -> None:
    """Aer passes over these in silence."""
    if values.get("method") == MPS:
        idle = [name for name in ("fused", "fusion", "gpu") if values.get(name)]
        idle += ["precision"] * (values.get("precision") == "single")
        where = f"with method={MPS}"
    else:
        idle, where = (
            [name for name in ("bond", "cutoff") if name in values],
            f"without method={MPS}",
        )
    if not idle and "fused" in values and not values.get("fusion", True):
        idle, where = ["fused"], "with fusion=false"
    if idle:
        raise BackendError(f"{idle[0]} has no effect {where}: leave it out")
