"""Circuits that another compiler or a user's passes have a hand in: one for each k and shift."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

import cirq

from qamc import progress
from qamc.checks import MAX_K
from qamc.circuits.grover import K
from qamc.errors import InputError, LimitError
from qamc.parts.blame import whereabouts
from qamc_compile import CheckedCircuit, CompiledCircuit, CompileError, GateCounts, Target
from qamc_compile.compiled import Params
from qamc_compile.external.chip import TooLarge
from qamc_compile.external.toolchain import TOLERANCE, Toolchain

_SEEDS = 5
_NEAR = 1.6
"""A circuit up to so many times too deep may fit with another seed, which places it otherwise."""


def flag_of(toolchain: Toolchain) -> str:
    """The option that brought it in, as it would be typed."""
    return f"--compiler {toolchain.name}" if toolchain.is_foreign else "--passes"


@dataclass(eq=False)
class Recompiled:
    """As a `CompiledCircuit`, but each circuit is unrolled, compiled and checked when it is first
    asked for. It is then kept, so that what is counted is what runs, whatever a pass draws."""

    logical: cirq.FrozenCircuit
    source: CompiledCircuit
    """qamc's own: for all-to-all if another compiler follows, and else for the target."""
    target: Target
    toolchain: Toolchain
    max_depth: int | None
    _made: dict[tuple[object, ...], CheckedCircuit] = field(default_factory=dict, init=False)

    def at(self, params: Params = None) -> CheckedCircuit:
        resolver = cirq.ParamResolver(params)
        if (key := tuple(map(resolver.value_of, self._symbols))) not in self._made:
            self._made[key] = self._compiled(resolver)
        return self._made[key]

    @cached_property
    def max_gates(self) -> int:
        with self._blaming():
            return self.toolchain.max_gates(len(self.source.qubits))

    @cached_property
    def k_limit(self) -> int | None:
        """The most steps that can be unrolled: -1 if not even none, and None if k is not open."""
        if K.name not in self._symbols:
            return None
        return bisect_right(range(MAX_K + 1), self.max_gates, key=self._source_gates) - 1

    def check_size(self, k: int) -> None:
        if self._source_gates(k) <= self.max_gates:
            return
        found = f"and this one has {self._source_gates(0):,} at the least"
        if self.k_limit is not None and self.k_limit >= 0:
            found = f"so k is at most {self.k_limit:,} here"
        raise LimitError(
            f"the circuit must be unrolled for {flag_of(self.toolchain)}, which takes at most "
            f"{self.max_gates:,} gates, {found}. qamc alone has no such limit"
        )

    def counts(self, params: Params = None) -> GateCounts:
        return self.at(params).counts()

    def depth(self, params: Params = None) -> int:
        return self.at(params).depth()

    def two_qubit_depth(self, params: Params = None) -> int:
        return self.at(params).two_qubit_depth()

    def t_count(self, params: Params = None, **options: float) -> int:
        """It is of the circuit before routing, and so the same for every compiler."""
        return self.source.t_count(params, **options)

    def duration_ns(self, params: Params = None) -> float | None:
        return self.at(params).duration_ns()

    def circuit(self, params: Params = None) -> cirq.Circuit:
        return self.at(params).circuit()

    def to_text(self, format: str, params: Params = None) -> str:
        return self.at(params).to_text(format)

    @cached_property
    def _symbols(self) -> list[str]:
        return sorted(cirq.parameter_names(self.logical))

    def _source_gates(self, k: int) -> int:
        return self.source.counts({K.name: k}).gates

    def _compiled(self, params: cirq.ParamResolver) -> CheckedCircuit:
        self.check_size(k := int(params.param_dict[K.name]) if K.name in self._symbols else 0)
        progress.report(f"{flag_of(self.toolchain)}: compiling {self._source_gates(k):,} gates")
        given, logical = self.source.circuit(params), cirq.resolve_parameters(self.logical, params)

        def seeded(seed: int) -> CheckedCircuit:
            with self._blaming():
                return self.toolchain.run(given, self.target, seed, logical, TOLERANCE * (k + 1))

        first, cap = seeded(0), self.max_depth
        if cap is None or not self.toolchain.is_seeded or not cap < first.depth() < _NEAR * cap:
            return first
        return next((each for each in map(seeded, range(1, _SEEDS)) if each.depth() <= cap), first)

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        try:
            yield
        except TooLarge as error:
            where = f"{flag_of(self.toolchain)} on --device {self.target.name}"
            raise LimitError(f"{where}: {error}") from None
        except CompileError as error:
            # A user's own pass may have raised, and then its traceback is worth having.
            raise InputError(f"{error}{whereabouts(error.__cause__)}") from error.__cause__
