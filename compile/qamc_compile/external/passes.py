"""Running Cirq transformers on a compiled circuit, and reading what they return."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cirq

from qamc_compile.errors import CompileError
from qamc_compile.external.checked import native
from qamc_compile.external.chip import Chip, Gate, Wires
from qamc_compile.external.reading import described, gate_of
from qamc_compile.external.rebasing import rebased
from qamc_compile.external.scheduling import Layers, scheduled
from qamc_compile.ops import X

Pass = Callable[..., Any]


def name_of(transformer: Pass) -> str:
    inner = getattr(transformer, "func", transformer)
    return getattr(inner, "__name__", type(inner).__name__)


def transformed(circuit: cirq.Circuit, transformer: Pass) -> cirq.Circuit:
    result = transformer(circuit)
    if not isinstance(result, cirq.AbstractCircuit):
        raise CompileError(f"{name_of(transformer)} must return a cirq.Circuit, not {result!r:.40}")
    return result.unfreeze(copy=False)


def layers_of(circuit: cirq.Circuit, chip: Chip) -> tuple[Layers, Wires]:
    """Its moments as they are, each gate as the native one that it is; and what it measures."""
    if any(op.gate is None for op in circuit.all_operations()):
        circuit = cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None)
    layers, known, measurement = Layers(), dict[int, Gate](), None
    for moment in circuit:
        layer = []
        for op in (op for op in moment if op.qubits):
            if measurement and not set(op.qubits).isdisjoint(measurement.qubits):
                raise CompileError(f"it has {described(op)} after the measurement")
            if id(op) not in known and isinstance(op.gate, cirq.MeasurementGate):
                if measurement or op.gate.confusion_map:
                    raise CompileError("it must end in one plain measurement")
                measurement = op
                continue
            if id(op) not in known:
                known[id(op)] = _native(op, chip)
            layer.append(known[id(op)])
        layers += [layer] if layer else []
    if measurement is None:
        raise CompileError("it has no measurement")
    if strays := [qubit for qubit in measurement.qubits if qubit not in chip.wires]:
        raise CompileError(f"{strays[0]} is not among the device's qubits")
    measured = tuple(chip.wires[qubit] for qubit in measurement.qubits)
    # Neither QASM nor every machine can invert an outcome, so a gate does.
    mask = measurement.gate.full_invert_mask()  # type: ignore[union-attr]
    flips = [Gate((wire,), X) for wire, is_on in zip(measured, mask, strict=True) if is_on]
    return layers + scheduled(rebased(flips, chip), chip), measured


def _native(op: cirq.Operation, chip: Chip) -> Gate:
    if isinstance(op.gate, cirq.WaitGate):
        raise CompileError("it has waits, which qamc cannot keep")
    gate = gate_of(op, chip.wires)
    try:
        return native(gate, chip)
    except CompileError as error:
        raise CompileError(f"{error}: {described(op)}") from None
