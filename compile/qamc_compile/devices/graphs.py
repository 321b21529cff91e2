"""Couplers that are given alone: as edges, a NetworkX graph or a Qiskit `CouplingMap`."""

from __future__ import annotations

import sys
from collections.abc import Collection, Mapping
from numbers import Integral
from typing import Any

import cirq
import networkx as nx
import numpy as np

from qamc_compile.errors import CompileError


def is_graph(value: object) -> bool:
    """A list of two lists of edges is not one, but a tuple of two cells of a grid is an edge."""
    if isinstance(value, nx.Graph) or _is_coupling_map(value):
        return True
    is_edges = isinstance(value, nx.reportviews.OutEdgeView) or (
        isinstance(value, Collection) and not isinstance(value, str | Mapping)
    )
    return is_edges and len(value) > 0 and all(map(_is_edge, value))  # type: ignore[arg-type,call-overload]


def _is_coupling_map(value: object) -> bool:
    transpiler = sys.modules.get("qiskit.transpiler")
    return transpiler is not None and isinstance(value, transpiler.CouplingMap)


def _is_edge(pair: Any) -> bool:
    if not isinstance(pair, list | tuple | set | frozenset | np.ndarray) or len(pair) != 2:
        return False
    ends = (int, np.integer, float, str, cirq.Qid, *[tuple] * (not isinstance(pair, list)))
    return all(isinstance(end, ends) for end in pair)


def couplers_of(graph: Any) -> nx.DiGraph:
    """Each edge goes both ways, unless it is of a directed graph or a `CouplingMap`."""
    if _is_coupling_map(graph):
        graph = nx.DiGraph({q: list(graph.neighbors(q)) for q in graph.physical_qubits})
    elif not isinstance(graph, nx.Graph):
        graph = nx.Graph([tuple(edge) for edge in graph])
    qubits = {node: _qubit(node) for node in graph}
    if loop := next(nx.selfloop_edges(graph), None):
        raise CompileError(f"the edge {loop} joins a qubit to itself")
    if not graph.number_of_edges():
        raise CompileError("the graph has no edges: give one for each coupler")
    couplers = nx.DiGraph()
    couplers.add_nodes_from(sorted(qubits.values()))
    couplers.add_edges_from(sorted((qubits[a], qubits[b]) for a, b in graph.to_directed().edges()))
    return couplers


def _qubit(node: object) -> cirq.Qid:
    match node:
        case cirq.Qid(dimension=2):
            return node
        case Integral() if int(node) >= 0:
            return cirq.LineQubit(int(node))
        case (Integral() as row, Integral() as column):
            return cirq.GridQubit(int(row), int(column))
        case str():
            return cirq.NamedQubit(node)
    raise CompileError(
        f"{node!r} is not a qubit: give a whole number from 0, a (row, column), a name or "
        "a cirq.Qid"
    )
