"""What `variance-scaled` knows of the mean and of D, and how it sizes its probes from that.

A probe of size N finds t to about 1.65/N. The mean is centre + D·t - scale·E[y³]·t² + ..., so a
pair at ±t gives D to about 1/(N·t), and the mean to 1/N and t². The last probe then has an error of
its own, and one that is the product of those two.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qamc.estimators.intervals import normal_quantile
from qamc.estimators.protocol import Goal
from qamc.estimators.tapers import kaiser

DEVIATION = 1.65
"""Of one probe's t, times its size."""
_SCALE = 1.6
"""In deviations. A scale of 1 has the least D, but this one is 11% dearer and far more linear."""
_LEAST_OFFSET, _MOST_OFFSET = 14, 100
"""How far from the centre a pair's probes lie, in their own deviations."""
_LINEAR = 0.35
"""The largest y·t at which a probe still sees a payoff y in full."""
_SKEW = 2.5
"""The least E|y³|/E[y²] that is allowed for, where it is not taken at its worst."""
_SPAN = 0.9
"""How many of the centre's deviations a pair must reach out, each way."""
_SLACK = 0.3
"""How far a reading may be off unforeseen, in its own deviations."""
_SHORTEST = 160
"""The least size of a probe."""
_UNKNOWN = 0.25
"""D's deviation, as a fraction of it, before any pair has measured it."""


@dataclass(frozen=True)
class Belief:
    """The mean is about `centre`. A probe sees y = (value - centre)/scale, and finds t = gap/D.

    The gap is the mean less the probe's own centre, and D = scale + σ²/scale for the payoff's
    deviation σ.
    """

    centre: float
    error: float
    """The centre's deviation from the mean."""
    scale: float
    slope: float
    """D."""
    slope_error: float = _UNKNOWN
    """Its deviation, as a fraction of it."""
    skew: float = math.inf
    """The E|y³|/E[y²] that is allowed for. If infinite, it is the most that the range can hold."""
    readings: tuple[tuple[float, complex], ...] = ()
    """The centre and the t of each of the last pair's probes. A t's imaginary part is its noise."""

    @property
    def is_thorough(self) -> bool:
        """Whether its probes allow for any payoff in the range, so that it needs no premise."""
        return self.skew == math.inf

    @property
    def reach(self) -> float:
        """The largest |y| that the range allows."""
        return max(self.centre, 1 - self.centre) / self.scale

    @property
    def deviation(self) -> float:
        """σ, from D = scale + σ²/scale."""
        return math.sqrt(max(self.slope - self.scale, 0) * self.scale)

    def offset(self, size: float) -> float:
        """The t of a pair: large, to measure D, but with t² small beside the noise."""
        noise = DEVIATION / size
        most = min(
            math.sqrt(noise / max(3 * self._bend, 1)), _LINEAR / self.reach, _MOST_OFFSET * noise
        )
        return max(most, _LEAST_OFFSET * noise)

    def next_size(self, wanted: float, last: float) -> float:
        """That of the last pair, if it would have the mean between its probes. Else a shorter."""
        sizes = wanted * 0.8 ** np.arange(100)
        spans = (s for s in sizes.tolist() if self.offset(s) * self.slope >= _SPAN * self.error)
        longest = max(next(spans, 0), 5 * last)
        return wanted if longest >= wanted else max(min(longest, wanted / 5), _SHORTEST)

    def after(self, size: float, below: float, above: float) -> Belief:
        """Given the t that a pair found, with its centre below the mean and above it.

        Their centres were 2 · offset · D apart, by the old D. So half the difference of the two t
        corrects D, and their mean, times the new D, is how far the mean is from the centre. The
        errors add in squares: the noise, D's error over that distance, and the term in t².
        """
        offset, noise = self.offset(size), DEVIATION / size
        half = float(np.clip((below - above) / 2, offset / 4, 4 * offset))
        slope, middle = max(self.slope * offset / half, self.scale), (below + above) / 2
        centre = min(max(self.centre + slope * middle, 0.0), 1.0)
        found = replace(self, centre=centre, slope=slope)
        slope_error = math.hypot(noise / (math.sqrt(2) * half), 2 * found._bend * middle)
        error = slope * math.hypot(
            noise / math.sqrt(2), middle * slope_error, found._bend * half**2
        )
        readings = tuple(
            (self.centre - side * offset * self.slope, complex(t, noise))
            for side, t in ((1, below), (-1, above))
        )
        return replace(found, error=error, slope_error=slope_error, readings=readings)

    def follows_from(self, before: Belief, size: float) -> bool:
        """Whether its pair lay about the mean, and found about the D that it had taken."""
        moved = abs(self.centre - before.centre) / self.slope
        is_between = moved < 2.2 * before.offset(size)
        return is_between and self.slope < 1.7 * before.slope and self.deviation < 1.3 * self.scale

    def will_do(self, goal: Goal) -> bool:
        """Whether D's error leaves enough of ε for the last probe's own."""
        return self._from_slope(goal) < 0.75 * goal.epsilon

    def last_half_width(self, goal: Goal) -> float:
        """On t, after what D's error takes of ε."""
        left = math.sqrt(max(goal.epsilon**2 - self._from_slope(goal) ** 2, 1e-4 * goal.epsilon**2))
        return left / (self.slope * (1 + 0.3 * normal_quantile(goal.gamma) * self.slope_error))

    def surprised(self, centre: float) -> Belief:
        """After a last probe far from where it was expected: D and the skew are unknown again."""
        error, centre = abs(centre - self.centre), min(max(centre, 0.0), 1.0)
        return replace(self, centre=centre, error=error, slope_error=_UNKNOWN, skew=math.inf)

    def allows(self, probabilities: np.ndarray, values: np.ndarray) -> bool:
        """Whether a payoff is about as linear as this took it to be, where the last pair read it.

        The noise blurs the pole at y = -1/t, where even a very rare payoff moves a reading.
        """
        for centre, t in self.readings:
            y = (values - centre) / self.scale
            weights = probabilities * (1 + y**2)
            bend = abs(weights @ (y * t**2 / (1 + y * t))) / weights.sum()
            if bend > 1.5 * self._bend * t.real**2 + _SLACK * t.imag:
                return False
        return True

    @property
    def _bend(self) -> float:
        """The size of the term in t², beside that in t."""
        return (1 - self.scale / self.slope) * min(self.reach, self.skew)

    def _from_slope(self, goal: Goal) -> float:
        """The part of ε that D's error takes, when the last probe's t is multiplied by D."""
        doubt = math.hypot(self.slope_error, 2 * self._bend * self.error / self.slope)
        return normal_quantile(goal.gamma) * self.error * doubt


class Pair(NamedTuple):
    calls: float
    """Of the last pair and the last probe together."""
    size: float


def best_pair(belief: Belief, goal: Goal) -> Pair:
    """The size of the last pair at which it and the last probe take the fewest calls in all.

    Longer probes cost calls, and shorter ones leave errors that the last must make up.
    """
    thorough = _LEAST_OFFSET * DEVIATION * belief.reach / _LINEAR
    least, reach = max(thorough * belief.is_thorough, _SHORTEST), kaiser(goal.gamma)[1]
    most = max(reach * belief.slope / goal.epsilon, 4 * least)
    pairs = []
    for size in np.geomspace(least, most, 24).tolist():
        offset = belief.offset(size)
        middle = min(belief.error / belief.slope, offset / 5)
        after = belief.after(size, middle + offset, middle - offset)
        last = reach / after.last_half_width(goal)
        pairs.append(Pair(2.2 * _calls(size, goal) + _calls(last, goal), size))
    return min(pairs)


def _calls(size: float, goal: Goal) -> float:
    """Under a cap, the shots grow as the square of the size that is wanted."""
    if goal.max_k is None or size <= 1.6 * goal.max_k:
        return size
    return size * (size / (1.6 * goal.max_k) + 1) / 0.8


def bayesians_calls(belief: Belief, goal: Goal) -> float:
    """About what `bayesian` would take: 4z√(μ(1 - μ))/ε, and more under a cap."""
    mean = min(max(belief.centre, 0.002), 0.998)
    calls = 4 * normal_quantile(goal.gamma) * math.sqrt(mean * (1 - mean)) / goal.epsilon
    return calls if goal.max_k is None else calls * max(calls / (32 * goal.max_k), 1)


def from_draws(values: np.ndarray, counts: np.ndarray, goal: Goal) -> Belief:
    """The first belief, from the sample's mean, deviation and third moment."""
    shots = int(counts.sum())
    mean = float(counts @ values) / shots
    deviation = math.sqrt(counts @ (values - mean) ** 2 / (shots - 1))
    third = counts @ np.abs(values - mean) ** 3 / shots
    skew = max(_SKEW, third / (_SCALE * deviation**3)) if deviation else math.inf
    belief = _scaled(mean, deviation / math.sqrt(shots), deviation, skew, goal)
    unseen = 0.5 * max(mean, 1 - mean) / shots * belief.is_thorough
    return replace(belief, error=math.hypot(belief.error, unseen))


def rescaled(belief: Belief, before: Belief, goal: Goal) -> Belief:
    """With the scale that suits the deviation, as it is now known."""
    doubt = math.sqrt(belief.slope * belief.scale * belief.slope_error)
    # Variance that the draws missed comes from rare payoffs, which may be anywhere.
    skew = belief.skew if belief.slope < 1.35 * before.slope else math.inf
    return _scaled(belief.centre, belief.error, max(belief.deviation, doubt / 2), skew, goal)


def _scaled(centre: float, error: float, deviation: float, skew: float, goal: Goal) -> Belief:
    """The belief whose scale should need the fewest calls.

    A payoff too rare to have been seen may lie anywhere in the range. A larger scale lets shorter
    probes see that far. They need not, if that is dear and the last probe would still notice it.
    """

    def at(scale: float, skew: float) -> Belief:
        return Belief(centre, error, scale, scale + deviation**2 / scale, skew=skew)

    def calls(belief: Belief) -> float:
        return best_pair(belief, goal).calls

    usual, least = _SCALE * deviation, math.sqrt(5 * max(centre, 1 - centre) * goal.epsilon)
    thorough = min((at(math.hypot(usual, n * least), math.inf) for n in (1, 2, 3, 4.5)), key=calls)
    if least > 1.5 * usual:
        return thorough
    quick = at(max(usual, least), skew)
    return thorough if calls(thorough) < 1.08 * calls(quick) else quick
