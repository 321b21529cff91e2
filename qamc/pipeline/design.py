"""The circuits that a method needs for a problem, logical and compiled."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import cirq

from qamc import checks
from qamc.circuits.grover import SCALE, SHIFT, Encoding, K
from qamc.circuits.loading import load
from qamc.errors import InputError, LimitError
from qamc.estimators import METHODS
from qamc.estimators.protocol import Estimator
from qamc.finance.problem import Problem
from qamc.options.readers import keyword
from qamc.options.settings import Settings
from qamc.pipeline.boundary import blaming
from qamc.pipeline.scaling import Part, signed_parts, unsigned_parts
from qamc_compile import TARGETS, CompiledCircuit, Target, compile_circuit, get_target

_compile = lru_cache(maxsize=16)(compile_circuit)


@dataclass(frozen=True, eq=False)
class Circuits:
    """One part's circuit for each k and shift, or its one phase-estimation circuit."""

    part: Part
    encoding: Encoding
    target: Target
    ancillas: int
    shifts: bool
    phase_bits: int = 0

    @property
    def logical_width(self) -> int:
        return len(self.encoding.qubits) + self.phase_bits

    @cached_property
    def symbolic(self) -> cirq.Circuit:
        """With k and the shift left open, so that it compiles once for all rounds."""
        if self.phase_bits:
            return self.encoding.phase_estimation(self.phase_bits)
        if not self.shifts:
            return self.encoding.amplified(K)
        return self.encoding.amplified(K, 1.0 if self.part.readout.signed else SCALE, SHIFT)

    @cached_property
    def compiled(self) -> CompiledCircuit:
        with blaming(f"--device {self.target.name}", LimitError):
            return _compile(self.symbolic.freeze(), self.target, self.ancillas)

    def params(self, k: int, shift: float = 0.0) -> cirq.ParamResolver:
        scale, offset = self.part.readout.affine(shift)
        return cirq.ParamResolver({K.name: k, SCALE.name: scale, SHIFT.name: offset})

    def logical(self, k: int, shift: float = 0.0) -> cirq.Circuit:
        if self.phase_bits:
            return self.symbolic
        return self.encoding.amplified(k, *self.part.readout.affine(shift))

    def native(self, k: int, shift: float = 0.0) -> cirq.Circuit:
        return self.compiled.circuit(self.params(k, shift))

    def depth(self, k: int) -> int:
        return self.compiled.depth(self.params(k))


@dataclass(frozen=True, eq=False)
class Design:
    """A problem, a method, and circuits for each of the parts that the price is a sum of."""

    problem: Problem
    method: str
    estimator: Estimator
    circuits: list[Circuits]
    choices: dict[str, object]
    """The encoding, sign, shift and device, for a report to echo."""

    @property
    def loader_error(self) -> float:
        return self.circuits[0].encoding.loading.error

    @property
    def target(self) -> Target:
        return self.circuits[0].target


def design(problem: Problem, settings: Settings, *, only_circuits: bool = False) -> Design:
    """Read the options that shape circuits. Nothing is compiled yet."""
    method = settings["method"]
    if only_circuits and "method" not in settings.given and settings["encoding"] == "square-root":
        # To look at this oracle, one need not name a method: take the paper's choice for it.
        method = "miqae"
    checks.one_of("method", method, METHODS)
    estimator = settings.build(METHODS[method], f"--method {method}")
    encoding = settings["encoding"] or estimator.default_encoding
    root = encoding == "square-root"
    if root and estimator.needs_signed:
        raise InputError(
            f"--encoding square-root loses the sign that {method} reads: use --encoding direct, "
            "or a --method such as bayesian or miqae"
        )
    choices: dict[str, object] = {"encoding": encoding}
    wants_sign = estimator.takes_sign and "sign" in settings.given
    if estimator.reads_signed and not root and not wants_sign:
        choices["shift"] = settings["shift"]
        parts = signed_parts(problem, hadamard=settings["shift"] == "hadamard")
    else:
        choices["sign"] = sign = settings["sign"] if estimator.takes_sign else "offset"
        parts = unsigned_parts(problem, root=root, sign=sign)

    loading, target = load(problem, settings["loader_rank"]), _target(settings["device"])
    choices |= {"device": target.name, "ancillas": settings["ancillas"]}
    if settings["loader_rank"]:
        choices["loader_rank"] = settings["loader_rank"]
    circuits = [
        Circuits(
            part,
            Encoding(loading, tuple(part.values.tolist()), root, part.hadamard),
            target,
            settings["ancillas"],
            estimator.shifts,
        )
        for part in parts
    ]
    return Design(problem, method, estimator, circuits, choices)


def _target(device: object) -> Target:
    if isinstance(device, str):
        checks.one_of("device", device := keyword("device", device), TARGETS)
    elif not isinstance(device, cirq.Device):
        raise InputError(f"--device must be one name or a cirq.Device, not {device!r}")
    with blaming("--device"):
        return get_target(device)
