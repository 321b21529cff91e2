import math

import numpy as np
import pytest

from qamc.estimators.enclosure import MomentBounds
from qamc.estimators.protocol import ContradictionError, Squared
from qamc.probes import Scaled, Taper
from tests.shared import shapes
from tests.support.probes import dense_spectrum

LAWS = [
    shapes.spiked((1e-4, 300)),
    shapes.spiked((1e-4, -300)),
    shapes.spiked((1e-3, 100), (1e-4, -300)),
    shapes.spiked((1e-3, 20), (1e-12, 300)),
    *map(shapes.two_point, (1e-4, 0.3, 0.999)),
]


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("scale", [0.003, 0.03, 1])
@pytest.mark.parametrize("gap", [-1e-2, -1e-4, 1e-6, 3e-3])
def test_every_eigenphase_of_the_scaled_step_leaves_the_mean_enclosed(law, scale, gap):
    """The eigenphases are a dense matrix's, and the second moment is about another point."""
    p, values = law[0], (law[1] - law[1].min()) / np.ptp(law[1])
    mean = p @ values
    centre = np.clip(mean - gap, mean / 2, (1 + mean) / 2)
    radius = 1.01 * abs(mean - centre)
    squared = Squared(Taper(4, 0, 0), 0, about=mean + 3 * (centre - mean) * (gap > 0))
    angle = math.asin(math.sqrt(p @ squared.of(values)))
    known = MomentBounds((centre - radius, centre + radius)).with_moment(squared, (angle, angle))
    assert known.variance[0] - 1e-15 <= p @ (values - mean) ** 2 <= known.variance[1] + 1e-15
    radii = []
    for _, phase in dense_spectrum(p, values, Scaled(centre, scale, ())):
        found = known.with_scaled(scale, (phase / 2 - 1e-11, phase / 2 + 1e-11))
        assert found.mean[0] <= mean <= found.mean[1]
        radii.append(found.radius)
        if known._is_readable(scale, (phase / 2, phase / 2)):
            line = known.line(scale)
            assert abs((mean - line.intercept) / line.slope - phase / 2) <= line.bias + 1e-11
    assert min(radii) < radius / 2 or radius > scale**2 / 10


def test_a_line_holds_for_laws_at_the_edges_of_what_is_known():
    """Payoffs at the range's ends, the mean at an end of its interval, and a loose variance."""
    rng, tightest = np.random.default_rng(0), 0
    for _ in range(300):
        values, p = np.array([0, 1, rng.random()]), np.append(10 ** rng.uniform(-6, -0.5, 2), 0)
        p[2] = 1 - p.sum()
        mean, scale = p @ values, 10 ** rng.uniform(-2, 0)
        radius = min(scale**2 * 10 ** rng.uniform(-2, 0), mean / 2, (1 - mean) / 2)
        centre = mean + radius * rng.choice([-1, 1])
        ends = np.array([[1, 1], [1, 1.3], [0.7, 1]])[rng.integers(3)]
        moment = tuple(ends * (p @ (values - centre) ** 2))
        known = MomentBounds((centre - radius, centre + radius), centre, moment)
        line = known.line(scale)
        for _, phase in dense_spectrum(p, values, Scaled(centre, scale, ())):
            if known._is_readable(scale, (phase / 2, phase / 2)):
                error = abs((mean - line.intercept) / line.slope - phase / 2)
                assert error <= line.bias + 1e-11
                tightest = max(tightest, error / line.bias)
    assert tightest > 0.95


@pytest.mark.parametrize(
    "known", [MomentBounds((0.1, 0.2)), MomentBounds((0.1, 0.4), about=0.25, moment=(0, 0.01**2))]
)
def test_a_mean_outside_the_old_one_or_with_a_negative_variance_is_a_contradiction(known):
    with pytest.raises(ContradictionError):
        known.with_mean(0.3, 0.35)
