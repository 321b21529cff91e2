"""One circuit, to look at or to run elsewhere."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Unpack
from warnings import warn

import cirq

from qamc import checks
from qamc.budget import QUICK_WORK
from qamc.commands.names import EXPORT_FORMATS
from qamc.commands.problems import depends_on_epsilon, drafted, sized
from qamc.commands.setups import read_setup
from qamc.commands.sharing import (
    OneCircuitOptions,
    as_counted,
    check_runnable,
    read_the_rest,
    shaping,
    unused,
)
from qamc.commands.subjects import read_subject
from qamc.errors import InputError, LimitError, NoEffectError, Unsupported
from qamc.finance.decisions import Decisions
from qamc.finance.problem import Computed, Problem
from qamc.finance.request import Request
from qamc.fixed_point.listing import Listing
from qamc.options.declared import METHOD_FIELDS, ExportOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import blaming, one_thread
from qamc.pipeline.design import Circuits
from qamc.pipeline.physical import OnDevice
from qamc.pipeline.plan import Plan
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
from qamc_compile.clifford_t.export import MAX_WRITTEN_GATES, SUBROUTINES
from qamc_compile.clifford_t.qref import to_qref
from qamc_compile.export import QASM_VERSIONS
from qamc_compile.lowering import block_of
from qamc_compile.names import LOOPS
from qamc_compile.quantikz import to_quantikz
from qamc_compile.segments import split

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qamc.files.figures import Panels


@dataclass(frozen=True, eq=False, repr=False)
class PricingCircuit:
    """A circuit whose good outcome is all zeros in the register `m`."""

    logical: cirq.Circuit
    """The circuit in blocks. Its Grover step is a `cirq.CircuitOperation`."""
    k: int
    """Its Grover steps."""
    qubits: int
    """Its width, compiled."""
    depth: int
    """The gates on its longest path, compiled."""
    gates: int
    """All its native gates."""
    two_qubit_gates: int
    """Those of them that act on two qubits."""
    probability: float | None
    """The chance of the good outcome, without noise. None if no exact simulator can find it
    quickly, or for windowed or iterative phase estimation."""
    warnings: tuple[str, ...]
    """What you should know before running it."""
    _compiled: CompiledCircuit | TolerantCircuit
    _params: cirq.ParamResolver
    graph: Listing | None = None
    """For an arithmetic circuit: each node of its formula, with its range, bits and cost."""
    _sized: Callable[[], Problem] | None = None
    registers: Mapping[str, tuple[cirq.Qid, ...]] = field(default_factory=dict)
    """The qubits of `logical` by their job: grid, work, shift, payoff and counter, if it has them.
    On paths, the grid is the draws, or their seed."""
    loader_error: float = 0.0
    """The bound on how far an approximate loader moves the price."""
    ignored: tuple[str, ...] = ()
    """The options given that do not change this circuit."""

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
        """Write the circuit out.

        Args:
            format: `qasm2`, `qasm3` or `cirq-json` for its gates, unrolled; `qasm3-loops` to define
                the step once; `diagram` or `quantikz` for its blocks; `graph` for its arithmetic;
                `sizing` for why it has its sizes; or `qref` for its fault-tolerant counts. JSON for
                Sycamore can be read only after `import cirq_google`.
            unroll: Write a large fault-tolerant circuit gate by gate. Otherwise its `qasm3` has
                subroutines, which Qiskit cannot import.
            physical: Write QASM in the device's own instructions, on its own qubits.

        Returns:
            The text.
        """
        checks.one_of("format", format, EXPORT_FORMATS)
        if unroll and not (isinstance(self._compiled, TolerantCircuit) and format in QASM_VERSIONS):
            raise NoEffectError("unroll", "here: it is for qasm2 or qasm3, with --fault-tolerant")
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
            return block_diagram(self.logical, self.registers) + "\n"
        if format == "quantikz":
            with blaming("--format quantikz", LimitError):
                return to_quantikz(self.logical, self.registers)
        with blaming(f"--k {self.k}", LimitError):
            if not isinstance(self._compiled, TolerantCircuit):
                return self._compiled.to_text(format, self._params)
            text = self._compiled.to_text(format, self._params, unroll=unroll)
        if format != LOOPS and SUBROUTINES in text:
            advice = ": for Qiskit, give --unroll" * (self.gates <= MAX_WRITTEN_GATES)
            warn(SUBROUTINES + advice, stacklevel=2)
        return text

    def to_qiskit(self) -> Any:
        """Translate the circuit for Qiskit. It needs no transpiling.

        Qubits that have no numbers, as a grid's, are numbered row by row over the whole device, and
        `metadata["qubits"]` names them. A gate that the device does not name gets the standard name
        for its matrix. A fault-tolerant circuit gives its Clifford and T gates.

        Returns:
            A `QuantumCircuit` of the device's own instructions on its own qubits, with one for each
            gate that was counted.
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

    def plot(self, ax: Panels = None) -> Figure:
        """Draw each block on its qubits, coloured by its kind.

        Args:
            ax: Your own axes to draw on.

        Returns:
            A Matplotlib figure, which needs no display.
        """
        from qamc.plots import blocks

        places = {qubit: place for place, qubit in enumerate(sorted(self.logical.all_qubits()))}
        segments, _ = split(self.logical)
        operations = (op for each in segments if each.repetitions != 0 for op in each.ops)
        return blocks([(block_of(op), [places[q] for q in op.qubits]) for op in operations], ax)

    def to_dict(self) -> dict[str, Any]:
        names = ("probability", "k", "qubits", "depth", "gates", "two_qubit_gates")
        found = {name: getattr(self, name) for name in names}
        if isinstance(self._compiled, TolerantCircuit):
            counts = self._compiled.counts(self._params)
            found |= {n: getattr(counts, n) for n in ("toffolis", "lone_t_gates", "rotations")}
        found["registers"] = {name: len(qubits) for name, qubits in self.registers.items()}
        found |= {"loader_error": self.loader_error, "ignored": list(self.ignored)}
        return {**found, "warnings": list(self.warnings)}

    def __str__(self) -> str:
        return self.to_text("diagram")

    def __repr__(self) -> str:
        registers = ", ".join(f"{name} {len(each):,}" for name, each in self.registers.items())
        return (
            f"<PricingCircuit k={self.k:,}, qubits={self.qubits:,} ({registers}), "
            f"depth={self.depth:,}, two_qubit_gates={self.two_qubit_gates:,}>"
        )

    def _repr_html_(self) -> str:
        return f"{as_html(self.to_dict())}<pre>{html.escape(self.to_text('diagram'))}</pre>"


def usual_format(exported: PricingCircuit, unroll: bool) -> str:
    """Version 2 has no subroutines, which a long fault-tolerant circuit needs."""
    is_long = (
        isinstance(exported._compiled, TolerantCircuit) and exported.gates > MAX_UNROLLED_GATES
    )
    return "qasm3" if is_long and not unroll else "qasm2"


def circuit(problem: Problem | None = None, **options: Unpack[OneCircuitOptions]) -> PricingCircuit:
    """Build one circuit of an estimate: that with `k` Grover steps and the shift `shift_value`.

    For a method that designs its own circuits, it is the longest of a typical run. `circuit_number`
    picks another, or a side of `sign="split"`.

    Args:
        problem: What to price. Leave it out to describe the contract and the market by options.
        **options: The flags of `qamc export`, with underscores. Those of `price` and `resources`
            are accepted too.

    Returns:
        The circuit in blocks and in native gates, with its counts.

    Examples:
        >>> import qamc
        >>> exported = qamc.circuit(qubits=2, k=1, device="line")
        >>> "OPENQASM 2.0;" in exported.to_text("qasm2")
        True
    """
    settings = Settings(OneCircuitOptions, options)
    subject, asked = read_subject(problem, settings), read_setup(settings, only_circuits=True)
    choices, abilities = asked.choices, asked.choices.estimator.abilities
    if choices.fault_tolerant and (native := {"device", "ancillas"} & settings.given.keys()):
        raise Unsupported(min(native), "on a fault-tolerant circuit")
    read_the_rest(settings, choices)
    settings.finish()
    k, shift = None if abilities.sets_k else settings["k"], settings["shift_value"]
    is_sized = depends_on_epsilon(subject) or choices.fault_tolerant
    ignored = _ignored(settings, asked, subject, is_sized)

    precision, seed = asked.precision, settings["seed"] * (is_sized or abilities.probes)
    epsilon = precision.epsilon if abilities.sets_k or is_sized else 1.0
    setup = replace(as_counted(asked), precision=replace(precision, epsilon=epsilon), seed=seed)
    usage = setup.usage
    built = sized(subject, precision, usage) if is_sized else drafted(subject, usage)
    check_runnable(asked, built)
    plan = setup.plan(built, will_run=False)
    if k is None:
        checks.require(bool(plan.jobs), "epsilon", "under half the payoff's range", epsilon)
    circuits, k = _chosen(plan, k, settings.unless_a_term("circuit_number"), seed)
    most = circuits.part.readout.largest_shift
    checks.require(abs(shift) <= most, "shift_value", f"between -{most} and {most}", shift)

    with one_thread():
        compiled = circuits.tolerant(shift) if choices.fault_tolerant else circuits.compiled
        probability = _probability(built, circuits, k, shift)
    doubts = plan.design.loader_warnings(precision.epsilon) if choices.loader else ()
    counts = compiled.counts(params := circuits.params(k, shift))
    return PricingCircuit(
        logical=circuits.logical(k, shift),
        k=k,
        qubits=len(compiled.qubits) if choices.fault_tolerant else circuits.width(k, shift),
        depth=compiled.depth(params),
        gates=counts.gates,
        two_qubit_gates=counts.two_qubit_gates,
        probability=probability,
        warnings=(*(plan.warnings if is_sized else built.warnings), *doubts),
        _compiled=compiled,
        _params=params,
        graph=built.graph,
        _sized=partial(sized, built if built.accuracy else subject, precision, usage),
        registers=circuits.registers(),
        loader_error=plan.design.loader_error,
        ignored=tuple(sorted(ignored.intersection(options))),
    )


def _chosen(plan: Plan, k: int | None, number: int | None, seed: int) -> tuple[Circuits, int]:
    """With its steps. `k` is None where the method sets them."""
    parts, deepest = plan.design.circuits, dict[Circuits, int]()
    for circuits, steps, _ in plan.dry_run(seed=seed) if k is None else ():
        deepest[circuits] = max(steps, deepest.get(circuits, 0))
    options = [*deepest.items()] if k is None else [(circuits, k) for circuits in parts]
    if number is None and len(parts) > 1:
        raise InputError(
            f"--sign split makes {len(options)} circuits, for the gains and then the losses: "
            "choose one by --circuit-number"
        )
    if number is None:
        return max(options, key=lambda each: each[1])
    rule = f"at most {len(options)}, as this estimate has no more circuits"
    checks.require(number <= len(options), "circuit_number", rule, number)
    return options[number - 1]


def _ignored(
    settings: Settings, setup: Setup, subject: Problem | Request, is_sized: bool
) -> set[str]:
    choices, abilities = setup.choices, setup.choices.estimator.abilities
    used = shaping(settings, setup, subject) | (set() if choices.fault_tolerant else {"twirl"})
    if abilities.sets_k:
        used |= {"max_k", "max_depth", *METHOD_FIELDS}
    if choices.toolchain:
        used.add("max_depth")
    matters = {
        "epsilon": is_sized or abilities.sets_k,
        "confidence": is_sized or abilities.probes,
        "seed": is_sized or abilities.probes,
    }
    idle = {name for name in settings.given if not matters.get(name, True)}
    return idle | unused(settings, ExportOptions, used)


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
