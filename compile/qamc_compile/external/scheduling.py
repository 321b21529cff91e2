"""Putting native gates into moments that the device accepts."""

from __future__ import annotations

from collections.abc import Sequence

import cirq

from qamc_compile.devices.probing import validates
from qamc_compile.errors import CompileError
from qamc_compile.external.chip import Chip, Gate
from qamc_compile.scheduling import has_rules, packed

Layers = list[list[Gate]]


def scheduled(gates: Sequence[Gate], chip: Chip) -> Layers:
    """Each gate as early as it can go."""
    if chip.target.is_serial:
        return [[gate] for gate in gates]
    layers = packed(gates, len(chip.qubits))
    if not has_rules(device := chip.target.device):
        return layers

    def accepts(layer: list[Gate]) -> bool:
        assert device is not None
        return validates(device, moments_of([layer], chip)[0])

    return layers if all(map(accepts, layers)) else packed(gates, len(chip.qubits), accepts)


def moments_of(layers: Layers, chip: Chip) -> list[cirq.Moment]:
    distinct = {id(gate): gate for layer in layers for gate in layer}
    made = {key: chip.operation(gate) for key, gate in distinct.items()}
    return [cirq.Moment.from_ops(*(made[id(gate)] for gate in layer)) for layer in layers]


def validate(layers: Layers, chip: Chip) -> None:
    """Ask the device itself, if it is Cirq's."""
    if (device := chip.target.device) is None:
        return
    if not has_rules(device):
        layers = [[gate] for gate in {id(g): g for layer in layers for g in layer}.values()]
    try:
        device.validate_circuit(cirq.Circuit.from_moments(*moments_of(layers, chip)))
    except ValueError as error:
        raise CompileError(f"{chip.target.name} refuses it: {error}") from None
