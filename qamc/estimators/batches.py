"""Few circuits with many shots each: their depths are planned back from the last.

N shots at the multiplier K = 2k + 1 fix θ to 1/(2K√N), wherever on the fringe they fall, provided
that one slope of the fringe holds all likely θ. So each round can be a fixed factor deeper than the
one before. Nearly all the calls go to the last, which should be just deep enough. The constants are
measured.
"""

from __future__ import annotations

import math

import numpy as np

from qamc.estimators.likelihood import Axis

_REACH = 3.3
"""The deviations of θ, each way, that a slope is planned to hold."""
_STRETCH = 1.15
"""How much deeper than planned a round may be, if that saves a circuit."""
_SPARE, _EARLY_SPARE = 1.01, 1.1
"""On the last multiplier and on the cheap early ones, since falling short costs a circuit."""
_NEARBY = 8


def next_batch(
    axis: Axis,
    mean: float,
    spread: float,
    wanted: float,
    shots: int,
    rng: np.random.Generator,
) -> tuple[int, float] | None:
    """(k, shift), for an angle that is known to ± `spread`, and wanted to ± `wanted`.

    None if no circuit has it on a slope, as happens where θ is near 0 or π/2 and no shift can
    take it further.
    """
    readout, (base, theta) = axis.readout, axis.base(mean)
    safe = _STRETCH * math.pi / (4 * _REACH * spread)
    needed = _multiplier(spread, wanted, shots, safe)
    multipliers = 2 * (math.ceil(max(needed - 1, 0) / 2) + np.arange(_NEARBY).repeat(2)) + 1
    quarters = math.pi / (4 * multipliers)
    slopes = 2 * np.floor((theta / quarters - 1) / 2) + 1 + np.tile([0, 2], _NEARBY)
    jitter = rng.uniform(-0.1, 0.1)
    targets = (slopes + jitter) * quarters
    is_on_slope = np.full(len(targets), True)
    if base:
        # The middle of the outer slope is out of reach, but a point short of it may do. That point
        # must vary too: one circuit, however often it runs, cannot tell θ from its mirror image.
        furthest = abs(theta) - (jitter + 0.1) * quarters
        reached = np.sign(base) * np.minimum(np.sign(base) * targets, furthest)
        is_on_slope = (reached == targets) | (abs(reached - targets) + _REACH * spread <= quarters)
        targets = reached
    shifts = readout.shifts_to(axis.value(mean), targets)
    if base or not readout.signed:
        # At k = 0 the whole range is one slope.
        shifts[multipliers == 1], is_on_slope[multipliers == 1] = base, True
    # A shift flattens the slope, so a circuit is worth less than its multiplier.
    ends = np.clip(mean + np.array([-spread, spread]), *axis.angle(np.array(readout.limits)))
    worth = multipliers * np.ptp(readout.angle(axis.value(ends), shifts[:, None]), axis=1)
    worth /= np.ptp(ends)
    is_safe = is_on_slope & (worth <= max(1.05 * safe, 1.001))
    is_useful = worth >= needed / 2
    if not (is_safe & is_useful).any():
        return None
    enough = np.flatnonzero(is_safe & (worth >= needed))
    if len(enough):
        best = enough[np.argmin((multipliers - worth / multipliers)[enough])]
    else:
        best = np.argmax(worth * is_safe)
    return int(multipliers[best] // 2), float(shifts[best])


def _multiplier(spread: float, wanted: float, shots: int, safe: float) -> float:
    """The next round's K: the last's if that is safe, or else a whole number of rounds below it.

    The last must supply the information that is missing: 4 · shots · K² = 1/wanted² - 1/spread². A
    round at the deepest planned K = π/(4 · reach · spread) divides the spread by
    √(1 + shots · (π/(2 · reach))²), which is then how much deeper the next may be.
    """
    # If a normal law would do already, it is the tails that will not, and they need a real gain.
    missing = (_SPARE / wanted) ** 2 - spread**-2 if spread > wanted else spread**-2 / 2
    last = math.sqrt(missing / (4 * shots))
    if last <= safe:
        return last
    growth = math.hypot(math.pi / 2 * math.sqrt(shots) / _REACH, 1)
    rounds = math.ceil(math.log(last / safe) / math.log(growth))
    return min(last / growth**rounds * (_EARLY_SPARE if rounds > 1 else 1), safe)
