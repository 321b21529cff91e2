"""A Cirq circuit as the gates that a sparse state runs, on numbered wires."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import cirq

from qamc_backends.errors import BackendError
from qamc_backends.gates import narrow, simulated_matrix
from qamc_backends.matrices import PerGate
from qamc_backends.names import WIDEST_GATE
from qamc_backends.noise.paulis import Faulty, PauliChannel, Site
from qamc_backends.protocols import decomposes_exactly, gate_list, reflected_bits, y_angles
from qamc_backends.sparse.amplitudes import (
    Gradient,
    Layer,
    Moves,
    Muxed,
    Reflect,
    When,
    on_last_wire,
    on_wires,
    y_rotations,
)
from qamc_backends.sparse.erasures import next_uses, with_records, without_erasures
from qamc_backends.sparse.faults import SiteTable
from qamc_backends.sparse.fusing import fused
from qamc_backends.sparse.rows import Gate, placed

_NAMED: dict[cirq.Gate, str] = {
    cirq.X: "not",
    cirq.CNOT: "cnot",
    cirq.TOFFOLI: "toffoli",
    cirq.SWAP: "swap",
    cirq.H: "h",
    cirq.Z: "z",
    cirq.S: "s",
    cirq.T: "t",
    cirq.S**-1: "sdg",
    cirq.T**-1: "tdg",
    cirq.CZ: "cz",
    cirq.ResetChannel(): "reset",
}
_NAMED_TYPES = tuple(type(gate**0.5) for gate in _NAMED if cirq.has_unitary(gate))
_AND: list[Gate] = [
    *(("h", (2,)), ("t", (2,)), ("cnot", (0, 2)), ("cnot", (1, 2)), ("cnot", (2, 0))),
    *(("cnot", (2, 1)), ("tdg", (0,)), ("tdg", (1,)), ("t", (2,)), ("cnot", (2, 0))),
    *(("cnot", (2, 1)), ("h", (2,)), ("s", (2,))),
]
"""What the gate `and` is equal to, whatever its target holds."""
_MIDDLE = 5


@dataclass(frozen=True, eq=False)
class GateSequence:
    """One pass through some operations."""

    gates: list[Gate]
    sites: list[tuple[int, PauliChannel, tuple[int, ...]]]
    """Where a fault may come: the gates before it, its channel, and its wires."""

    @cached_property
    def hazards(self) -> list[float]:
        """After each site, less the logarithm of the chance that none so far had a fault."""
        return [0.0, *accumulate(channel.hazard for _, channel, _ in self.sites)]

    @cached_property
    def measures(self) -> bool:
        kinds = ("measure", "reset", "unand", "sweep")
        return any(kind in kinds or isinstance(kind, Gradient) for kind, _ in self.gates)

    @cached_property
    def mixed(self) -> set[int] | None:
        """The wires whose values its gates mix. None if it has a gate that no `Batch` runs."""
        found: set[int] = set()
        for kind, wires in self.gates:
            if isinstance(kind, str):
                if kind == "measure" or kind.startswith("if "):
                    return None
                found.update(wires if kind == "h" else ())
            elif isinstance(kind, Layer | Muxed) and len(wires) <= 16:
                found.update(wires if isinstance(kind, Layer) else wires[-1:])
            elif not isinstance(kind, Reflect | Gradient | Moves):
                return None
        return found

    @cached_property
    def site_table(self) -> SiteTable:
        return SiteTable.of(self.sites)

    @cached_property
    def outcomes(self) -> list[int]:
        """The wires that keep what it measures, other than to erase."""
        return [wires[1] for kind, wires in self.gates if kind == "measure"]


class Translator:
    """Writes the sequences of one circuit's operations. Its qubits take the first wires."""

    def __init__(self, qubits: Sequence[cirq.Qid], *, is_counted: bool = False) -> None:
        """If it `is_counted`, arithmetic takes the gates of a fault-tolerant machine."""
        self.wires: dict[object, int] = {qubit: wire for wire, qubit in enumerate(qubits)}
        self.flag = self._wire("whether a sweep found a 1")
        self._own = PerGate(lambda op: _own_gates(op, is_counted))

    def sequence(
        self, operations: Iterable[cirq.Operation], *, is_whole: bool = False
    ) -> GateSequence:
        """Unless it `is_whole`, later operations may read its outcomes, so none is an erasure."""
        found = _with_ands([gate for op in operations for gate in self.gates(op)])
        gates: list[Gate] = []
        sites: list[tuple[int, PauliChannel, tuple[int, ...]]] = []
        for kind, wires in fused(without_erasures(found) if is_whole else found):
            if isinstance(kind, PauliChannel):
                sites += [(len(gates), kind, wires)] * (kind.rate > 0)
                continue
            is_open = gates and not (sites and sites[-1][0] == len(gates))
            if is_open and isinstance(kind, Layer) and isinstance(gates[-1][0], Layer):
                layer, on = gates[-1]
                if wires[0] not in on:
                    gates[-1] = Layer(layer.matrices + kind.matrices), on + wires
                    continue
            gates.append((kind, wires))
        return GateSequence(gates, sites)

    def _wire(self, name: object) -> int:
        return self.wires.setdefault(name, len(self.wires))

    def gates(self, op: cirq.Operation) -> Iterator[Gate]:
        wires = [self.wires[qubit] for qubit in op.qubits]
        if isinstance(gate := op.gate, cirq.MeasurementGate):
            if len(wires) > 1 or gate.confusion_map or any(gate.invert_mask):
                raise BackendError("on the way, sparse measures only one qubit at a time, plainly")
            yield "measure", (*wires, self._wire(gate.key))
        elif isinstance(op.untagged, cirq.ClassicallyControlledOperation):
            gates = list(self.gates(op.without_classical_controls()))
            for condition in op.classical_controls:
                if not isinstance(condition, cirq.KeyCondition) or condition.index != -1:
                    raise BackendError(f"sparse cannot read the condition {condition}")
                record = self._wire(str(condition.key))
                gates = [(_conditioned(kind), (record, *on)) for kind, on in gates]
            yield from gates
        elif (own := self._own(op)) is not None:
            gates, records = own
            yield from placed(gates, [*wires, *map(self._wire, range(records)), self.flag])
        else:
            # A loop within a loop has no gate, and is taken apart like any other composite.
            parts = list(narrow([op], lambda part: part is not op))
            if any(part is op for part in parts):
                raise BackendError(f"sparse cannot run {op}: write it as smaller gates")
            yield from (gate for part in parts for gate in self.gates(part))


def _conditioned(kind: object) -> object:
    if isinstance(kind, PauliChannel):
        raise BackendError("sparse cannot run noise that depends on an outcome")
    return f"if {kind}" if isinstance(kind, str) else When(kind)


def _own_gates(op: cirq.Operation, is_counted: bool) -> tuple[list[Gate], int] | None:
    """On its qubits' places, then so many records, and last the flag. None for a composite."""
    gate, wires = op.gate, tuple(range(len(op.qubits)))
    faults, gate = (gate.sites, gate.gate) if isinstance(gate, Faulty) else ({}, gate)
    if any(qubit.dimension != 2 for qubit in op.qubits) or cirq.is_parameterized(gate):
        raise BackendError(f"sparse takes numeric gates on qubits, and not {op}")
    if (gates := _block_gates(gate, wires, is_counted)) is None:
        return None if (kind := _kind(op)) is None else ([(kind, wires)], 0)
    measured = {on[0]: None for kind, on in gates if kind == "measure"}
    if measured:
        records = dict(zip(measured, range(len(wires), 2 * len(wires)), strict=False))
        gates = without_erasures(with_records(gates, [records.get(wire, 0) for wire in wires]))
        if any(kind == "measure" for kind, _ in gates):
            raise BackendError(f"{gate!r} measures a qubit, and does not then erase it")
    return [each for gate in gates for each in _with_faults(gate, faults, len(wires))], len(
        measured
    )


def _with_faults(gate: Gate, sites: Mapping[str, Sequence[Site]], own: int) -> Iterator[Gate]:
    """A record is no qubit, and has none."""
    yield gate
    kind, wires = gate
    for channel, places in sites.get(kind, ()) if sites and max(wires) < own else ():
        yield channel, tuple(wires[place] for place in places)


def _block_gates(gate: object, wires: tuple[int, ...], is_counted: bool) -> list[Gate] | None:
    """For a gate that has one of `protocols`."""
    if bits := reflected_bits(gate):
        return [(Reflect(bits), wires[: len(bits)])]
    if (gates := gate_list(gate, fault_tolerant=is_counted)) is None:
        angles = y_angles(gate)
        return None if angles is None else [(on_last_wire(y_rotations(angles)), wires)]
    if any(kind.startswith("rz ") for kind, _ in gates):
        return [(Gradient(tuple(_gradient_angle(gates, wire) for wire in wires)), wires)]
    return [(kind, (*on, -1) if kind == "sweep" else on) for kind, on in gates]


def _gradient_angle(gates: list[Gate], wire: int) -> float:
    """That of the rotation which follows the wire's Hadamard."""
    match [kind.split() for kind, on in gates if wire in on]:
        case [["h"]]:
            return 0.0
        case [["h"], ["rz", halvings]]:
            return -math.pi / 2 ** int(halvings)
    raise BackendError("a gate list with rotations must prepare a phase-gradient register")


def _kind(op: cirq.Operation) -> object | None:
    gate = op.gate
    if isinstance(gate, (*_NAMED_TYPES, cirq.ResetChannel)) and gate in _NAMED:
        return _NAMED[gate]
    if gate is None or len(op.qubits) > WIDEST_GATE or decomposes_exactly(gate):
        return None
    if (matrix := simulated_matrix(op)) is None:
        return PauliChannel.of(op)
    return on_wires(matrix)


def _with_ands(gates: list[Gate]) -> list[Gate]:
    """Moments leave many of these half done at once, which would multiply the states."""
    if not any(kind == "tdg" for kind, _ in gates):
        return gates
    following = next_uses(wires for _, wires in gates)
    changed: dict[int, list[Gate]] = {}
    for start, (kind, wires) in enumerate(gates):
        if kind != "h" or start in changed:
            continue
        places, names, latest = [start], {2: wires[0]}, {2: start}
        for wanted, roles in _AND[1:]:
            nexts = {
                following.get((names[role], latest[role]), 0) for role in roles if role in names
            }
            if len(nexts) > 1 or not (at := nexts.pop()) or gates[at][0] != wanted:
                break
            pairs = zip(roles, gates[at][1], strict=True)
            if any(names.setdefault(role, wire) != wire for role, wire in pairs):
                break
            places.append(at)
            latest |= dict.fromkeys(roles, at)
        else:
            changed |= {at: [] for at in places}
            changed[places[_MIDDLE]] = [("and", (names[0], names[1], names[2]))]
    return [each for at, gate in enumerate(gates) for each in changed.get(at, (gate,))]
