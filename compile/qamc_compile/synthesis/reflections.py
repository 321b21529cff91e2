"""The reflection that flips the sign of one basis state."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from functools import cache

from qamc_compile.ops import H, Op, X, cz, inverse, phase, rx, ry, single
from qamc_compile.synthesis.multiplexors import gray_code


def reflection(bits: Sequence[int], wires: Sequence[int], ancillas: Sequence[int] = ()) -> list[Op]:
    """I - 2|bits><bits|, global phase included. `ancillas` start and end in |0>.

    On n > 3 wires, one ancilla gives 6n - 12 CZs; more lower the depth. With none, the count
    grows about as n³: 48 for six wires, against 62 for a general diagonal.
    """
    flips = [single(wire, X) for wire, bit in zip(wires, bits, strict=True) if not bit]
    compute: list[Op] = []
    live = _gather(list(wires), list(ancillas), compute)
    return [*flips, *compute, *all_ones_phase(math.pi, live), *inverse(compute), *flips]


def useful_ancillas(width: int) -> int:
    """How many ancillas a reflection on `width` wires can use."""
    return max(width - 3, 0)


def _gather(live: list[int], clean: list[int], ops: list[Op]) -> list[int]:
    """Append gates after which at most three wires hold the AND of `live`, given an ancilla.

    The last ancilla starts a ladder of conditionally clean qubits (Khattar and Gidney,
    arXiv:2407.17966): if it holds a AND b and that is 1, then a and b are known, and can be reused.
    """
    queue = deque(live)
    while len(queue) > 3 and len(clean) > 1:
        ops += toggle_on_both(queue.popleft(), queue.popleft(), clean[-1])
        queue.append(clean.pop())
    live = list(queue)
    if len(live) <= 3 or not clean:
        return live
    a, b, *rest = live
    ops += toggle_on_both(a, b, clean[0])
    if len(rest) == 2:
        return [clean[0], *rest]
    ops += [single(b, X), *toggle_on_both(rest[0], rest[1], b)]
    return [clean[0], b, _conjunction(rest[2:], rest[0], rest[1], ops)]


def _conjunction(wires: list[int], outer: int, inner: int, ops: list[Op]) -> int:
    """Append gates that put the AND of `wires` on one wire, using two wires known to be 1."""
    rungs = []
    while len(wires) > 1:
        a, b, *wires = wires
        ops += [single(inner, X), *toggle_on_both(a, b, inner)]
        rungs.append((outer, inner))
        outer, inner = a, b
    result = wires[0] if wires else rungs.pop()[1]
    for outer, inner in reversed(rungs):
        ops += [single(outer, X), *toggle_on_both(inner, result, outer)]
        result = outer
    return result


def toggle_on_both(a: int, b: int, target: int) -> list[Op]:
    """A Toffoli up to signs, in three CZs. The signs cancel when it is undone.

    There is no sign if the target starts in 0, so this is also an exact AND.
    """
    eighth = math.pi / 4
    return [
        single(target, H @ ry(eighth)),
        cz(b, target),
        single(target, ry(-eighth)),
        cz(a, target),
        single(target, ry(eighth)),
        cz(b, target),
        single(target, ry(-eighth) @ H),
    ]


def all_ones_phase(angle: float, wires: Sequence[int], rest: int = 0) -> list[Op]:
    """A phase on |1...1> is a controlled Rz on one wire, and half that phase on the others.

    With a `rest`, what is left for so many first wires is not made.
    """
    if len(wires) == 2 and angle == math.pi:
        return [cz(*wires)]
    ops = []
    for size in range(len(wires) - 1, max(rest - 1, 0), -1):
        ops += _controlled_rz(angle, list(wires[:size]), wires[size])
        angle /= 2
    return ops if rest else [*ops, single(wires[0], phase(angle))]


def _controlled_rz(angle: float, controls: list[int], target: int) -> list[Op]:
    """A Gray code over groups of controls, in which a group acts as one control would.

    A group of several toggles the target with a controlled Rz(±π). That is a controlled Z times
    ∓i, so the signs alternate and the phases cancel.
    """
    remaining = iter(controls)
    groups = [[next(remaining) for _ in range(size)] for size in _grouping(len(controls))[1]]
    signs = [1] * len(groups)
    ops = [single(target, H)]
    for toggles, mask in gray_code(len(groups)):
        for i in toggles:
            if len(groups[i]) == 1:
                ops.append(cz(groups[i][0], target))
            else:
                ops += _controlled_rz(signs[i] * math.pi, groups[i], target)
                signs[i] *= -1
        if mask is not None:
            ops.append(single(target, rx((-1) ** mask.bit_count() * angle / 2 ** len(groups))))
    return [*ops, single(target, H)]


@cache
def _grouping(controls: int) -> tuple[int, tuple[int, ...]]:
    """(CZ count, group sizes) of the cheapest Gray code for this many controls."""
    if controls == 1:
        return 2, (1,)
    return min(_split(controls, groups) for groups in range(2, controls + 1))


@cache
def _split(controls: int, groups: int) -> tuple[int, tuple[int, ...]]:
    """The cheapest split into so many groups. They toggle 2, 2, 4, 8, ... times."""

    def toggle(size: int) -> int:
        return 1 if size == 1 else _grouping(size)[0]

    if groups == 1:
        return 2 * toggle(controls), (controls,)
    options = []
    for size in range(1, controls - groups + 2):
        cost, sizes = _split(controls - size, groups - 1)
        options.append((cost + 2 ** (groups - 1) * toggle(size), (*sizes, size)))
    return min(options)
