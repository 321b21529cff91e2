"""What a circuit can be compiled for: the registry, and a user's own `cirq.Device`."""

from __future__ import annotations

import importlib.util
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import cirq
import networkx as nx

from qamc_compile import google, natives, placement, qiskit
from qamc_compile.errors import CompileError
from qamc_compile.natives import GateSet
from qamc_compile.placement import Calibration, Region


@dataclass(frozen=True, eq=False)
class Target:
    """Native gates, and a rule that picks qubits for a circuit of a given width."""

    name: str
    place: Callable[[int], Region]
    gate_set: GateSet = natives.CZ
    device: cirq.Device | None = None
    calibration: Calibration | None = None
    processor: Any = None
    """Whose calibration it has: cirq-google's name for a processor, or a Qiskit `Target`."""
    is_serial: bool = False
    """Whether it runs one gate at a time, so that its depth is its number of gates."""
    couplers: nx.DiGraph | None = None
    """The qubits that may be used, and the ordered pairs that can interact. An edge may name its
    own `gate_set`. None for a shape such as a line, which is as large as the circuit needs."""
    qiskit_target: Any = None
    """The Qiskit `Target` that it was read from, if any."""


def _google(name: str, processor: str) -> Target:
    device, gate_set, calibration = google.load(processor)
    couplers = _couplers(device, gate_set.entangler)
    couplers.remove_edges_from(
        [pair for pair in couplers.edges if frozenset(pair) not in calibration.pair_errors]
    )
    place = cache(partial(placement.best_region, couplers, calibration))
    return Target(name, place, gate_set, device, calibration, processor, couplers=couplers)


TARGETS: dict[str, tuple[str, Callable[[str], Target]]] = {
    "all-to-all": ("CZ between any two qubits", partial(Target, place=placement.all_to_all)),
    "line": ("CZ between neighbours on a line", partial(Target, place=placement.line)),
    "grid": ("CZ between neighbours on a square lattice", partial(Target, place=placement.grid)),
    "willow": (
        "Google's 105-qubit Willow: CZ, calibrated (needs cirq-google)",
        partial(_google, processor="willow_pink"),
    ),
    "sycamore": (
        "Google's 53-qubit Weber: SYC, calibrated (needs cirq-google)",
        partial(_google, processor="weber"),
    ),
}
"""Each target's name, with a summary and the function that builds it from that name."""


def get_target(device: Any) -> Target:
    """A target by name; or one for a `cirq.Device`, or for a Qiskit backend or its `Target`."""
    if (target := qiskit.target_of(device)) is not None:
        return _from_qiskit(getattr(device, "name", None) or "qiskit", target)
    if isinstance(device, cirq.Device):
        return _from_device(device)
    if device not in TARGETS:
        raise CompileError(f"unknown device {device!r}: choose from {', '.join(TARGETS)}")
    return _registered(device)


@cache
def _registered(name: str) -> Target:
    return TARGETS[name][1](name)


def _from_qiskit(name: str, target: Any) -> Target:
    gate_set, couplers, calibration = qiskit.load(target)
    if couplers is None:
        return Target(name, placement.all_to_all, gate_set, qiskit_target=target)
    place = cache(partial(placement.best_region, couplers, calibration))
    return Target(
        name,
        place,
        gate_set,
        None,
        calibration,
        calibration and target,
        couplers=couplers,
        qiskit_target=target,
    )


def _from_device(device: cirq.Device) -> Target:
    """Find the device's native gates by asking it to validate each kind that we can write."""
    name = type(device).__name__
    if (processor := google.processor_of(device)) is not None:
        # It may accept gates that it has no calibration for, and that its noise would pass over.
        return _google(name, processor)
    if device.metadata is None:
        raise CompileError(f"{name} has no metadata: give it a cirq.DeviceMetadata with its qubits")
    qubit = min(device.metadata.qubit_set)
    for basis in natives.ONE_QUBIT_BASES:
        gates = replace(natives.CZ, basis=basis).one_qubit_gates(
            cirq.testing.random_unitary(2, random_state=0)
        )
        if _accepts(device, (gate.on(qubit) for gate in gates)):
            break
    else:
        raise CompileError(
            f"{name} must accept PhasedXZ, or Z rotations with √X or with PhasedX, X or Y rotations"
        )
    gate_sets = natives.portable_gate_sets()
    if importlib.util.find_spec("cirq_google"):
        gate_sets.append(google.sycamore_gate_set())
    for gate_set in gate_sets:
        couplers = _couplers(device, gate_set.entangler)
        if couplers.number_of_edges():
            place = partial(placement.best_region, couplers, None)
            together = [gates[0].on(each) for each in min(couplers.edges)]
            is_serial = not _accepts(device, together)
            return Target(
                name,
                place,
                replace(gate_set, basis=basis),
                device,
                is_serial=is_serial,
                couplers=couplers,
            )
    offered = dict.fromkeys(repr(gate_set.entangler) for gate_set in gate_sets)
    raise CompileError(f"{name} must accept one of {', '.join(offered)}")


def _couplers(device: cirq.Device, entangler: cirq.Gate) -> nx.DiGraph:
    assert device.metadata is not None
    couplers = nx.DiGraph()
    couplers.add_nodes_from(sorted(device.metadata.qubit_set))
    # IonQ's device holds a list of pairs, in place of a graph.
    graph = device.metadata.nx_graph
    pairs = sorted((graph if isinstance(graph, nx.Graph) else nx.Graph(graph)).to_directed().edges)
    couplers.add_edges_from(pair for pair in pairs if _accepts(device, [entangler.on(*pair)]))
    return couplers


def _accepts(device: cirq.Device, operations: Iterable[cirq.Operation]) -> bool:
    try:
        device.validate_circuit(cirq.Circuit(operations))
    except ValueError:
        return False
    return True
