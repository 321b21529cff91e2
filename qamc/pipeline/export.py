"""One circuit, to look at or to run elsewhere."""

from __future__ import annotations

import html
from dataclasses import dataclass
from typing import Any, Unpack

import cirq

from qamc import checks
from qamc.errors import InputError, LimitError
from qamc.finance.problem import Problem
from qamc.options.declared import ExportOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import blaming, one_thread
from qamc.pipeline.design import design
from qamc.pipeline.plan import Plan
from qamc.pipeline.problems import resolve
from qamc_backends import ExactBackend, get_backend
from qamc_compile import block_diagram, to_text
from qamc_compile.export import FORMATS


@dataclass(frozen=True, eq=False, repr=False)
class PricingCircuit:
    """A circuit whose good outcome is all zeros in the register `m`."""

    logical: cirq.Circuit
    """In blocks. The Grover step is a `cirq.CircuitOperation` in both circuits."""
    compiled: cirq.Circuit
    k: int
    qubits: int
    depth: int
    gates: int
    two_qubit_gates: int
    probability: float | None
    """Of the good outcome without noise, from simulating `compiled`; None if it is too wide."""
    warnings: tuple[str, ...]

    def to_text(self, format: str) -> str:
        """The compiled circuit, unrolled, as qasm2, qasm3 or cirq-json; or a block diagram."""
        checks.one_of("format", format, [*FORMATS, "diagram"])
        if format == "diagram":
            return block_diagram(self.logical) + "\n"
        with blaming(f"--k {self.k}", LimitError):
            return to_text(self.compiled, format)

    def to_dict(self) -> dict[str, Any]:
        names = ("probability", "k", "qubits", "depth", "gates", "two_qubit_gates")
        return {**{name: getattr(self, name) for name in names}, "warnings": list(self.warnings)}

    def __repr__(self) -> str:
        return self.to_text("diagram")

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def circuit(problem: Problem | None = None, **options: Unpack[ExportOptions]) -> PricingCircuit:
    """The circuit that `method` would run at `k` Grover steps and the shift `shift_value`."""
    settings = Settings(ExportOptions, options)
    chosen = design(resolve(problem, settings), settings, only_circuits=True)
    if len(chosen.circuits) > 1:
        raise InputError("--sign split makes two circuits: export each side's payoff on its own")
    (circuits,) = chosen.circuits
    if chosen.method == "qpe":
        jobs = Plan(chosen, settings["epsilon"], gamma=0.5).jobs
        checks.require(bool(jobs), "epsilon", "under half the payoff's range", settings["epsilon"])
        circuits = jobs[0].circuits
    k = 2**circuits.phase_bits - 1 if circuits.phase_bits else settings["k"]
    shift = settings["shift_value"] if circuits.shifts else 0.0
    most = circuits.part.readout.largest_shift
    checks.require(abs(shift) <= most, "shift_value", f"between -{most} and {most}", shift)
    settings.finish()

    with one_thread():
        compiled, params, native = circuits.compiled, circuits.params(k), circuits.native(k, shift)
        backend = get_backend("statevector")
        assert isinstance(backend, ExactBackend)
        # Well short of the memory limit, as the simulation is only a convenience here.
        fits = len(compiled.qubits) <= 22
        probability = float(backend.probabilities(native)[0]) if fits else None
    counts = compiled.counts(params)
    return PricingCircuit(
        logical=circuits.logical(k, shift),
        compiled=native,
        k=k,
        qubits=len(compiled.qubits),
        depth=compiled.depth(params),
        gates=counts.gates,
        two_qubit_gates=counts.two_qubit_gates,
        probability=probability,
        warnings=chosen.problem.warnings,
    )
