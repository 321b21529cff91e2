"""Compiling with Cirq's own router and transformers."""

from __future__ import annotations

import cirq
import networkx as nx
import numpy as np

from qamc_compile.bases import PHASED_XZ
from qamc_compile.external.chip import Chip, Listing
from qamc_compile.external.reading import gate_of


def by_cirq(source: Listing, width: int, chip: Chip, seed: int) -> Listing:
    """None of these draws random numbers, so the seed is not used."""
    qubits = chip.qubits[:width]
    circuit = cirq.Circuit(
        gate.on(*(qubits[wire] for wire in wires))
        for wires, matrix, _ in source.gates
        for gate in _gates(matrix)
    )
    measured = [qubits[wire] for wire in source.measured]
    if chip.needs_routing:
        graph = nx.Graph([(chip.qubits[a], chip.qubits[b]) for a, b in chip.couplers])
        # The router places only the qubits that the circuit names.
        circuit.append(cirq.I.on_each(measured))
        circuit, placed, moved = cirq.RouteCQC(graph).route_circuit(circuit)  # type: ignore[assignment]
        measured = [moved[placed[qubit]] for qubit in measured]
    circuit = cirq.optimize_for_target_gateset(circuit, gateset=_gateset(chip), max_num_passes=None)
    gates = [gate_of(op, chip.wires) for op in circuit.all_operations() if op.qubits]
    return Listing(gates, tuple(chip.wires[qubit] for qubit in measured))


def _gates(matrix: np.ndarray) -> list[cirq.Gate]:
    if len(matrix) == 4:
        return [cirq.CZ]
    return [kind.of(part) for kind, part in PHASED_XZ.shortest(matrix)]


def _gateset(chip: Chip) -> cirq.CompilationTargetGateset:
    gate_set = chip.target.gate_set
    if gate_set.name == "SYC":
        import cirq_google

        return cirq_google.SycamoreTargetGateset()
    if gate_set.entangler in (cirq.SQRT_ISWAP, cirq.SQRT_ISWAP_INV):
        return cirq.SqrtIswapTargetGateset(use_sqrt_iswap_inv=gate_set.entangler != cirq.SQRT_ISWAP)
    return cirq.CZTargetGateset(preserve_moment_structure=False)
