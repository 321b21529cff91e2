"""What a simulator in single precision can resolve."""

from __future__ import annotations

_SINGLE_PRECISION = 2e-6
"""Seven times the most that rounding was seen to move the amplitude of a small oracle."""


_ERROR_PER_GATE = 2e-9
"""The same margin for a large one."""


def single_precision(gates: int) -> float:
    """The resolution for an oracle of so many native gates.

    Like gates round alike, so their errors can add up in proportion to their number.
    """
    return max(_SINGLE_PRECISION, _ERROR_PER_GATE * gates)
