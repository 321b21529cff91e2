import numpy as np
import pytest
import sympy

from qamc.contracts import formula
from qamc.contracts.enclosures import enclose, largest_on_discs

SMOOTH = [
    "S^3 - 2*S",
    "1/(S-1)",
    "(S-1)^-2",
    "log(S+2)*S",
    "exp(-9*S^2)",
    "sqrt(S+1)/(1+S*S)",
    "S^2.5",
]
ROUGH = ["abs(S-1) < 0.3", "min(1/abs(S), 5)", "max(S, S^2, 0.5) - S", "(S>1)/(S-1)", "S^-3 > 2"]


@pytest.mark.parametrize("text", SMOOTH + ROUGH)
def test_every_value_and_every_chord_is_within_its_enclosure(text):
    rng, parsed = np.random.default_rng(0), formula.parse(text)
    low = np.r_[rng.uniform(-3, 3, 400), 0, 1, -0.5, 0.5]
    high = low + np.r_[10 ** rng.uniform(-3, 0.5, 400), [0.5] * 4]
    found, points = enclose(parsed, low, high), np.linspace(low, high, 101)[1:-1]
    values = formula.evaluate(parsed, points)
    with np.errstate(invalid="ignore"):
        chords = np.diff(values, axis=0) / np.diff(points, axis=0)
        for each, (least, most) in (values, found[:2]), (chords, found.slopes):
            slack = 1e-7 * (1 + np.abs(each))
            assert not ((each < least - slack) | (each > most + slack)).any()
        assert np.nanmedian(found.high - found.low) < 1


@pytest.mark.parametrize("text", SMOOTH)
def test_the_bound_on_a_disc_holds_around_its_edge(text):
    rng, parsed = np.random.default_rng(0), formula.parse(text)
    centres, radii = rng.uniform(0.1, 3, 100), 10 ** rng.uniform(-2, 0, 100)
    edge = centres + radii * np.exp(1j * np.linspace(0, 2 * np.pi, 65))[:, None]
    bounds, values = (
        largest_on_discs(parsed, centres, radii),
        sympy.lambdify(formula.S, parsed)(edge),
    )
    assert (np.abs(values) <= bounds * (1 + 1e-9)).all() and np.isfinite(bounds).mean() > 0.5


def test_a_disc_that_holds_a_pole_off_the_real_line_has_no_bound():
    parsed = formula.parse("1/((S-1)^2 + 1e-4)")
    narrow, wide = largest_on_discs(parsed, np.ones(2), np.array([0.005, 0.02]))
    assert narrow == pytest.approx(1 / (1e-4 - 0.005**2)) and wide == np.inf
