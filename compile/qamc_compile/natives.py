"""Native gate sets, and translation into them."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import cirq
import numpy as np

from qamc_compile.bases import (
    PHASED_XZ,
    ROOT_X_AND_Z,
    RX,
    RY,
    RZ,
    Basis,
    FixedAxes,
    PlanarRotations,
)
from qamc_compile.bloch import PAULIS, TOLERANCE
from qamc_compile.entanglers import MOST_USES, layers_for
from qamc_compile.errors import CompileError
from qamc_compile.ops import Kind, Op, from_cirq, two_qubit_count

A, B = cirq.LineQubit.range(2)
"""The qubits on which recipes are written."""

ONE_QUBIT_BASES: tuple[Basis, ...] = (
    PHASED_XZ,
    PlanarRotations(RZ),
    FixedAxes((RZ, RY)),
    FixedAxes((RZ, RX)),
    ROOT_X_AND_Z,
    PlanarRotations(),
    FixedAxes((RX, RY)),
)
"""The usual ones, best first."""


class Passage(NamedTuple):
    """What can be moved from before an entangler, on one of its qubits, to after it."""

    axis: int
    """Any rotation about this axis can."""
    turned: tuple[int, np.ndarray]
    """It comes out on this side, about this Pauli matrix."""
    flipped: tuple[np.ndarray, np.ndarray] | None
    """What a half turn about the next axis becomes on each side, if that can be moved too."""
    commutes: bool
    """Whether a rotation comes out as it went in."""


@dataclass(frozen=True, eq=False)
class GateSet:
    """One entangling gate, recipes in terms of it, and a way to write one-qubit gates.

    `recipes` must make a CZ on (A, B). A swap, alone or after a CZ, defaults to three or two CZs.
    """

    name: str
    entangler: cirq.Gate
    recipes: Mapping[Kind, cirq.OP_TREE]
    basis: Basis = PHASED_XZ
    others: Mapping[tuple[int, ...], GateSet] = field(default_factory=dict)
    """For the pairs of wires that have another entangler."""

    def on(self, wires: tuple[int, ...]) -> GateSet:
        return self.others.get(wires, self)

    def name_of(self, op: Op) -> str:
        """The kind of native gate that it is."""
        return op.native.name if op.native else self.on(op.wires).name

    def axes_of(self, op: Op) -> list[int | None]:
        """On each of a native gate's wires, the axis of the rotations that it commutes with."""
        if op.native:
            return [op.native.axis]
        return [p.axis if p and p.commutes else None for p in self.on(op.wires).passages]

    def gate_of(self, op: Op, spectra: Mapping[int, np.ndarray]) -> cirq.Gate:
        """A translated gate as Cirq's. One that is not settled is taken to need a single gate."""
        if not op.factors:
            return self.on(op.wires).entangler
        return (op.native or self.basis.uniform_gates[0]).of(op.matrix(spectra))

    def one_qubit_gates(self, matrix: np.ndarray) -> Sequence[cirq.Gate]:
        """Of the same kinds for every matrix."""
        return [native.of(part) for native, part in self.basis.uniform(matrix)]

    @cached_property
    def passages(self) -> list[Passage | None]:
        """For each of the entangler's qubits."""
        matrix, identity = cirq.unitary(self.entangler), np.eye(2)

        def moved(pauli: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray] | None:
            after = matrix @ np.kron(*[pauli, identity][:: 1 - 2 * side]) @ matrix.conj().T
            for first, second in product(
                [identity, *PAULIS], [identity, *PAULIS, -identity, *-PAULIS]
            ):
                if np.abs(np.kron(first, second) - after).max() < TOLERANCE:
                    return first, second
            return None

        def passage(side: int) -> Passage | None:
            for axis in (2, 0, 1):
                pair = moved(PAULIS[axis], side) or ()
                turned = [at for at, part in enumerate(pair) if not part.trace()]
                if len(turned) == 1:
                    pauli = pair[turned[0]] * pair[1 - turned[0]][0, 0]
                    commutes = turned == [side] and np.array_equal(pauli, PAULIS[axis])
                    flipped = moved(PAULIS[(axis + 1) % 3], side)
                    return Passage(axis, (turned[0], pauli), flipped, commutes)
            return None

        return [passage(0), passage(1)]

    def like(self, name: str, entangler: cirq.Gate) -> GateSet:
        """For an entangler that is this one between one-qubit gates, as their KAK forms show."""
        ours, theirs = map(cirq.kak_decomposition, (self.entangler, entangler))
        assert np.allclose(ours.interaction_coefficients, theirs.interaction_coefficients)
        starts = zip(
            ours.single_qubit_operations_before,
            theirs.single_qubit_operations_before,
            (A, B),
            strict=True,
        )
        ends = zip(
            ours.single_qubit_operations_after,
            theirs.single_qubit_operations_after,
            (A, B),
            strict=True,
        )
        same = [
            *(cirq.MatrixGate(other.conj().T @ own).on(qubit) for own, other, qubit in starts),
            entangler.on(A, B),
            *(cirq.MatrixGate(own @ other.conj().T).on(qubit) for own, other, qubit in ends),
        ]
        recipes = {
            kind: [same if len(op.qubits) == 2 else op for op in cirq.flatten_to_ops(recipe)]
            for kind, recipe in self.recipes.items()
        }
        return GateSet(name, entangler, recipes)

    def price(self, kind: Kind) -> int:
        """How many entanglers one gate of this kind takes."""
        return self._prices[kind]

    @cached_property
    def _prices(self) -> dict[Kind, int]:
        return {kind: two_qubit_count(ops) for kind, ops in self._expansions.items()}

    def translate(self, ops: Iterable[Op], edges: Collection[tuple[int, ...]] | None) -> list[Op]:
        """Replace each two-qubit gate by its recipe, facing the way that `edges` allows."""
        native = []
        for op in ops:
            if op.kind is Kind.ONE_QUBIT:
                native.append(op)
                continue
            wires = op.wires if edges is None or op.wires in edges else op.wires[::-1]
            for part in self.on(wires)._expansions[op.kind]:
                on = wires if part.kind is Kind.NATIVE else (wires[part.wires[0]],)
                native.append(Op(part.kind, on, part.factors, op.block))
        return native

    @cached_property
    def _expansions(self) -> dict[Kind, list[Op]]:
        one, both = self.recipes[Kind.CZ], cirq.H.on_each(A, B)
        recipes = {
            Kind.CZ_SWAP: [both, one, both, one, both],
            Kind.SWAP: [cirq.H(B), one, both, one, both, one, cirq.H(B)],
            **self.recipes,
        }
        return {
            kind: [
                Op(Kind.NATIVE, (0, 1)) if len(op.qubits) == 2 else from_cirq(op, {A: 0, B: 1})
                for op in cirq.flatten_to_ops(recipe)
                if op.qubits
            ]
            for kind, recipe in recipes.items()
        }


CZ = GateSet("CZ", cirq.CZ, {Kind.CZ: cirq.CZ(A, B)})
CNOT = GateSet("CNOT", cirq.CNOT, {Kind.CZ: [cirq.H(B), cirq.CNOT(A, B), cirq.H(B)]})
_X, _Y = cirq.unitary(cirq.X), cirq.unitary(cirq.Y)
ECR = CZ.like(
    "ECR", cirq.MatrixGate((np.kron(_X, np.eye(2)) - np.kron(_Y, _X)) / 2**0.5, name="ECR")
)
"""IBM's echoed cross-resonance gate, (XI - YX)/√2."""
MS = CZ.like("MS", cirq.ms(math.pi / 4))
RZZ = CZ.like("ZZ", cirq.ZZPowGate(exponent=0.5, global_shift=-0.5))


@cache
def gate_set_of(name: str, entangler: cirq.Gate) -> GateSet:
    """For any entangler, such as iSWAP, an fSim or a partial CZ. Its recipes are searched for."""
    matrix, swap = cirq.unitary(entangler), cirq.unitary(cirq.SWAP)
    if (layers := layers_for(cz := cirq.unitary(cirq.CZ), matrix)) is None:
        raise CompileError(f"{name} is too weak: {MOST_USES} of it do not make a CZ")
    # A swap's own recipe is worth having only if it is shorter than that from CZs.
    uses = len(layers) - 1
    found = {
        Kind.CZ: layers,
        Kind.CZ_SWAP: layers_for(swap @ cz, matrix, min(2 * uses - 1, MOST_USES)),
        Kind.SWAP: layers_for(swap, matrix, min(3 * uses - 1, MOST_USES)),
    }

    def recipe(layers: list[list[np.ndarray]]) -> cirq.OP_TREE:
        steps = [[entangler(A, B), cirq.MatrixGate(a)(A), cirq.MatrixGate(b)(B)] for a, b in layers]
        return list(cirq.flatten_to_ops(steps))[1:]

    return GateSet(name, entangler, {kind: recipe(each) for kind, each in found.items() if each})


def portable_gate_sets() -> list[GateSet]:
    """The gate sets that need only Cirq, in order of preference.

    A device may tell apart gates that differ only in a global phase, so each form is offered.
    """
    root, both = cirq.SQRT_ISWAP(A, B), cirq.H.on_each(A, B)
    undo_s = (cirq.S**-1).on_each(A, B)
    # Two half swaps around an X leave exp(iπ/4 · XX), which is a CZ between one-qubit gates.
    from_roots = [both, root, cirq.X(A), root, cirq.X(A), both, cirq.S.on_each(A, B)]
    cz_swap = [root, root, undo_s]
    roots = GateSet(
        "SQRT_ISWAP",
        cirq.SQRT_ISWAP,
        {Kind.CZ: from_roots, Kind.CZ_SWAP: cz_swap, Kind.SWAP: [from_roots, cz_swap]},
    )
    halves = {"MS": cirq.XX, "YY": cirq.YY, "ZZ": cirq.ZZ}
    return [
        CZ,
        CNOT,
        GateSet("MS", cirq.XX**0.5, {Kind.CZ: [both, cirq.XX(A, B) ** 0.5, both, undo_s]}),
        MS,
        CZ.like("MS", cirq.ms(-math.pi / 4)),
        *(CZ.like(name, gate**power) for name, gate in halves.items() for power in (0.5, -0.5)),
        roots,
        roots.like("SQRT_ISWAP_INV", cirq.SQRT_ISWAP_INV),
    ]
