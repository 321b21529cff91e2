"""Choosing which of a device's qubits to use."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import cirq
import networkx as nx

from qamc_compile.errors import CompileError
from qamc_compile.natives import GateSet

_GATES_TO_A_READOUT = 30
"""About how many entanglers a circuit has for each qubit that it measures."""


@dataclass(frozen=True)
class Region:
    """The qubits behind wires 0, 1, ..., and the ordered pairs of wires that can interact."""

    qubits: tuple[cirq.Qid, ...]
    edges: frozenset[tuple[int, ...]] | None = None
    """None if every pair can."""
    gate_sets: Mapping[tuple[int, ...], GateSet] = field(default_factory=dict)
    """For the pairs whose entangler is not the target's usual one."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """Error rates for placement, and durations in nanoseconds. Unknown errors are left out."""

    pair_errors: Mapping[frozenset[cirq.Qid], float]
    qubit_errors: Mapping[cirq.Qid, float]
    one_qubit_ns: float
    two_qubit_ns: float
    measurement_ns: float
    readout_errors: Mapping[cirq.Qid, float] = field(default_factory=dict)
    gate_ns: Mapping[str, float] = field(default_factory=dict)
    """By the name of a native one-qubit gate, where a rotation takes several. A gate that is not
    here lasts `one_qubit_ns`."""


def all_to_all(width: int) -> Region:
    return Region(tuple(cirq.LineQubit.range(width)))


def line(width: int) -> Region:
    return region_of(nx.path_graph(cirq.LineQubit.range(width)).to_directed())


def grid(width: int) -> Region:
    """The first cells of the smallest square lattice that holds `width`."""
    qubits = cirq.GridQubit.square(math.ceil(math.sqrt(width)))[:width]
    return region_of(nx.DiGraph({q: [n for n in qubits if q.is_adjacent(n)] for q in qubits}))


def best_region(couplers: nx.DiGraph, calibration: Calibration | None, width: int) -> Region:
    """A connected set of qubits that is compact, to save swaps, and well calibrated.

    A set is grown greedily from each qubit, and the one with the least expected error is kept.
    """
    graph = couplers.to_undirected()
    calibration = calibration if calibration and any(calibration.pair_errors.values()) else None
    largest = max(map(len, nx.connected_components(graph)), default=0)
    if width > largest:
        raise CompileError(
            f"the circuit needs {width} connected qubits and the device has {largest}: "
            "use fewer qubits or ancillas, or a larger device"
        )
    if calibration is None and couplers.number_of_edges() == len(graph) * (len(graph) - 1):
        # Every pair is coupled, and none is known to be better.
        return region_of(couplers.subgraph(sorted(graph)[:width]))
    worst = max(calibration.pair_errors.values()) if calibration else 0.0
    distance = dict(nx.all_pairs_shortest_path_length(graph))

    def error(qubits: list[cirq.Qid]) -> float:
        """Roughly, the error of a gate between two of the qubits, its swaps included."""
        spread = sum(distance[a][b] for a in qubits for b in qubits)
        if calibration is None or len(qubits) == 1:
            return spread
        pairs = [frozenset((a, b)) for a in qubits for b in graph[a] if b in qubits]
        two_qubit = sum(calibration.pair_errors.get(pair, worst) for pair in pairs) / len(pairs)
        one_qubit = sum(calibration.qubit_errors.get(q, 0.0) for q in qubits) / len(qubits)
        readout = sum(calibration.readout_errors.get(q, 0.0) for q in qubits) / len(qubits)
        return spread * (two_qubit + 2 * one_qubit + readout / _GATES_TO_A_READOUT)

    def grow(seed: cirq.Qid) -> list[cirq.Qid]:
        chosen = [seed]
        while len(chosen) < width:
            border = sorted({n for q in chosen for n in graph[q]} - set(chosen))
            chosen = min(([*chosen, q] for q in border), key=error)
        return chosen

    seeds = [q for q in sorted(graph) if len(distance[q]) >= width]
    return region_of(couplers.subgraph(min(map(grow, seeds), key=error)))


def region_of(couplers: nx.DiGraph) -> Region:
    """A coupler may name its own `gate_set`."""
    qubits = tuple(sorted(couplers))
    edges: dict[tuple[int, ...], GateSet | None] = {
        (qubits.index(a), qubits.index(b)): own for a, b, own in couplers.edges(data="gate_set")
    }
    return Region(qubits, frozenset(edges), {pair: own for pair, own in edges.items() if own})
