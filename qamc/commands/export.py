"""One circuit, to look at or to run elsewhere."""

from __future__ import annotations

import html
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Unpack
from warnings import warn

import cirq

from qamc import checks
from qamc.budget import QUICK_WORK
from qamc.commands.problems import depends_on_epsilon, drafted, sized
from qamc.commands.setups import read_choices, read_precision
from qamc.commands.subjects import read_subject
from qamc.errors import InputError, LimitError, NoEffectError, Unsupported
from qamc.finance.decisions import Decisions
from qamc.finance.problem import Computed, Problem
from qamc.fixed_point.listing import Listing
from qamc.options.declared import ExportOptions, PriceOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import blaming, one_thread
from qamc.pipeline.design import Circuits
from qamc.pipeline.machine import Machine
from qamc.pipeline.physical import OnDevice
from qamc.pipeline.plan import Precision
from qamc.pipeline.setup import Setup
from qamc.probes import Probe
from qamc.reports import as_html
from qamc_backends.statevector import StatevectorBackend
from qamc_backends.wide.marginal import MarginalBackend
from qamc_compile import (
    MAX_UNROLLED_GATES,
    CompiledCircuit,
    TolerantCircuit,
    block_diagram,
    get_target,
)
from qamc_compile.clifford_t.export import SUBROUTINES
from qamc_compile.clifford_t.qref import to_qref
from qamc_compile.export import FORMATS, QASM_VERSIONS
from qamc_compile.lowering import block_of
from qamc_compile.segments import split

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class PricingCircuit:
    """A circuit whose good outcome is all zeros in the register `m`."""

    logical: cirq.Circuit
    """In blocks. The Grover step is a `cirq.CircuitOperation` in both circuits."""
    k: int
    qubits: int
    depth: int
    gates: int
    two_qubit_gates: int
    probability: float | None
    """Of the good outcome without noise; None if no exact simulator can find it quickly, or if the
    counter is tapered or measured on the way."""
    warnings: tuple[str, ...]
    _compiled: CompiledCircuit | TolerantCircuit
    _params: cirq.ParamResolver
    graph: Listing | None = None
    """For an arithmetic circuit: each node of its formula, with its range, bits and cost."""
    _sized: Callable[[], Problem] | None = None

    @cached_property
    def decisions(self) -> Decisions:
        """Each size that was chosen, and why. Errors of the user's own are measured only now."""
        return self._sized().decisions if self._sized else Decisions()

    @cached_property
    def compiled(self) -> cirq.Circuit:
        """In native gates, or else in Clifford and T gates and measurements.

        It is made when first asked for, as a path circuit has millions.
        """
        with one_thread(), blaming(f"--k {self.k}", LimitError):
            return self._compiled.circuit(self._params)

    def to_text(self, format: str, *, unroll: bool = False, physical: bool = False) -> str:
        """The compiled circuit, unrolled, as qasm2, qasm3 or cirq-json; a diagram; a graph; its
        sizing; or its counts as qref.

        JSON for Sycamore can be read only after `import cirq_google`. A large fault-tolerant
        circuit has subroutines, which Qiskit cannot import, unless it is told to `unroll`.
        `physical` QASM has the device's own instructions, on its own qubits.
        """
        checks.one_of("format", format, [*FORMATS, "diagram", "graph", "sizing", "qref"])
        if unroll and not (isinstance(self._compiled, TolerantCircuit) and format in QASM_VERSIONS):
            raise NoEffectError("unroll", "here: it is for QASM of a --fault-tolerant circuit")
        if physical:
            return self._physical_qasm(format)
        if format == "sizing":
            return f"{self.decisions!r}\n"
        if format == "graph":
            if self.graph is None:
                raise InputError(
                    "--format graph needs arithmetic: give a path contract --form arithmetic"
                )
            return f"{self.graph!r}\n"
        if format == "qref":
            if not isinstance(self._compiled, TolerantCircuit):
                raise InputError("--format qref has Toffoli and T counts: add --fault-tolerant")
            return to_qref(self._compiled.counts_by_block(self._params), self.qubits)
        if format == "diagram":
            return block_diagram(self.logical) + "\n"
        with blaming(f"--k {self.k}", LimitError):
            if not isinstance(self._compiled, TolerantCircuit):
                return self._compiled.to_text(format, self._params)
            text = self._compiled.to_text(format, self._params, unroll=unroll)
        if SUBROUTINES in text:
            warn(SUBROUTINES, stacklevel=2)
        return text

    def to_qiskit(self) -> Any:
        """A `QuantumCircuit` of the device's own instructions, on its own qubits, to run as it is.

        Its `metadata["qubits"]` names the device's qubit behind each number that it uses.
        """
        with one_thread():
            return self._on_device().to_qiskit()

    def _physical_qasm(self, format: str) -> str:
        if isinstance(self._compiled, TolerantCircuit):
            raise NoEffectError("physical", "on a --fault-tolerant circuit, which has no device")
        if format not in QASM_VERSIONS:
            raise NoEffectError("physical", f"on --format {format}: it is for qasm2 and qasm3")
        with one_thread():
            return self._on_device().to_qasm(QASM_VERSIONS[format])

    def _on_device(self) -> OnDevice:
        if self.gates > MAX_UNROLLED_GATES:
            raise LimitError(
                f"a circuit in a device's own instructions is written gate by gate, up to "
                f"{MAX_UNROLLED_GATES:,}, and this one has {self.gates:,}: lower --k or its sizes"
            )
        if isinstance(self._compiled, TolerantCircuit):
            return OnDevice(self.compiled, get_target("all-to-all"))
        return OnDevice(self.compiled, self._compiled.target)

    def plot(self) -> Figure:
        """Each block on its qubits, coloured by its kind: legible at widths where text is not."""
        from qamc.plots import blocks

        places = {qubit: place for place, qubit in enumerate(sorted(self.logical.all_qubits()))}
        segments, _ = split(self.logical)
        operations = (op for each in segments if each.repetitions != 0 for op in each.ops)
        return blocks([(block_of(op), [places[q] for q in op.qubits]) for op in operations])

    def to_dict(self) -> dict[str, Any]:
        names = ("probability", "k", "qubits", "depth", "gates", "two_qubit_gates")
        found = {name: getattr(self, name) for name in names}
        if isinstance(self._compiled, TolerantCircuit):
            counts = self._compiled.counts(self._params)
            found |= {n: getattr(counts, n) for n in ("toffolis", "lone_t_gates", "rotations")}
        return {**found, "warnings": list(self.warnings)}

    def __repr__(self) -> str:
        return self.to_text("diagram")

    def _repr_html_(self) -> str:
        return f"{as_html(self.to_dict())}<pre>{html.escape(repr(self))}</pre>"


def circuit(problem: Problem | None = None, **options: Unpack[ExportOptions]) -> PricingCircuit:
    """The circuit that `method` would run at `k` Grover steps and the shift `shift_value`.

    For a method that designs its own circuits, it is the longest of a typical run.
    """
    settings = Settings(ExportOptions, options)
    subject, choices = read_subject(problem, settings), read_choices(settings, only_circuits=True)
    is_sized = depends_on_epsilon(subject) or choices.fault_tolerant
    epsilon = settings["epsilon"] if choices.estimator.abilities.sets_k or is_sized else 1.0
    gamma = 1 - (settings["confidence"] if is_sized or choices.estimator.abilities.probes else 0.95)
    if choices.fault_tolerant and (native := {"device", "ancillas"} & settings.given.keys()):
        raise Unsupported(min(native), "on a fault-tolerant circuit")
    k = None if choices.estimator.abilities.sets_k else settings["k"]
    shift = settings["shift_value"] if choices.estimator.abilities.shifts and k is not None else 0.0
    seed = settings["seed"] if is_sized else 0
    settings.finish()

    setup = Setup(choices, Precision(epsilon, gamma), Machine(), seed=seed)
    usage = setup.usage
    # A circuit that needs no ε has its errors measured as `price` would by default.
    measured = setup.precision if is_sized else read_precision(Settings(PriceOptions, {}))
    built = sized(subject, setup.precision, usage) if is_sized else drafted(subject, usage)
    plan = setup.plan(built, will_run=False)
    if len(plan.design.circuits) > 1:
        raise InputError("--sign split makes two circuits: export each side's payoff on its own")
    (circuits,) = plan.design.circuits
    if k is None:
        checks.require(bool(plan.jobs), "epsilon", "under half the payoff's range", epsilon)
        circuits = plan.described(seed=0)
        k = circuits.form.steps if circuits.form else max(k for _, k, _ in plan.dry_run())
    most = circuits.part.readout.largest_shift
    checks.require(abs(shift) <= most, "shift_value", f"between -{most} and {most}", shift)

    with one_thread():
        compiled = circuits.tolerant(shift) if choices.fault_tolerant else circuits.compiled
        probability = _probability(built, circuits, k, shift)
    counts = compiled.counts(params := circuits.params(k, shift))
    return PricingCircuit(
        logical=circuits.logical(k, shift),
        k=k,
        qubits=len(compiled.qubits) if choices.fault_tolerant else circuits.width(k, shift),
        depth=compiled.depth(params),
        gates=counts.gates,
        two_qubit_gates=counts.two_qubit_gates,
        probability=probability,
        warnings=plan.warnings if is_sized else built.warnings,
        _compiled=compiled,
        _params=params,
        graph=built.graph,
        _sized=partial(sized, built if built.accuracy else subject, measured, usage),
    )


def _probability(problem: Problem, circuits: Circuits, k: int, shift: float) -> float | None:
    # The limits are well short of the memory's, as the simulation is only a convenience here.
    if isinstance(circuits.form, Probe) or circuits.has_feedback:
        return None
    if isinstance(problem.loading, Computed):
        if circuits.phase_bits <= 20 and problem.loading.distribution.summed(QUICK_WORK):
            return float(MarginalBackend().probabilities(circuits.logical(k, shift))[0])
    elif circuits.width(k, shift) <= 22:
        return float(StatevectorBackend().probabilities(circuits.native(k, shift))[0])
    return None
