"""Confidence intervals for a coin, and unfolding them from (2k+1)θ to θ."""

from __future__ import annotations

import math
from statistics import NormalDist

import scipy

from qamc.estimators.protocol import AngleMap, Ask, ContradictionError, Oracle, odd_below

QUADRANT = math.pi / 2
_MANY = 10**10
"""With so many hits and misses, the normal interval is the exact one to a part in 10,000."""

Interval = tuple[float, float]


def normal_quantile(gamma: float) -> float:
    """z such that a normal variable is more than z deviations out with probability γ."""
    return -NormalDist().inv_cdf(gamma / 2)


def hoeffding_shots(radius: float, gamma: float) -> int:
    """The N at which Hoeffding's bound, P(|frequency - p| ≥ r) ≤ 2 exp(-2Nr²), comes down to γ."""
    return math.ceil(math.log(2 / gamma) / (2 * radius**2))


def hoeffding_radius(shots: int, gamma: float) -> float:
    """The r at which it does, for a given N."""
    return math.sqrt(math.log(2 / gamma) / (2 * shots))


def hoeffding(hits: int, shots: int, gamma: float) -> Interval:
    radius = hoeffding_radius(shots, gamma)
    return max(hits / shots - radius, 0.0), min(hits / shots + radius, 1.0)


def clopper_pearson(hits: float, shots: float, gamma: float) -> Interval:
    """The exact binomial interval: each end is the p at which the count's tail is γ/2."""
    if min(hits, shots - hits) > _MANY:
        # SciPy's inverse fails past about 1e13. The last term covers the skew, and whole counts.
        p, z = hits / shots, normal_quantile(gamma)
        radius = z * math.sqrt(p * (1 - p) / shots) + (z**2 + 1) / shots
        return p - radius, p + radius

    def lower(count: float) -> float:
        return float(scipy.special.betaincinv(count, shots - count + 1, gamma / 2)) if count else 0

    return lower(hits), 1 - lower(shots - hits)


def width_of(interval: Interval) -> float:
    return interval[1] - interval[0]


def overlap(old: Interval, new: Interval) -> Interval:
    """What two intervals for one value have in common. If they have nothing, one has missed."""
    low, high = max(old[0], new[0]), min(old[1], new[1])
    if low > high:
        raise ContradictionError
    return float(low), float(high)


def unfold(probabilities: Interval, multiplier: int, quadrant: int = 0) -> Interval:
    """The θ for which sin²(Kθ) is in an interval, given the quadrant that holds Kθ.

    K is the `multiplier`, 2k + 1. sin² rises through an even quadrant and falls through an odd one,
    so within one it has an inverse: Kθ = quadrant · π/2 + asin √p, mirrored if the quadrant is odd.
    """
    low, high = (math.asin(math.sqrt(p)) for p in probabilities)
    if quadrant % 2:
        low, high = QUADRANT - high, QUADRANT - low
    return (quadrant * QUADRANT + low) / multiplier, (quadrant * QUADRANT + high) / multiplier


def angle_shots(half_width: float, gamma: float) -> int:
    """Shots after which asin√frequency is within `half_width` of asin√p, at any p.

    By Chernoff each tail has probability at most exp(-n·KL), and KL is at least -2 ln cos w for
    angles w apart. Hoeffding's radius would need 1/w⁴ shots near p = 0, where this needs 1/w².
    """
    return math.ceil(math.log(2 / gamma) / -math.log1p(-(math.sin(min(half_width, 1.5)) ** 2)))


def measure_angle(
    oracle: Oracle, k: int, half_width: float, gamma: float, quadrant: int = 0, shift: float = 0.0
) -> Interval:
    """θ to within `half_width` from one circuit, however shallow: depth traded for shots."""
    multiplier = 2 * k + 1
    shots = angle_shots(multiplier * half_width, gamma)
    frequency = oracle.hits(shots, k, shift) / shots
    centre, _ = unfold((frequency, frequency), multiplier, quadrant)
    edge = quadrant * QUADRANT / multiplier
    return max(centre - half_width, edge), min(centre + half_width, edge + QUADRANT / multiplier)


def attenuate_into_quadrant(readout: AngleMap, values: Interval) -> tuple[int, int, float]:
    """(multiplier, quadrant, shift) that amplify an interval as far as one quadrant holds it.

    Where the interval would straddle a boundary, the shift scales it down to end there. The value
    is always scaled to θ <= π/4 first, since near π/2 scaling would flatten the angle.
    """
    halving = halving_shift(readout)
    low, high = (readout.angle(value, halving) for value in values)
    multiplier = odd_below(QUADRANT / max(high - low, 1e-15))
    quadrant = math.floor(multiplier * low / QUADRANT)
    edge = (quadrant + 1) * QUADRANT / multiplier
    return multiplier, quadrant, readout.shift_to(values[1], edge) if edge < high else halving


def halving_shift(readout: AngleMap) -> float:
    """The shift that halves the probability of success."""
    return readout.shift_to(1.0, math.pi / 4)


def hit_difference(oracle: Oracle, shots: int, shift: float = 0.5) -> int:
    """The hits at +`shift` less those at -`shift`, in so many shots of each at k = 0."""
    up, down = oracle.batch([Ask(shots, 0, shift), Ask(shots, 0, -shift)])
    return up.hits - down.hits


def signed_interval(difference: int, shots: int, gamma: float, shift: float = 0.5) -> Interval:
    """For x, with its sign, from a `hit_difference`: the first round of every RQAE.

    The two probabilities are (x ± b)², which differ by 4bx. Each frequency is within Hoeffding's
    radius r of its own, so x is within 2r/4b.
    """
    centre, radius = difference / (4 * shift * shots), hoeffding_radius(shots, gamma) / (2 * shift)
    return min(max(centre - radius, -0.5), 0.5), min(max(centre + radius, -0.5), 0.5)


def safe_k(width: float) -> int:
    """The largest that keeps an interval so wide, shifted to zero, within one quadrant.

    The angle is then between 0 and asin(width), so the condition is (2k + 1) asin(width) ≤ π/2.
    """
    return math.floor(math.pi / (4 * math.asin(min(width, 1))) - 0.5)


def unshifted(angles: Interval, shift: float) -> Interval:
    """The signed values that have these angles, once shifted."""
    return math.sin(angles[0]) - shift, math.sin(angles[1]) - shift
