"""Compiling with tket, by the passes that its own backends use at optimisation level 2."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from qamc_compile.errors import CompileError
from qamc_compile.external.chip import Chip, Gate, Listing, entangler_of, is_same
from qamc_compile.ops import euler_angles

_ENTANGLERS = ("CZ", "CX", "ECR")
_ONE_QUBIT_SETS = ("TK1", "Rz SX X", "Rz SX", "Rz PhasedX", "Rz Rx", "Rx Ry")
"""Those that tket can rebase to. A device is offered as the first that it has all of."""
_ANGLES = {"TK1": 3, "PhasedX": 2, "Rx": 1, "Ry": 1, "Rz": 1}
_PLACEMENT_MILLISECONDS = 30_000
"""Long enough that the search ends by its count of matches, and so alike on every machine."""


def by_tket(source: Listing, width: int, chip: Chip, seed: int) -> Listing:
    """None of these passes draws random numbers, so the seed is not used."""
    circuit = _circuit(source, width)
    for each in _passes(chip):
        each.apply(circuit)
    return _read(circuit, chip)


def _circuit(source: Listing, width: int) -> Any:
    from pytket.circuit import Circuit, OpType

    circuit = Circuit(width, len(source.measured))
    for wires, matrix, _ in source.gates:
        if len(wires) == 2:
            circuit.CZ(*wires)
            continue
        before, tilt, after = (angle / math.pi for angle in euler_angles(matrix))
        circuit.add_gate(OpType.U3, [tilt, after, before], wires)
    for bit, wire in enumerate(source.measured):
        circuit.Measure(wire, bit)
    return circuit


def _passes(chip: Chip) -> Iterator[Any]:
    from pytket import passes
    from pytket.circuit import OpType

    yield passes.FullPeepholeOptimise()
    is_directed = any(pair[::-1] not in chip.couplers for pair in chip.couplers)
    architecture, placement = _placement(chip)
    if chip.needs_routing or is_directed or chip.target.couplers is not None:
        yield passes.CXMappingPass(architecture, placement, directed_cx=False, delay_measures=True)
        yield passes.KAKDecomposition(allow_swaps=False)
        yield passes.CliffordSimp(allow_swaps=False)
        yield passes.SynthesiseTket()
    own = entangler_of(chip.target.gate_set)[0]
    entangler = next((name for name in _ENTANGLERS if is_same(_sample(name), own)), "CZ")
    if is_directed and entangler != "CZ":
        yield passes.DecomposeSwapsToCXs(architecture, respect_direction=True)
        yield passes.SquashTK1()
    sets = (names.split() for names in _ONE_QUBIT_SETS)
    names = next((s for s in sets if all(chip.kind_of(_sample(n)) for n in s)), ["TK1"])
    singles = {getattr(OpType, name) for name in names}
    yield passes.AutoRebase({getattr(OpType, entangler), *singles})
    yield passes.RemoveRedundancies()
    yield passes.AutoSquash(singles)
    yield passes.RemoveRedundancies()


def _placement(chip: Chip) -> tuple[Any, Any]:
    from pytket.architecture import Architecture
    from pytket.placement import GraphPlacement, NoiseAwarePlacement
    from pytket.unit_id import Node

    architecture = Architecture([(Node(a), Node(b)) for a, b in chip.couplers])
    links = {(Node(a), Node(b)): chip.error((a, b)) or 0.0 for a, b in chip.couplers}
    if not any(links.values()):
        return architecture, GraphPlacement(architecture, timeout=_PLACEMENT_MILLISECONDS)
    nodes, readouts = (
        {Node(wire): chip.error((wire,), readout=is_read) or 0.0 for wire in chip.wires.values()}
        for is_read in (False, True)
    )
    return architecture, NoiseAwarePlacement(
        architecture, nodes, links, readouts, timeout=_PLACEMENT_MILLISECONDS
    )


def _read(circuit: Any, chip: Chip) -> Listing:
    kind_of = cache(lambda name: chip.kind_of(_sample(name)))
    gates, measured = list[Gate](), dict[int, int]()
    for command in circuit.get_commands():
        op, wires = command.op, tuple(qubit.index[0] for qubit in command.qubits)
        if not set(wires).isdisjoint(measured.values()):
            raise CompileError(f"it has {op} on {chip.named(wires)} after a measurement")
        if (name := op.type.name) == "Measure":
            measured[command.bits[0].index[0]] = wires[0]
        else:
            gates.append(Gate(wires, op.get_unitary(), kind_of(name) if len(wires) == 1 else None))
    return Listing(gates, tuple(wire for _, wire in sorted(measured.items())))


@cache
def _sample(name: str) -> np.ndarray:
    """The matrix of a kind of gate, at angles that are in no way special."""
    from pytket.circuit import Op, OpType

    angles = [0.23, 0.61, -0.87][: _ANGLES.get(name, 0)]
    return Op.create(getattr(OpType, name), angles).get_unitary()
