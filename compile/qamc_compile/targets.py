"""What a circuit can be compiled for: the registry, and a user's own device."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import Any

import cirq
import networkx as nx

from qamc_compile import google, natives, placement, qiskit
from qamc_compile.devices import graphs, listed, probing
from qamc_compile.errors import CompileError
from qamc_compile.names import IBM, TARGETS, ibm_name
from qamc_compile.natives import GateSet
from qamc_compile.placement import Calibration, Region


@dataclass(frozen=True, eq=False)
class Target:
    """Native gates, and a rule that picks qubits for a circuit of a given width."""

    name: str
    """What reports call it."""
    place: Callable[[int], Region]
    gate_set: GateSet = natives.CZ
    device: cirq.Device | None = None
    """The `cirq.Device` that validates its circuits, if it has one."""
    calibration: Calibration | None = None
    """Its gates' errors and durations, if they are known."""
    processor: Any = None
    """Whose errors it has: cirq-google's name for a processor, a Qiskit `Target`, or else its
    `instructions`."""
    is_serial: bool = False
    """Whether it runs one gate at a time, so that its depth is its number of gates."""
    couplers: nx.DiGraph | None = None
    """The qubits that may be used, and the ordered pairs that can interact. An edge may name its
    own `gate_set`. None for a shape such as a line, which is as large as the circuit needs, and
    where any two qubits can interact."""
    qiskit_target: Any = None
    """The Qiskit `Target` that it was read from, if any."""
    qubits: tuple[cirq.Qid, ...] = ()
    """All its own, in order, whether they may be used or not. A shape has none."""
    instructions: Any = None
    """What a file calls its gates, as a backend knows them."""
    layout: str | None = None
    """The qubits that it is confined to, as text."""

    def numbering(self, used: Iterable[cirq.Qid]) -> tuple[dict[cirq.Qid, int], int]:
        """Each used qubit's number on the device, and how many numbers there are.

        Line qubits keep their own. Any others are counted in order: a grid's, row by row.
        """
        used = sorted(used)
        qubits = self.qubits or used
        numbers = [q.x for q in qubits if isinstance(q, cirq.LineQubit) and q.x >= 0]
        numbers = numbers if len(numbers) == len(qubits) else list(range(len(qubits)))
        known = dict(zip(qubits, numbers, strict=True))
        return {qubit: known[qubit] for qubit in used}, numbers[-1] + 1


def _coupled(
    name: str, couplers: nx.DiGraph, calibration: Calibration | None, **fields: Any
) -> Target:
    place = cache(partial(placement.best_region, couplers, calibration))
    return Target(name, place, couplers=couplers, calibration=calibration, **fields)


def from_google(name: str, processor: str) -> Target:
    device, gate_set, calibration = google.load(processor)
    assert device.metadata is not None
    qubits, couplers = tuple(sorted(device.metadata.qubit_set)), nx.DiGraph()
    couplers.add_nodes_from(qubits)
    couplers.add_edges_from(
        pair
        for pair in sorted(device.metadata.nx_graph.to_directed().edges)
        if frozenset(pair) in calibration.pair_errors
    )
    own = {"gate_set": gate_set, "device": device, "processor": processor, "qubits": qubits}
    return _coupled(name, couplers, calibration, **own)


def get_target(device: Any) -> Target:
    """Describe a device to the compiler.

    Args:
        device: A name, or `ibm:NAME`; a `cirq.Device` with `metadata`; a Qiskit backend or its
            `Target`; or couplers, as a list of edges, a NetworkX graph or a `CouplingMap`.

    Returns:
        Its native gates, its couplers and any calibration.
    """
    if isinstance(device, Target):
        return device
    if (target := qiskit.target_of(device)) is not None:
        return _from_qiskit(getattr(device, "name", None) or "qiskit", target)
    if isinstance(device, cirq.Device):
        return _from_device(device)
    if graphs.is_graph(device):
        couplers = graphs.couplers_of(device)
        return _from_edges(tuple(couplers), tuple(couplers.edges))
    if isinstance(device, str) and device.lower().startswith(IBM):
        return _ibm(ibm_name(device))
    if not isinstance(device, str) or device not in TARGETS:
        raise CompileError(f"unknown device {device!r}: choose from {', '.join(TARGETS)}")
    return _registered(device)


@cache
def _registered(name: str) -> Target:
    return TARGETS[name][1](name)


@cache
def _ibm(name: str) -> Target:
    return _from_qiskit(name, qiskit.ibm_backend(name).target)


def _from_qiskit(name: str, target: Any) -> Target:
    offers = list(qiskit.offers(target))
    found = from_offers(name, offers, target.num_qubits or 0, target.operation_names)
    processor = target if listed.has_errors(offers) else None
    return replace(found, processor=processor, qiskit_target=target)


def from_offers(
    name: str, offers: Sequence[listed.Offer], size: int, names: Iterable[str]
) -> Target:
    """For a device that lists its instructions, under these `names`. A `size` of 0 is no limit."""
    gate_set, couplers, calibration = listed.load(offers, size, names)
    qubits = tuple(cirq.LineQubit.range(size))
    if couplers is not None:
        return _coupled(name, couplers, calibration, gate_set=gate_set, qubits=qubits)

    def place(width: int) -> Region:
        _check_width(width, size or width, "the device")
        return placement.all_to_all(width)

    return Target(name, place, gate_set, calibration=calibration, qubits=qubits)


def _check_width(width: int, size: int, whose: str) -> None:
    if width > size:
        raise CompileError(
            f"the circuit needs {width} qubits and {whose} has {size}: give it more, or use fewer "
            "qubits or ancillas"
        )


def _from_device(device: cirq.Device) -> Target:
    name = type(device).__name__
    if (processor := google.processor_of(device)) is not None:
        # It may accept gates that it has no calibration for, and that its noise would pass over.
        return from_google(name, processor)
    gate_set, couplers, calibration, is_serial = probing.load(device)
    qubits = tuple(sorted(device.metadata.qubit_set))  # type: ignore[union-attr]
    own = {"gate_set": gate_set, "device": device, "is_serial": is_serial, "qubits": qubits}
    return _coupled(name, couplers, calibration, **own)


@lru_cache(maxsize=16)
def _from_edges(qubits: tuple[cirq.Qid, ...], edges: tuple[tuple[cirq.Qid, ...], ...]) -> Target:
    couplers = nx.DiGraph()
    couplers.add_nodes_from(qubits)
    couplers.add_edges_from(edges)
    name = f"graph-{len(qubits)}q-{hashlib.sha256(repr((qubits, edges)).encode()).hexdigest()[:6]}"
    return _coupled(name, couplers, None, qubits=qubits)


def label(qubit: cirq.Qid) -> str:
    """As a layout names it."""
    if isinstance(qubit, cirq.GridQubit):
        return f"{qubit.row}_{qubit.col}"
    return str(qubit.x if isinstance(qubit, cirq.LineQubit) else qubit)


@lru_cache(maxsize=16)
def confined(target: Target, qubits: frozenset[cirq.Qid]) -> Target:
    """The target with only these of its own qubits. A circuit takes the best of them."""
    whole = target.couplers
    if whole is None:
        whole = nx.complete_graph(sorted(qubits), nx.DiGraph)
    if broken := sorted(qubits - {*whole}):
        raise CompileError(
            f"{target.name} has no working gates or readout on {_listed(broken)}: choose others"
        )
    couplers = nx.DiGraph()
    couplers.add_nodes_from(sorted(qubits))
    couplers.add_edges_from(edge for edge in whole.edges(data=True) if {*edge[:2]} <= qubits)
    first, *rest = sorted(map(sorted, nx.weakly_connected_components(couplers)))
    if rest:
        near = sorted({n for qubit in first for n in nx.all_neighbors(whole, qubit)} - qubits)
        hint = f". Next to {_listed(first)} are {_listed(near)}" if near else ""
        raise CompileError(
            f"no working coupler of {target.name} joins {_listed(first)} to the rest: give "
            f"connected qubits{hint}"
        )

    @cache
    def place(width: int) -> Region:
        _check_width(width, len(qubits), "its layout")
        return placement.best_region(couplers, target.calibration, width)

    return replace(target, place=place, couplers=couplers, layout=_listed(sorted(qubits)))


def _listed(qubits: Iterable[cirq.Qid]) -> str:
    return ",".join(map(label, qubits))
