"""Look-ups, rotations and reflections in as few ANDs as measurements and scratch qubits allow.

Registers are lists of wires with the least significant first, and `scratch` starts and ends in 0.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from qamc_compile.clifford_t.gates import CZ, IF, MEASURE, S_DAGGER, H, S, T, Z, rotation
from qamc_compile.synthesis.reversible import (
    AND,
    CNOT,
    NOT,
    UNAND,
    Gate,
    Wires,
    fan_out,
    full_adder,
    look_up,
    undone,
)

DIRECT_PLACES = 3
"""An angle's top three bits stand for π, π/2 and π/4: a Z, an S and a T, with no gradient."""
_MOST_PRODUCT_BITS = 4


def unlook_up(
    address: Wires, entries: Sequence[int], target: Wires, scratch: Wires, low: int | None = None
) -> list[Gate]:
    """Take a target that holds entries[address] to 0, by measuring it in the X basis.

    Outcome m leaves the sign (-1)^(m · entries[address]), to be put right (Berry et al.,
    arXiv:1902.02134). Each bit of an entry is a sum modulo 2 of products of the low address bits.
    So the iteration runs over the high bits alone, and each term is a CZ that depends on one
    outcome. With l low bits that is 2^l + N/2^l ANDs in place of N.
    """
    low, width = _low_bits(len(address)) if low is None else low, len(target)
    products: list[int | None] = [None]
    spare, compute = iter(scratch), list[Gate]()
    for bit in address[:low]:
        for factor in products.copy():
            products.append(wire := bit if factor is None else next(spare))
            compute += [] if factor is None else [(AND, (factor, bit, wire))]
    rows = [_terms(entries[at : at + 2**low], width) for at in range(0, len(entries), 2**low)]

    # The look-up writes to stand-ins, one for each product and outcome, numbered below zero.
    signs: list[Gate] = []
    for gate in look_up(address[low:], rows, range(-1, -1 - (width << low), -1), list(spare)):
        *controls, last = gate[1]
        if last >= 0:
            signs.append(gate)
            continue
        product, place = divmod(-1 - last, width)
        on = controls if (factor := products[product]) is None else [*controls, factor]
        if on:
            signs.append((IF[CZ if len(on) == 2 else Z], (target[place], *on)))
    measure: list[Gate] = [(kind, (wire,)) for wire in target for kind in (H, MEASURE)]
    return [*measure, *compute, *signs, *undone(compute), *((IF[NOT], (w, w)) for w in target)]


def unlook_up_scratch(address_bits: int, low: int | None = None) -> int:
    """It is also enough for the look-up itself."""
    low = _low_bits(address_bits) if low is None else low
    return max(2**low - low - 1 + address_bits - low - 1, address_bits - 1, 0)


def _low_bits(address_bits: int) -> int:
    return min(address_bits // 2, _MOST_PRODUCT_BITS)


def _terms(entries: Sequence[int], width: int) -> int:
    """Each product's coefficient (the Möbius transform), side by side in one integer."""
    terms = list(entries)
    for step in (1 << bit for bit in range(len(terms).bit_length() - 1)):
        terms = [term ^ terms[at - step] if at & step else term for at, term in enumerate(terms)]
    return sum(term << width * at for at, term in enumerate(terms))


def gradient_state(gradient: Wires) -> list[Gate]:
    """Σ exp(-2πi g/2^b) |g>, on the low wires of b places. Adding v is a phase of v/2^b turns.

    Adding v modulo 2^b only relabels the sum's terms, which multiplies the state by exp(2πi v/2^b),
    and leaves it otherwise as it was. It is a product state, so each wire is an H and one rotation.
    """
    return [
        gate
        for halvings, wire in enumerate(reversed(gradient), DIRECT_PLACES)
        for gate in ((H, (wire,)), (rotation(halvings), (wire,)))
    ]


def turn(
    address: Wires,
    entries: Sequence[int],
    bits: int,
    target: int,
    gradient: Wires,
    scratch: Wires,
) -> list[Gate]:
    """Ry(4π · entries[address]/2^bits), by one addition into a phase-gradient register.

    The angle is looked up, negated where the target is 0, and added (Sanders et al.,
    arXiv:2007.07391). `gradient` has bits - 3 wires, or none, and is left as it was. It takes an
    AND for each, since the carry out of it and the top bits need only phase gates.
    """
    angle, rest = scratch[:bits], scratch[bits:]
    load = look_up(address, entries, angle, rest)
    # Flipping every bit, with a carry in, negates.
    negate: list[Gate] = [(NOT, (target,)), *fan_out(target, angle)]
    carry, forward, backward = target, list[Gate](), list[list[Gate]]()
    for a, g, following in zip(angle, gradient, rest, strict=False):
        up, down = full_adder(a, g, carry, following)
        forward += up
        backward.append(down)
        carry = following
    top = list(zip((Z, S, T), reversed(angle), strict=False))
    phases: list[Gate] = [(kind, (wire,)) for kind, wire in [*top, (top[-1][0], carry)]]
    added = [*forward, *phases, *(gate for place in reversed(backward) for gate in place)]
    to_z: list[Gate] = [(S_DAGGER, (target,)), (H, (target,))]
    to_y: list[Gate] = [(H, (target,)), (S, (target,))]
    unload = unlook_up(address, entries, angle, rest) if address else load
    return [*load, *to_z, *negate, *added, *undone(negate), *to_y, *unload]


def turn_scratch(address_bits: int, bits: int) -> int:
    return bits + max(bits - DIRECT_PLACES, unlook_up_scratch(address_bits))


def reflect(bits: Sequence[int], wires: Wires, scratch: Wires) -> list[Gate]:
    """I - 2|bits><bits|, by a tree of n - 2 ANDs.

    With less scratch than that, each subtree is undone once its root is known, and so is made
    twice. About √(2n) wires are then enough.
    """
    flips: list[Gate] = [(NOT, (wire,)) for wire, bit in zip(wires, bits, strict=True) if not bit]
    live, spare, compute = deque(wires), list(scratch), list[Gate]()
    while len(live) - 2 > len(spare):
        size = min(len(spare) + 1, len(live) - len(spare) + 1)
        leaves = deque(live.popleft() for _ in range(max(size, 2)))
        tree = _tree(leaves, spare[1 - len(leaves) :], roots=1)
        compute += [*tree, *undone(tree[:-1])]
        live.append(spare.pop())
    compute += _tree(live, spare, roots=2)
    return [*flips, *compute, (CZ if len(live) == 2 else Z, tuple(live)), *undone(compute), *flips]


def reflect_scratch(width: int) -> int:
    """Enough for one tree if it is small."""
    return min(max(width - 2, 0), max(16, math.isqrt(2 * width) + 1))


def _tree(live: deque[int], scratch: Wires, roots: int) -> list[Gate]:
    """Pair off the wires in `live` until so many are left in it."""
    gates: list[Gate] = []
    for wire in scratch[: max(len(live) - roots, 0)]:
        gates.append((AND, (live.popleft(), live.popleft(), wire)))
        live.append(wire)
    return gates


def toffoli(a: int, b: int, target: int, scratch: int) -> list[Gate]:
    """On any target, for the price of one AND (Jones, arXiv:1212.5069)."""
    return [(AND, (a, b, scratch)), (CNOT, (scratch, target)), (UNAND, (a, b, scratch))]
