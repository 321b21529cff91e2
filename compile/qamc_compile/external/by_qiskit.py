"""Compiling with Qiskit: its preset at level 3, or a user's own pass manager."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import cirq
import numpy as np

from qamc_compile.errors import CompileError
from qamc_compile.external.chip import Chip, Gate, Listing, entangler_of, is_same, reversed_matrix
from qamc_compile.ops import NativeGate, euler_angles
from qamc_compile.targets import Target

_ENTANGLERS = ("cz", "cx", "ecr", "iswap")
_ONE_QUBIT_SETS = ("u", "rz sx x", "rz sx", "rz rx ry", "rz ry", "rz rx", "rx ry", "r")
"""Those that Qiskit has a synthesis for. A device is offered as the first that it has all of."""


def is_pass_manager(thing: object) -> bool:
    """Qiskit is loaded if it is one."""
    transpiler = sys.modules.get("qiskit.transpiler")
    return transpiler is not None and isinstance(thing, transpiler.PassManager)


def by_preset(source: Listing, width: int, chip: Chip, seed: int) -> Listing:
    from qiskit.transpiler import generate_preset_pass_manager

    manager = generate_preset_pass_manager(3, target=_target(chip), seed_transpiler=seed)
    return _read(manager.run(_circuit(source, width)), chip, range(len(chip.qubits)).__getitem__)


def by_manager(manager: Any, source: Listing, width: int, target: Target) -> tuple[Listing, Chip]:
    """Qiskit's qubits are numbered as the device's are in an export."""
    compiled = manager.run(_circuit(source, width))
    chip = Chip.whole(target, compiled.num_qubits)
    wires = {number: chip.wires[q] for q, number in target.numbering(chip.qubits)[0].items()}

    def wire_of(index: int) -> int:
        if index not in wires:
            raise CompileError(f"it uses the qubit {index}, which the device or its layout lacks")
        return wires[index]

    numbers, own = {wire: number for number, wire in wires.items()}, target.qiskit_target

    def offered(name: str, angles: list[float], gate: Gate) -> Gate:
        """A Qiskit device may have instructions that qamc has no use for, such as a partial ZZ."""
        place = tuple(numbers[wire] for wire in gate.wires)
        is_working = len(place) == 1 or gate.wires in chip.couplers
        if own is None or not is_working or chip.native(gate):
            return gate
        if not own.instruction_supported(name, place, parameters=angles):
            return gate
        return gate._replace(native=NativeGate(name, partial(cirq.MatrixGate, name=name)))

    return _read(compiled, chip, wire_of, offered), chip


def _circuit(source: Listing, width: int) -> Any:
    from qiskit.circuit import CircuitInstruction, QuantumCircuit
    from qiskit.circuit.library import CZGate, UGate

    circuit = QuantumCircuit(width, len(source.measured))
    qubits = circuit.qubits

    def instruction(gate: Gate) -> Any:
        on = [qubits[wire] for wire in gate.wires]
        if len(on) == 2:
            return CircuitInstruction(CZGate(), on)
        before, tilt, after = euler_angles(gate.matrix)
        return CircuitInstruction(UGate(tilt, after, before), on)

    made = {key: instruction(gate) for key, gate in {id(g): g for g in source.gates}.items()}
    for gate in source.gates:
        # Qiskit documents this as the way to append what needs no checking.
        circuit._append(made[id(gate)])
    circuit.measure(source.measured, range(len(source.measured)))
    return circuit


def _target(chip: Chip) -> Any:
    """With only the gates and couplers that qamc would use, and their calibrated errors."""
    from qiskit import transpiler

    def properties(error: float | None) -> Any:
        return None if error is None else transpiler.InstructionProperties(error=error)

    target, wires = transpiler.Target(num_qubits=len(chip.qubits)), range(len(chip.qubits))
    sets = (names.split() for names in _ONE_QUBIT_SETS)
    for name in next((names for names in sets if all(_kind(n, chip) for n in names)), ["u"]):
        # A Z rotation is a change of frame, which has no error.
        singles = {(w,): properties(None if name == "rz" else chip.error((w,))) for w in wires}
        target.add_instruction(_standard()[name], singles)
    readouts = {(w,): properties(chip.error((w,), readout=True)) for w in wires}
    target.add_instruction(_standard()["measure"], readouts)
    pairs: dict[str, dict[tuple[int, ...], Any]] = {}
    for pair, gate_set in chip.couplers.items():
        own = entangler_of(gate_set)[0]
        name = next((n for n in _ENTANGLERS if is_same(reversed_matrix(_sample(n)), own)), "cz")
        # Qiskit cannot turn an iSWAP round, though it is the same gate either way.
        for on in (pair, pair[::-1]) if name == "iswap" else (pair,):
            pairs.setdefault(name, {})[on] = properties(chip.error(pair))
    for name, couplers in pairs.items():
        target.add_instruction(_standard()[name], couplers)
    return target


def _read(
    circuit: Any,
    chip: Chip,
    wire_of: Callable[[int], int],
    offered: Callable[[str, list[float], Gate], Gate] | None = None,
) -> Listing:
    qubits = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    wires_of = cache(lambda on: tuple(wire_of(qubits[qubit]) for qubit in on))
    kind_of = cache(lambda name: _kind(name, chip))
    gates, measured, known = list[Gate](), dict[int, int](), dict[object, Gate]()
    for each in circuit.data:
        if (name := each.name) == "barrier":
            continue
        if name == "delay":
            raise CompileError("it has delays, which qamc cannot keep: leave out its scheduling")
        if not (wires := wires_of(each.qubits)):
            continue
        if measured and not set(wires).isdisjoint(measured.values()):
            raise CompileError(f"it has {name} on {chip.named(wires)} after a measurement")
        if name == "measure":
            measured[circuit.find_bit(each.clbits[0]).index] = wires[0]
            continue
        is_standard = each.is_standard_gate()
        key = (name, wires, *each.params) if is_standard else len(gates)
        if key not in known:
            if len(wires) > 2 or (matrix := each.matrix) is None:
                raise CompileError(f"its {name} is not a unitary gate on one or two qubits")
            kind = kind_of(name) if is_standard and len(wires) == 1 else None
            # Qiskit's first qubit is the least significant.
            gate = Gate(wires, reversed_matrix(matrix), kind)
            known[key] = offered(name, each.params, gate) if offered and is_standard else gate
        gates.append(known[key])
    return Listing(gates, tuple(wire for _, wire in sorted(measured.items())))


def _kind(name: str, chip: Chip) -> NativeGate | None:
    """The device's gate that every one-qubit gate of this name is, if there is one."""
    return chip.kind_of(_sample(name))


@cache
def _sample(name: str) -> np.ndarray:
    """The matrix of a standard gate, at angles that are in no way special."""
    gate = _standard()[name]
    return gate.base_class(*(0.7, 1.9, -2.3)[: len(gate.params)]).to_matrix()


@cache
def _standard() -> Mapping[str, Any]:
    from qiskit.circuit.library import get_standard_gate_name_mapping

    return get_standard_gate_name_mapping()
