"""A device that lists its instructions, as a Qiskit `Target` or a file does.

Its qubit i is `cirq.LineQubit(i)`, and its gates have the names that Qiskit gives them.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import combinations, permutations, product
from operator import or_
from typing import Any

import cirq
import networkx as nx
import numpy as np

from qamc_compile.bases import Basis, Rotation
from qamc_compile.devices import gates
from qamc_compile.devices.gates import OneQubitGates
from qamc_compile.entanglers import MOST_USES
from qamc_compile.errors import CompileError
from qamc_compile.natives import GateSet
from qamc_compile.placement import Calibration

_AXES = {"rx": 0, "ry": 1, "rz": 2, "p": 2, "u1": 2}
_TURNS = ("rz", "p", "u1")
_USUAL_BASES = (
    ("u",),
    *(("sx", turn) for turn in _TURNS),
    ("u3",),
    *((tilt, turn) for turn in _TURNS for tilt in ("ry", "rx", "r")),
)
"""In order of preference. A qubit that lacks one of these gates is left out."""
_USUAL_ENTANGLERS = ("cz", "ecr", "cx", "rxx", "rzz")
_STRONGEST = {
    **dict.fromkeys(("rxx", "ryy", "rzz", "rzx"), math.pi / 2),
    **dict.fromkeys(("cp", "cu1", "crx", "cry", "crz"), math.pi),
    **dict.fromkeys(("xx_plus_yy", "xx_minus_yy"), -math.pi),
}
"""The first angle at which each gate entangles most."""
TUNABLE = frozenset({*_AXES, "r", "u", "u2", "u3", *_STRONGEST})
"""The gates that may have a free angle."""
_QUARTER_TURNS = [turns * math.pi / 2 for turns in range(-4, 5)]
_Pairs = dict[tuple[cirq.Qid, ...], Any]


@dataclass(frozen=True, eq=False)
class Offer:
    """One of a device's instructions: a gate on one or two qubits, or `measure`."""

    name: str
    places: Mapping[tuple[int, ...] | None, Any]
    """Where it acts, with None for anywhere. Each has an `error` and a `duration`, or is None."""
    kind: str | None = None
    width: int = 0
    angles: tuple[float | None, ...] = ()
    """None for each that is free."""
    matrix: Callable[[Sequence[float]], np.ndarray] = lambda _: np.eye(2)
    allows: Callable[[list[float]], bool] = lambda _: True

    def works_on(self, *numbers: int) -> bool:
        """An error of 1 is how a calibration marks what is out of service."""
        return (numbers in self.places or None in self.places) and _error(self.at(*numbers)) < 1

    def at(self, *numbers: int) -> Any:
        return self.places.get(numbers, self.places.get(None))

    @cached_property
    def one_qubit_gates(self) -> OneQubitGates:
        """A rotation whose bounds are less than a turn apart gives only its quarter turns."""
        if all(angle is None for angle in self.angles):
            tilts = [(0.0, math.pi)] if self.kind in ("u", "u3", "r") else []
            for lowest in product(gates.LOWEST_ANGLES, repeat=len(self.angles) - len(tilts)):
                ranges = [*tilts, *((each, each + math.tau) for each in lowest)]
                if not all(self.allows(list(ends)) for ends in zip(*ranges, strict=True)):
                    continue
                if self.kind in _AXES:
                    return OneQubitGates(rotations=(Rotation(_AXES[self.kind], lowest[0]),))
                if tilts:
                    return OneQubitGates(has_any=self.kind != "r", has_planar=self.kind == "r")
        found = (gates.clifford_of(self.matrix(each)) for each in self._allowed(_QUARTER_TURNS))
        return OneQubitGates(cliffords=tuple(dict.fromkeys(filter(None, found))))

    @cached_property
    def entangler(self) -> np.ndarray | None:
        """At the angle, of those allowed, at which the fewest make a CZ."""
        if None not in self.angles:
            return self.matrix(self.angles)  # type: ignore[arg-type]
        best = _STRONGEST[str(self.kind)]
        shares = (best / uses * sign for uses in range(1, MOST_USES + 1) for sign in (1, -1))
        steps = sorted((math.pi * at / 128 for at in range(-256, 257)), key=lambda a: abs(a - best))
        first = [*shares, *steps] if self.angles[0] is None else [self.angles[0]]
        rest = [angle or 0.0 for angle in self.angles[1:]]
        return next((self.matrix([a, *rest]) for a in first if self.allows([a, *rest])), None)

    def _allowed(self, values: Sequence[float]) -> Iterator[list[float]]:
        choices = product(*(values if own is None else [own] for own in self.angles))
        return filter(self.allows, map(list, choices))


def load(
    offers: Sequence[Offer], size: int, names: Iterable[str]
) -> tuple[GateSet, nx.DiGraph | None, Calibration | None]:
    """Of a device with `size` qubits. No couplers means that any two qubits can interact.

    `names` are those of all its instructions, for a refusal.
    """
    singles = {each.name: each for each in offers if each.width == 1}
    measure = next((each for each in offers if each.name == "measure"), Offer("", {None: None}))
    needed, entanglers = _needed(singles, size), _entanglers(offers)
    if not needed or not entanglers:
        lack = _NO_ENTANGLER if needed else _NO_BASIS
        raise CompileError(f"{lack}. This device has {', '.join(sorted(names))}")
    numbers = [q for q in range(size) if all(each.works_on(q) for each in (*needed, measure))]
    usable = [each for each in singles.values() if all(map(each.works_on, numbers))]
    basis = gates.widened(_basis(needed), _basis([*needed, *usable]))
    gate_set = replace(_gate_set(entanglers[0]), basis=basis)
    couplers = nx.DiGraph()
    couplers.add_nodes_from(map(cirq.LineQubit, numbers))
    is_free = None in entanglers[0].places and len(numbers) == size
    pairs: _Pairs = {(): entanglers[0].at()} if is_free else _coupled(entanglers, couplers)
    if not pairs:
        raise CompileError("it has no coupler in service between two qubits that have its gates")
    calibration = _calibration(basis, needed, usable, measure, couplers, pairs)
    return gate_set, None if is_free else couplers, calibration


_NO_BASIS = (
    "its one-qubit gates cannot make every rotation. These can: u; r; two of rx, ry and rz; or one "
    "of those with a quarter turn such as sx or h. A free angle's bounds must span a full turn"
)
_NO_ENTANGLER = (
    "it needs one of cz, ecr, cx, iswap and rzz, or any other two-qubit gate that entangles. A "
    "gate of your own needs fixed angles, and a matrix or a definition"
)


def _basis(offers: Iterable[Offer]) -> Any:
    return reduce(or_, (each.one_qubit_gates for each in offers), OneQubitGates()).basis()


def _needed(singles: Mapping[str, Offer], size: int) -> Sequence[Offer]:
    """The fewest gates that make any rotation."""
    usual = ([singles[n] for n in names] for names in _USUAL_BASES if singles.keys() >= {*names})
    if found := next(filter(_basis, usual), None):
        return found
    others = (each for count in (1, 2) for each in combinations(singles.values(), count))
    return min(
        filter(_basis, others),
        key=lambda some: (
            -sum(all(each.works_on(q) for each in some) for q in range(size)),
            len(_basis(some).uniform(np.eye(2))),
        ),
        default=(),
    )


def _entanglers(offers: Iterable[Offer]) -> list[Offer]:
    """In order of preference. A coupler takes the first that it has."""
    pairs = (each for each in offers if each.width == 2)
    strengths = {each: gates.strength(m) for each in pairs if (m := each.entangler) is not None}
    order = {name: at for at, name in enumerate(_USUAL_ENTANGLERS)}
    return sorted(
        filter(strengths.get, strengths),
        key=lambda each: (-strengths[each], order.get(each.name, len(order)), each.name),
    )


def _gate_set(offer: Offer) -> GateSet:
    assert offer.entangler is not None
    return gates.entangling(offer.name.upper(), offer.entangler)


def _coupled(entanglers: Sequence[Offer], couplers: nx.DiGraph) -> _Pairs:
    """Join the qubits by their entanglers, and give each coupler's properties."""
    pairs: _Pairs = {}
    for offer in entanglers:
        listed = (tuple(map(cirq.LineQubit, on)) for on in offer.places if on)
        free: _Pairs = {
            (a, b): offer.at(a.x, b.x)
            for a, b in (permutations(couplers, 2) if None in offer.places else listed)
            if a in couplers and b in couplers and offer.works_on(a.x, b.x)
            if (a, b) not in pairs and (b, a) not in pairs
        }
        own = _gate_set(offer) if free and offer is not entanglers[0] else None
        couplers.add_edges_from(free, gate_set=own)
        pairs |= free
    return pairs


def _calibration(
    basis: Basis,
    needed: Sequence[Offer],
    usable: Sequence[Offer],
    measure: Offer,
    couplers: nx.DiGraph,
    pairs: _Pairs,
) -> Calibration | None:
    """None if it has neither errors nor durations."""
    by_native: dict[str, Offer] = {}
    # A gate with a name of its own, such as sx, comes before a rotation that can stand in for it.
    for offer in sorted([*needed, *usable], key=lambda each: None in each.angles):
        by_native = dict.fromkeys(gates.native_names(offer.one_qubit_gates), offer) | by_native
    gate_ns = {name: _median_ns(offer.places.values()) for name, offer in by_native.items()}
    pulses = [by_native[each.name] for each, _ in basis.uniform(np.eye(2)) if each.name != "Rz"]
    # The errors are average infidelities: d/(d + 1) of the Pauli errors.
    calibration = Calibration(
        pair_errors={frozenset(on): 5 / 4 * _error(found) for on, found in pairs.items() if on},
        qubit_errors={q: 3 / 2 * sum(_error(each.at(q.x)) for each in pulses) for q in couplers},
        one_qubit_ns=gates.uniform_ns(basis, gate_ns),
        two_qubit_ns=_median_ns(pairs.values()),
        measurement_ns=_median_ns(measure.places.values()),
        readout_errors={q: _error(measure.at(q.x)) for q in couplers},
        gate_ns=gate_ns,
    )
    return calibration if calibration.two_qubit_ns or any(map(_error, pairs.values())) else None


def has_errors(offers: Iterable[Offer]) -> bool:
    return any(0 < _error(found) < 1 for each in offers for found in each.places.values())


def _error(properties: Any) -> float:
    return getattr(properties, "error", None) or 0.0


def _median_ns(properties: Iterable[Any]) -> float:
    durations = [found.duration for found in properties if getattr(found, "duration", None)]
    return 1e9 * statistics.median(durations or [0.0])
