"""What defines those of Qiskit's objects whose pickles hold random ids, counters or caches."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


def _circuit(circuit: Any) -> object:
    steps = [(each.operation, [*map(circuit.qubits.index, each.qubits)]) for each in circuit.data]
    return circuit.num_qubits, circuit.global_phase, steps


def _instruction(gate: Any) -> object:
    is_composite = type(gate).__name__ in ("Gate", "Instruction")
    return gate.name, gate.num_qubits, gate.params, gate.definition if is_composite else None


def _target(target: Any) -> object:
    gates = {
        name: (target.operation_from_name(name), dict(target[name]))
        for name in target.operation_names
    }
    return target.num_qubits, target.dt, target.qubit_properties, gates


def _aer(simulator: Any) -> object:
    return simulator.name, dict(simulator.options.items()), simulator.target


_VIEWS: dict[str, Callable[[Any], object]] = {
    "QuantumCircuit": _circuit,
    "Instruction": _instruction,
    "Target": _target,
    "AerSimulator": _aer,
    "ParameterExpression": str,
    "QuantumError": lambda error: (error.probabilities, error.circuits),
    "CouplingMap": lambda couplers: (couplers.size(), sorted(couplers.get_edges())),
    "EquivalenceLibrary": lambda library: {(key.name, key.num_qubits) for key in library.keys()},  # noqa: SIM118
    **dict.fromkeys(("UnitarySynthesisPluginManager", "HighLevelSynthesisPluginManager"), type),
}


def is_qiskits(kind: type) -> bool:
    return str(kind.__module__).startswith("qiskit")


def view_of(part: object) -> object:
    """None if its own state will do, as it must for a user's subclass."""
    # A standard gate's class is made on the fly, and has no module.
    is_own = not is_qiskits(type(part)) and not type(part).__name__.startswith("_Singleton")
    kinds = () if is_own else type(part).__mro__
    name = next((kind.__name__ for kind in kinds if kind.__name__ in _VIEWS), None)
    return name and (name, _VIEWS[name](part))


def unordered(value: object) -> object:
    """Qiskit makes its lists of gates' names from sets."""
    is_names = isinstance(value, list | tuple) and all(isinstance(each, str) for each in value)
    return set(value) if is_names else value  # type: ignore[call-overload]
