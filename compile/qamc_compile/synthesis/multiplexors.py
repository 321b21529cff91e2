"""Multiplexed Y rotations in 2^n CZs, by the Gray code (Möttönen et al., quant-ph/0407010).

A CZ from a control reverses the target's Y rotations. With the controls in a mask switched on,
a rotation by α counts as (-1)^(mask·x) α for input x, so the α are a Walsh transform.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from qamc_compile.ops import ZERO, Op, SymbolicRotation, cz, ry, single


def spectrum(angles: np.ndarray) -> np.ndarray:
    """The rotation to apply at each mask. Works on sympy expressions too.

    It is α[mask] = Σ (-1)^(mask·x) angles[x]/2^n, by the fast Walsh transform.
    """
    result = angles
    for _ in range(len(angles).bit_length() - 1):
        even, odd = result[0::2], result[1::2]
        result = np.concatenate([even + odd, even - odd]) / 2
    return result


def gray_code(
    controls: int, needed: Sequence[bool] | None = None, start: int = 0
) -> Iterator[tuple[list[int], int | None]]:
    """Visit the `needed` masks from `start`: (the controls to toggle, the mask then reached).

    The last item returns to the empty mask, and has None for a mask.
    """

    def between(a: int, b: int) -> list[int]:
        return [i for i in range(controls) if (a ^ b) >> (controls - 1 - i) & 1]

    current = start
    for index in reversed(range(1 << controls)):
        mask = index ^ (index >> 1)
        if needed is None or needed[mask]:
            yield between(current, mask), mask
            current = mask
    yield between(current, 0), None


def multiplexed_ry(angles: np.ndarray, wires: Sequence[int], *, after_cz: bool = False) -> list[Op]:
    """Ry(angles[x]) on the last wire, where x is the value of the others.

    With `after_cz`, a CZ between the first and last wires is applied first. That saves a gate,
    and does nothing to a target in |0>.
    """
    turns = spectrum(angles)
    rotations = {mask: ry(turn) for mask, turn in enumerate(turns.tolist()) if abs(turn) > ZERO}
    return _in_gray_order(rotations, wires, start=len(angles) // 2 if after_cz else 0)


def symbolic_multiplexed_ry(table: int, wires: Sequence[int]) -> list[Op]:
    """The same with every angle left open, so that the structure suits any of them."""
    return _in_gray_order(
        {mask: SymbolicRotation(table, mask) for mask in range(1 << (len(wires) - 1))}, wires, 0
    )


def _in_gray_order(
    rotations: Mapping[int, np.ndarray | SymbolicRotation], wires: Sequence[int], start: int
) -> list[Op]:
    *controls, target = wires
    needed = [mask in rotations for mask in range(1 << len(controls))]
    ops = []
    for toggles, mask in gray_code(len(controls), needed, start):
        ops += [cz(controls[i], target) for i in toggles]
        if mask is not None:
            ops.append(single(target, rotations[mask]))
    return ops
