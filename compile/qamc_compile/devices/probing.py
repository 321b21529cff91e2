"""A `cirq.Device`'s gates and couplers, found by asking it about each kind that we can write."""

from __future__ import annotations

import importlib.util
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import product
from operator import or_
from typing import Any

import cirq
import networkx as nx
import numpy as np

from qamc_compile import google, natives
from qamc_compile.bases import Basis, Rotation, fixed_gate
from qamc_compile.bloch import rotation
from qamc_compile.devices import gates
from qamc_compile.devices.gates import OneQubitGates
from qamc_compile.errors import CompileError
from qamc_compile.natives import GateSet
from qamc_compile.placement import Calibration

Accepts = Callable[[Sequence[cirq.Operation]], bool]
_SAMPLES = [cirq.testing.random_unitary(2, random_state=seed) for seed in range(6)]


def load(device: cirq.Device) -> tuple[GateSet, nx.DiGraph, Calibration | None, bool]:
    """The last is whether it runs one gate at a time."""
    name = type(device).__name__
    if device.metadata is None or not device.metadata.qubit_set:
        raise CompileError(f"{name} has no metadata: give it a cirq.DeviceMetadata with its qubits")
    qubits = sorted(device.metadata.qubit_set)
    # IonQ's device holds a list of pairs, in place of a graph.
    graph = device.metadata.nx_graph
    pairs = sorted((graph if isinstance(graph, nx.Graph) else nx.Graph(graph)).to_directed().edges)
    bases = (_basis(qubits, accepts) for accepts in _judges(device, [qubits[:1]]))
    if (found := next(filter(None, bases), None)) is None:
        raise CompileError(
            f"{name}'s one-qubit gates cannot make every rotation. It must accept, and its "
            "metadata's gateset must hold, PhasedXZ; PhasedX; rotations about two of X, Y and Z; "
            "or rotations about one, with a quarter turn such as √X or H"
        )
    basis, samples, qubits = found
    pairs = [pair for pair in pairs if {*pair} <= {*qubits}]
    if not pairs:
        raise CompileError(f"{name} has no couplers: give them in its metadata's graph")
    judges = _judges(device, pairs)
    for accepts, (gate, gate_set) in ((j, each) for j in judges for each in _entanglers(device)):
        if coupled := [pair for pair in pairs if accepts([gate.on(*pair)])]:
            couplers = nx.DiGraph()
            couplers.add_nodes_from(qubits)
            couplers.add_edges_from(coupled)
            together = [next(iter(samples.values())).on(each) for each in coupled[0]]
            calibration = _durations(device, basis, samples, gate.on(*coupled[0]))
            is_serial = not validates(device, together)
            return replace(gate_set(), basis=basis), couplers, calibration, is_serial
    offered = dict.fromkeys(repr(each.entangler) for each in _usual_gate_sets())
    raise CompileError(
        f"{name} must accept one of {', '.join(offered)}, iSWAP or a root of CZ. For any other "
        "entangler, such as an fSim, put the gate itself in a cirq.GridDeviceMetadata's gateset"
    )


def validates(device: cirq.Device, operations: Iterable[cirq.Operation]) -> bool:
    try:
        device.validate_circuit(cirq.Circuit(operations))
    except (ValueError, TypeError, NotImplementedError, AssertionError):
        return False
    return True


def _declared(device: cirq.Device) -> cirq.Gateset | None:
    found = (getattr(each, "gateset", None) for each in (device.metadata, device))
    return next((each for each in found if isinstance(each, cirq.Gateset) and each.gates), None)


def _judges(device: cirq.Device, places: Sequence[Sequence[cirq.Qid]]) -> Iterator[Accepts]:
    """A gate should be both valid and declared. Failing that, a validator that tells gates apart
    knows best; one that takes any matrix on these `places` says nothing."""
    valid = partial(validates, device)
    if (declared := _declared(device)) is not None:
        yield lambda operations: all(op in declared for op in operations) and valid(operations)
        stranger = cirq.MatrixGate(cirq.testing.random_unitary(2 ** len(places[0]), random_state=0))
        if any(valid([stranger.on(*place)]) for place in places):
            return
    yield valid


def _basis(
    qubits: list[cirq.Qid], accepts: Accepts
) -> tuple[Basis, dict[str, cirq.Gate], list[cirq.Qid]] | None:
    """With a gate of each native kind, and the qubits that have them. It is the best of those
    that the most qubits can run."""
    kinds = list(_one_qubit_kinds())

    def takes(qubit: cirq.Qid, kind: int) -> bool:
        return all(accepts([gate.on(qubit)]) for gate in kinds[kind][1])

    def joined(some: Iterable[int]) -> OneQubitGates:
        return reduce(or_, (kinds[at][0] for at in some), OneQubitGates())

    if all(takes(qubit, 0) for qubit in qubits):
        own = dict.fromkeys(qubits, frozenset([0]))
    else:
        own = {q: frozenset(at for at in range(len(kinds)) if takes(q, at)) for q in qubits}
    common = frozenset.intersection(*own.values())
    options = [
        each for each in dict.fromkeys([common, *own.values()]) if joined(sorted(each)).basis()
    ]
    if not options:
        return None
    best = sorted(max(options, key=lambda some: sum(some <= each for each in own.values())))
    whole = joined(best).basis()
    assert whole is not None
    able = [qubit for qubit in qubits if own[qubit].issuperset(best)]
    usual = (
        basis
        for basis in natives.ONE_QUBIT_BASES
        if all(accepts([g.on(able[0])]) for m in _SAMPLES for g in gates.uniform_gates(basis, m))
    )
    samples = {gates.native_names(kinds[at][0])[0]: kinds[at][1][0] for at in reversed(best)}
    return gates.widened(next(usual, whole), whole), samples, able


def _one_qubit_kinds() -> Iterator[tuple[OneQubitGates, list[cirq.Gate]]]:
    """Each with the gates that a device must accept to have it."""
    for kind in OneQubitGates(has_any=True), OneQubitGates(has_planar=True):
        basis = kind.basis()
        assert basis is not None
        yield kind, [gate for matrix in _SAMPLES for gate in gates.uniform_gates(basis, matrix)]
    for axis, lowest in product((2, 1, 0), gates.LOWEST_ANGLES[:2]):
        turn, shares = Rotation(axis, lowest), (0.37, 1e-6, 0.61, 1 - 1e-6)
        samples = [turn.native.of(rotation(axis, lowest + math.tau * each)) for each in shares]
        yield OneQubitGates(rotations=(turn,)), samples
    # A device may tell apart gates that differ only in their type, or in a global phase.
    fixed = [
        form
        for power in (0.5, 1, -0.5)
        for phase, turn in enumerate((cirq.rx, cirq.ry))
        for form in (turn(math.pi * power), cirq.PhasedXPowGate(phase_exponent=phase / 2) ** power)
    ]
    for gate in (*gates.NAMED_CLIFFORDS, *fixed):
        yield OneQubitGates(cliffords=(gate,)), [gate]


def _usual_gate_sets() -> list[GateSet]:
    has_google = importlib.util.find_spec("cirq_google")
    return [*natives.portable_gate_sets(), *([google.sycamore_gate_set()] if has_google else [])]


def _entanglers(device: cirq.Device) -> Iterator[tuple[cirq.Gate, Callable[[], GateSet]]]:
    """Those to ask it about, best first. Recipes are searched for only once one is accepted."""
    for known in _usual_gate_sets():
        yield known.entangler, partial(replace, known)
    declared = _declared(device)
    named = [
        gate
        for family in (declared.gates if declared else ())
        for gate in getattr(family, "gates_to_accept", None) or [family.gate]
        if isinstance(gate, cirq.Gate) and cirq.num_qubits(gate) == 2 and cirq.has_unitary(gate)
    ]
    strengths = [(gates.strength(cirq.unitary(g)), g) for g in (*sorted(named, key=repr), *_COMMON)]
    for strength, gate in sorted(strengths, key=lambda each: -each[0]):
        if strength:
            yield gate, partial(_gate_set, gate)


_SHARES = (1, 1 / 2, 1 / 3, 1 / 4, 1 / 6, 1 / 8, 2 / 3, 3 / 4, *(n / 10 for n in range(9, 0, -1)))
_SIGNED = [sign * share for share in _SHARES for sign in (1, -1)]
_COMMON = [
    cirq.FSimGate(0, math.pi),
    *(gate**share for gate in (cirq.ISWAP, cirq.CZ, cirq.CNOT, cirq.SWAP) for share in _SIGNED),
    *(gate ** (share / 2) for gate in (cirq.XX, cirq.YY, cirq.ZZ) for share in _SIGNED),
    *(
        cirq.FSimGate(math.pi * swap, math.pi * phase)
        for swap in (1 / 2, -1 / 2, 1 / 4, -1 / 4, 1 / 3, 1 / 6, 0)
        for phase in (0, *_SHARES[:6])
    ),
    cirq.PhasedFSimGate(0, phi=math.pi),
    cirq.PhasedISwapPowGate(phase_exponent=0),
    cirq.givens(math.pi / 4),
]
"""What a device that declares no gates, or only their types, may well accept."""


def _gate_set(gate: cirq.Gate) -> GateSet:
    name = getattr(gate, "_name", None) or fixed_gate(gate).name.removesuffix("Pow").upper()
    name = (
        name if gate in (cirq.ISWAP, cirq.CZ) or not isinstance(gate, cirq.EigenGate) else str(gate)
    )
    # A gate that defines equality may have no hash to be remembered by.
    search = natives.gate_set_of if isinstance(gate, Hashable) else natives.gate_set_of.__wrapped__
    return search(name, gate)


def _durations(
    device: cirq.Device, basis: Basis, samples: Mapping[str, cirq.Gate], entangler: cirq.Operation
) -> Calibration | None:
    """None unless it states those of its entangler and its pulses. Z rotations may be virtual."""
    stated: Mapping[Any, cirq.Duration] = getattr(device.metadata, "gate_durations", None) or {}

    def lasts(op: cirq.Operation) -> float | None:
        # A family of one gate, such as X, says more than that of its type.
        families = sorted((f for f in stated if op in f), key=lambda f: isinstance(f.gate, type))
        return float(stated[families[0]].total_nanos()) if families else None

    qubit = entangler.qubits[0]
    found = {"Rz": 0.0} | {n: ns for n, g in samples.items() if (ns := lasts(g(qubit))) is not None}
    pulses = {native.name for native, _ in basis.uniform(np.eye(2))}
    if (two_qubit_ns := lasts(entangler)) is None or not pulses <= found.keys():
        return None
    measurement_ns = lasts(cirq.measure(qubit)) or 0.0
    one_qubit_ns = gates.uniform_ns(basis, found)
    return Calibration({}, {}, one_qubit_ns, two_qubit_ns, measurement_ns, gate_ns=found)
