"""Which way round each CZ is made, where the entangler is a CNOT that can face either way.

A wire's gate between two CNOTs is shortest if it is a rotation about the axis that both use: Z on a
control, and X on a target. So the choice for one CZ depends on those for its neighbours.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from qamc_compile.ops import Op

_FLAT, _QUARTER, _TILTED = range(3)
_GATES = ((0, 2, 0), (1.3, 0.5, 1.3), (3, 2, 1))
"""About the native gates between two CZs on a wire: by how far its gate there tilts the Z axis, and
by how many of the two have the wire as their target."""
_PASSES = 4


def faced(ops: Sequence[Op], edges: Collection[tuple[int, ...]] | None) -> list[Op]:
    """From merged one-qubit gates and CZs, the same with each CZ's target second."""
    links: dict[int, list[tuple[int, int, int]]] = {}
    last, tilts = dict[int, int](), dict[int, int]()
    for at, op in enumerate(ops):
        if op.factors:
            tilts[op.wires[0]] = _tilt(op)
            continue
        links[at] = []
        for wire in op.wires:
            tilt = tilts.pop(wire, _FLAT)
            if wire in last:
                links[at].append((last[wire], wire, tilt))
                links[last[wire]].append((at, wire, tilt))
            last[wire] = at
    choices = {
        at: [b for a, b in (ops[at].wires[::-1], ops[at].wires) if edges is None or (a, b) in edges]
        for at in links
    }
    targets: dict[int, int] = {}

    def gates(at: int, target: int) -> float:
        """A neighbour that is not yet settled is taken to face whichever way is best."""
        return sum(
            _GATES[tilt][(target == wire) + (targets[other] == wire)]
            if other in targets
            else min(_GATES[tilt][target == wire :][:2])
            for other, wire, tilt in links[at]
        )

    for at in [*links, *reversed(links)] * (_PASSES // 2):
        targets[at] = min(choices[at], key=lambda target: gates(at, target))
    return [
        op.on(*op.wires[::-1]) if targets.get(at) == op.wires[0] else op
        for at, op in enumerate(ops)
    ]


def _tilt(op: Op) -> int:
    height = 0.1 if op.is_symbolic else abs(op.matrix()[0, 0]) ** 2
    return (
        _FLAT
        if min(height, 1 - height) < 1e-9
        else _QUARTER
        if abs(height - 0.5) < 1e-9
        else _TILTED
    )
