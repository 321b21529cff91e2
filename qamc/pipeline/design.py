"""The circuits that a method needs for a problem, logical and compiled."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache

import cirq

from qamc import progress
from qamc.circuits.grover import SCALE, SHIFT, Encoding, K
from qamc.circuits.loading import load
from qamc.errors import LimitError
from qamc.estimators.protocol import Estimator
from qamc.finance.problem import Problem
from qamc.pipeline.boundary import blaming
from qamc.pipeline.scaling import Part, signed_parts, unsigned_parts
from qamc_compile import (
    CompiledCircuit,
    Loader,
    Multiplexor,
    PayoffRotation,
    Target,
    compile_circuit,
)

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
        progress.report("compiling")
        with blaming(f"--device {self.target.name}", LimitError):
            return _compile(self.symbolic.freeze(), self.target, self.ancillas)

    @property
    def oracle_gates(self) -> int:
        """About how many gates a call of the oracle is, compiled or as its blocks decompose."""
        tables = Loader | Multiplexor | PayoffRotation
        blocks = (op for op in self.encoding.oracle() if isinstance(op.gate, tables))
        k = 2**self.phase_bits - 1 if self.phase_bits else 1
        compiled = self.compiled.counts(self.params(k)).gates // (2 * k + 1)
        return max(compiled, sum(2 ** len(op.qubits) for op in blocks))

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
class Choices:
    """What shapes the circuits. There is a `shift` for a signed amplitude, and else a `sign`."""

    method: str
    estimator: Estimator
    encoding: str
    shift: str | None
    sign: str | None
    target: Target
    ancillas: int = 0
    loader_rank: int | None = None

    def echo(self) -> dict[str, object]:
        return {
            "method": self.method,
            **asdict(self.estimator),  # type: ignore[call-overload]
            "encoding": self.encoding,
            "shift": self.shift,
            "sign": self.sign,
            "device": self.target.name,
            "ancillas": self.ancillas,
            "loader_rank": self.loader_rank,
        }


@dataclass(frozen=True, eq=False)
class Design:
    """A problem, and circuits for each of the parts that its price is a sum of."""

    problem: Problem
    choices: Choices
    circuits: list[Circuits]

    @property
    def method(self) -> str:
        return self.choices.method

    @property
    def estimator(self) -> Estimator:
        return self.choices.estimator

    @property
    def target(self) -> Target:
        return self.choices.target

    @property
    def loader_error(self) -> float:
        return self.circuits[0].encoding.loading.error


def design(problem: Problem, choices: Choices) -> Design:
    """Nothing is compiled yet."""
    root = choices.encoding == "square-root"
    if choices.sign is None:
        parts = signed_parts(problem, hadamard=choices.shift == "hadamard")
    else:
        parts = unsigned_parts(problem, root=root, sign=choices.sign)
    loading = load(problem, choices.loader_rank)
    circuits = [
        Circuits(
            part,
            Encoding(loading, tuple(part.values.tolist()), root, part.hadamard),
            choices.target,
            choices.ancillas,
            choices.estimator.shifts,
        )
        for part in parts
    ]
    return Design(problem, choices, circuits)
