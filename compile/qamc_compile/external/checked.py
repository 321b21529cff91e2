"""A circuit that came from outside qamc's compiler, once it has been checked."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property, lru_cache

import cirq
import numpy as np

from qamc_compile.costs import GateCounts
from qamc_compile.errors import CompileError
from qamc_compile.export import to_text
from qamc_compile.external import outcomes
from qamc_compile.external.chip import Chip, Gate, Listing, Wires
from qamc_compile.external.scheduling import Layers, moments_of, scheduled, validate
from qamc_compile.targets import Target

BLOCK = "whole"
"""What its gates are counted under. A compiler mixes the blocks' gates past telling apart."""


@dataclass(frozen=True, eq=False, repr=False)
class CheckedCircuit:
    """Native gates with no loop and no symbol. Its methods mean what `CompiledCircuit`'s do."""

    _chip: Chip
    _layers: Layers
    _measured: Wires
    _key: str
    deviation: float
    """The angle between its outcomes' distribution and the logical circuit's."""

    @property
    def target(self) -> Target:
        return self._chip.target

    @cached_property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        used = {wire for gate in self._gates for wire in gate.wires} | {*self._measured}
        return tuple(self._chip.qubits[wire] for wire in sorted(used))

    @property
    def measurement(self) -> cirq.Operation:
        return cirq.measure(*(self._chip.qubits[wire] for wire in self._measured), key=self._key)

    def counts(self) -> GateCounts:
        return self._counts

    def depth(self) -> int:
        return self._depth

    def two_qubit_depth(self) -> int:
        return len(scheduled([gate for gate in self._gates if len(gate.wires) == 2], self._chip))

    def duration_ns(self) -> float | None:
        if (known := self.target.calibration) is None:
            return None

        def lasts(gate: Gate) -> float:
            assert gate.native is not None
            return known.lasts(gate.native.name, len(gate.wires))

        return known.measurement_ns + sum(max(map(lasts, layer)) for layer in self._layers)

    def circuit(self) -> cirq.Circuit:
        return cirq.Circuit.from_moments(*_moments(self), self.measurement)

    def to_text(self, format: str) -> str:
        return to_text(self.circuit(), format)

    @property
    def _gates(self) -> list[Gate]:
        return [gate for layer in self._layers for gate in layer]

    @cached_property
    def _counts(self) -> GateCounts:
        kinds = ((BLOCK, kind.name, len(wires)) for wires, _, kind in self._gates if kind)
        return GateCounts(Counter(kinds))

    @cached_property
    def _depth(self) -> int:
        # A pass may leave moments that are part empty, and those do not lengthen a path.
        return len(scheduled(self._gates, self._chip))


@lru_cache(maxsize=2)
def _moments(checked: CheckedCircuit) -> list[cirq.Moment]:
    """Backends recognise moments by identity, but they are too heavy to keep for every round."""
    return moments_of(checked._layers, checked._chip)


def checked(
    layers: Layers, measured: Wires, chip: Chip, key: str, wanted: np.ndarray, tolerance: float
) -> CheckedCircuit:
    """Refuse native gates unless the device takes them, and the outcomes are as `wanted`."""
    if 2 ** len(measured) != len(wanted):
        raise CompileError(
            f"it measures {len(measured)} qubits, in place of {len(wanted).bit_length() - 1}"
        )
    validate(layers, chip)
    found = outcomes.of_listing(Listing([gate for layer in layers for gate in layer], measured))
    if not (deviation := outcomes.angle_between(found, wanted)) <= tolerance:
        worst = int(np.abs(np.sqrt(found) - np.sqrt(wanted)).argmax())
        raise CompileError(
            f"it is not the logical circuit: the outcome {worst:0{len(measured)}b} has the chance "
            f"{found[worst]:.6g}, in place of {wanted[worst]:.6g}"
        )
    return CheckedCircuit(chip, layers, measured, key, deviation)


def native(gate: Gate, chip: Chip) -> Gate:
    """Refuse a gate that is not the device's own."""
    if (found := chip.native(gate)) is not None:
        return found
    where, name = chip.named(gate.wires), chip.target.name
    if len(gate.wires) == 1:
        raise CompileError(f"it has a gate on {where} that is not one of {name}'s native gates")
    own = chip.couplers.get(gate.wires) or chip.couplers.get(gate.wires[::-1])
    if own is None:
        raise CompileError(f"it has a gate on {where}, which {name} does not couple")
    facing = "" if gate.wires in chip.couplers else ", in the other order"
    raise CompileError(f"it has a gate on {where} that is not {name}'s {own.name}{facing}")
