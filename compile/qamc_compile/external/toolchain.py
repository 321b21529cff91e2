"""A compiler and the passes that follow it: from an all-to-all circuit to a checked one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pkgutil import resolve_name
from typing import Any

import cirq
import numpy as np

from qamc_compile.errors import CompileError
from qamc_compile.export import unroll
from qamc_compile.external import by_qiskit, outcomes
from qamc_compile.external.checked import CheckedCircuit, checked, native
from qamc_compile.external.chip import Chip, Listing, TooLarge, Wires, entangler_of, is_same
from qamc_compile.external.passes import Pass, layers_of, name_of, transformed
from qamc_compile.external.reading import listing_of
from qamc_compile.external.rebasing import rebased
from qamc_compile.external.scheduling import Layers, scheduled
from qamc_compile.names import COMPILERS, FOREIGN
from qamc_compile.natives import CZ
from qamc_compile.targets import Target

TOLERANCE = 1e-4
"""In radians, between the outcomes and the logical circuit's. Compilers drop tiny rotations."""
_MAX_GATES_FOR_PASSES = 200_000


@dataclass(frozen=True, eq=False)
class Toolchain:
    """`compiler` is a name in `COMPILERS`, or a Qiskit `PassManager`. `passes` run after it."""

    compiler: Any = "qamc"
    passes: tuple[Pass, ...] = ()

    def __post_init__(self) -> None:
        if by_qiskit.is_pass_manager(self.compiler):
            return
        if not isinstance(self.compiler, str) or self.compiler not in COMPILERS:
            raise CompileError(
                f"choose from {', '.join(COMPILERS)}, or give a Qiskit PassManager, and not "
                f"{self.compiler!r:.60}"
            )
        try:
            import_module(module := FOREIGN[self.name].module if self.is_foreign else "cirq")
        except ImportError:
            raise CompileError(
                f"{self.name} needs the '{self.name}' extra: run `pip install {module}`"
            ) from None

    @property
    def name(self) -> str:
        return self.compiler if isinstance(self.compiler, str) else "pass-manager"

    @property
    def pass_names(self) -> list[str]:
        return [*map(name_of, self.passes)]

    @property
    def is_foreign(self) -> bool:
        """Whether it starts from the all-to-all circuit, and not from qamc's for the target."""
        return self.name != "qamc"

    @property
    def is_seeded(self) -> bool:
        """Whether another seed may give another circuit."""
        return self.name in FOREIGN and FOREIGN[self.name].is_seeded

    def max_gates(self, width: int) -> int:
        """Of the circuit that it is given, so that it ends soon and can be checked."""
        # Routing may leave more entanglers than there were gates, and may take further qubits.
        limits = [outcomes.most_two_qubit_gates(width) // 4]
        limits += [FOREIGN.get(self.name, FOREIGN["qiskit"]).max_gates] * self.is_foreign
        return min(limits + [_MAX_GATES_FOR_PASSES] * bool(self.passes))

    def run(
        self,
        circuit: cirq.AbstractCircuit,
        target: Target,
        seed: int = 0,
        logical: cirq.AbstractCircuit | None = None,
        tolerance: float = TOLERANCE,
    ) -> CheckedCircuit:
        """The result must suit the target, and have the outcomes of `circuit`.

        Its chance of all zeros must also be that of `logical`, the blocks that `circuit` was
        compiled from. Their other outcomes depend on which unitary completes a loader.
        """
        circuit, qubits = unroll(circuit), sorted(circuit.all_qubits())
        source = listing_of(circuit, {qubit: wire for wire, qubit in enumerate(qubits)})
        (key,), wanted = cirq.measurement_key_names(circuit[-1]), outcomes.of_listing(source)
        if logical is not None:
            _check_good_outcome(wanted, outcomes.of_circuit(logical), tolerance)
        if not self.is_foreign:
            chip = Chip.whole(target, len(qubits))
        else:
            _check_only_czs(source)
            chip = Chip.of(target, len(qubits))
            with _blaming(self.name):
                layers, measured, chip = self._compiled(source, len(qubits), chip, seed)
                result = checked(layers, measured, chip, key, wanted, tolerance)
            if not self.passes:
                return result
            circuit = result.circuit()
        for transformer in self.passes:
            with _blaming(name_of(transformer)):
                circuit = transformed(circuit, transformer)
        with _blaming(" then ".join(self.pass_names) or self.name):
            return checked(*layers_of(circuit, chip), chip, key, wanted, tolerance)

    def _compiled(
        self, source: Listing, width: int, chip: Chip, seed: int
    ) -> tuple[Layers, Wires, Chip]:
        if isinstance(self.compiler, str):
            run = resolve_name(f"qamc_compile.external.{FOREIGN[self.compiler].function}")
            gates, measured = run(source, width, chip, seed)
            gates = rebased(gates, chip)
        else:
            (gates, measured), chip = by_qiskit.by_manager(
                self.compiler, source, width, chip.target
            )
            gates = [native(gate, chip) for gate in gates]
        return scheduled(gates, chip), measured, chip


def compile_with(
    compiler: Any, circuit: cirq.AbstractCircuit, target: Target, seed: int = 0
) -> CheckedCircuit:
    """Compile a circuit with another compiler, and check the result.

    It is refused unless the target accepts it, and a simulation gives it the same outcomes.

    Args:
        compiler: `cirq`, `qiskit`, `tket`, or a Qiskit `PassManager`.
        circuit: CZs, one-qubit gates and loops of them, ending in one measurement.
        target: The device, from `get_target`.
        seed: Seeds Qiskit's search.

    Returns:
        The checked circuit, unrolled.
    """
    return Toolchain(compiler).run(circuit, target, seed)


def _check_only_czs(source: Listing) -> None:
    pairs = {id(gate): gate for gate in source.gates if len(gate.wires) == 2}
    if not all(is_same(gate.matrix, entangler_of(CZ)[0]) for gate in pairs.values()):
        raise CompileError("another compiler must be given only CZs and one-qubit gates")


def _check_good_outcome(found: np.ndarray, wanted: np.ndarray, tolerance: float) -> None:
    coins = (np.array([chances[0], chances[1:].sum()]) for chances in (found, wanted))
    if outcomes.angle_between(*coins) > tolerance:
        raise CompileError("the circuit that it is given is not the logical circuit")


@contextmanager
def _blaming(culprit: str) -> Iterator[None]:
    try:
        yield
    except TooLarge:
        raise
    except CompileError as error:
        raise CompileError(f"the circuit from {culprit} is refused, as {error}") from None
    except Exception as error:
        raise CompileError(f"{culprit} failed: {type(error).__name__}: {error}") from error
