"""What `variance-scaled` has proved of a payoff F in [0, 1], and what each reading adds to it.

The guarantee rests on this file and on the tapers alone. If no shot so far has missed its
eigenphase, an `MomentBounds` holds the mean and the variance, whatever F's law is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qamc.estimators.intervals import Interval, overlap
from qamc.estimators.protocol import Squared


class Line(NamedTuple):
    """The mean is `intercept` + `slope` · (θ + b), for some b within ± `bias`.

    θ is half of any eigenphase of a scaled step that is readable: see `MomentBounds.with_scaled`.
    """

    intercept: np.ndarray
    slope: np.ndarray
    bias: np.ndarray
    clearance: np.ndarray
    """The least distance from θ to an angle that is not readable."""


def line_for(
    centre: float, radius: float | np.ndarray, variance: Interval, scale: float | np.ndarray
) -> Line:
    """For a mean within `radius` of the centre. Arrays give one line for each element.

    With t = tan θ and Q = E[x²/(scale + xt)], the identity in `MomentBounds.with_scaled` gives

        E[x] - (scale + m/scale)·θ = t·(Q - m/scale) + (t - θ)·m/scale - scale·(θ - sin θ cos θ).

    For t > 0, t - θ is between 0 and t³/3, and θ - sin θ cos θ between 0 and 2t³/3. With m midway
    between the bounds on E[x²], each term's bounds widen with t, so those at the largest t hold
    for all. A negative t is the mirror image.
    """
    least, most = variance[0], variance[1] + np.square(radius)
    middle, overs, unders, clearances = (least + most) / (2 * scale), [], [], []
    for behind, ahead in ((centre, 1 - centre), (1 - centre, centre)):
        t = limit = scale / np.maximum(behind, scale)
        # |E[x]| is at most the radius, so the identity turns each bound on t into another.
        for _ in range(6):
            t = np.minimum(t, radius / (scale / (1 + t * t) + least / (scale + ahead * t)))
        nearest = np.maximum(scale - behind * t, 1e-100)
        overs.append(t * (most / nearest - middle) + middle * t**3 / 3)
        unders.append(t * (middle - least / (scale + ahead * t)) + 2 * scale * t**3 / 3)
        clearances.append(np.arctan(limit) - np.arctan(t))
    high, low = np.maximum(overs[0], unders[1]), -np.maximum(unders[0], overs[1])
    slope = scale + middle
    return Line(
        centre + (high + low) / 2, slope, (high - low) / (2 * slope), np.minimum(*clearances)
    )


@dataclass(frozen=True)
class MomentBounds:
    """Bounds on the mean, and on the second moment E[(F - `about`)²]."""

    mean: Interval = (0.0, 1.0)
    about: float = 0.0
    moment: Interval = (0.0, 1.0)

    @property
    def centre(self) -> float:
        return sum(self.mean) / 2

    @property
    def radius(self) -> float:
        return (self.mean[1] - self.mean[0]) / 2

    @property
    def farthest(self) -> float:
        """How far from the centre F can be."""
        return max(self.centre, 1 - self.centre)

    @property
    def variance(self) -> Interval:
        """It is the second moment, less the squared distance from its point to the mean.

        `with_mean` refuses a mean that would make it negative, but for rounding.
        """
        distance = abs(self.centre - self.about)
        near, far = max(distance - self.radius, 0), distance + self.radius
        return max(self.moment[0] - far**2, 0), max(self.moment[1] - near**2, 0)

    def with_mean(self, low: float, high: float) -> MomentBounds:
        """Raises `ContradictionError` if no law has such a mean and meets the old bounds."""
        mean, reach = overlap(self.mean, (low, high)), math.sqrt(self.moment[1])
        # Further than this from the second moment's point, a mean leaves a negative variance.
        overlap((self.about - reach, self.about + reach), mean)
        return replace(self, mean=mean)

    def with_moment(self, probe: Squared, angles: Interval) -> MomentBounds:
        """Given bounds on the Grover angle of the probe's squared payoff."""
        low, high = ((probe.farthest * math.sin(angle)) ** 2 for angle in angles)
        return replace(self, about=probe.about, moment=(low, high))

    def with_scaled(self, scale: float, angles: Interval) -> MomentBounds:
        """Given bounds on half of any eigenphase of the scaled step about the centre.

        Let x = F - centre, and t be that angle's tangent. If scale + xt > 0 all over the range,
        the step's equation E[(x - scale·t)/(scale + xt)] = 0 rearranges, exactly, to

            E[x] = scale·t/(1 + t²) + t·E[x²/(scale + xt)].

        The range bounds the last denominator, and E[x²] is known. Both bounds rise with t, for
        |t| < 1. Any other eigenphase may come of one rare payoff, and says nothing of the mean.
        """
        if not self._is_readable(scale, angles):
            return self
        below, above = self.centre, 1 - self.centre
        squares = self.variance[0], self.variance[1] + self.radius**2

        def gaps(angle: float, x: float) -> list[float]:
            t = math.tan(angle)
            return [scale * t / (1 + t * t) + t * square / (scale + x * t) for square in squares]

        least, most = min(gaps(angles[0], above)), max(gaps(angles[1], -below))
        return self.with_mean(self.centre + least, self.centre + most)

    def line(self, scale: float) -> Line:
        return line_for(self.centre, self.radius, self.variance, scale)

    def with_line(self, scale: float, angles: Interval) -> MomentBounds:
        """Given bounds on θ + b of the `line`, from a taper that allows for its bias.

        `with_scaled` takes the worst b at each end, though one law has only one b. That b moves
        both ends the same way, so it thins one tail of a shot's error as it fattens the other.

        An eigenphase that is not readable has no b. Its reading is used only if the bounds miss θ
        itself, and the taper allows for b = 0 too.
        """
        if not self._is_readable(scale, angles):
            return self
        line = self.line(scale)
        return self.with_mean(*(float(line.intercept + line.slope * angle) for angle in angles))

    def _is_readable(self, scale: float, angles: Interval) -> bool:
        """Whether |t| < 1, and scale + xt > 0 all over the range, at each of these angles."""
        low, high = (math.atan2(scale, max(x, scale)) for x in (1 - self.centre, self.centre))
        return -low < angles[0] and angles[1] < high
