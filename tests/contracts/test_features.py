import numpy as np
import pytest

from qamc.contracts import formula
from qamc.contracts.features import Features, narrow_knots

MESH = np.array([0.1, 0.7, 9.0])


@pytest.mark.parametrize(
    ("text", "kinks"),
    [
        ("abs(S-1.2) < 1e-9", [1.2 - 1e-9, 1.2, 1.2 + 1e-9]),
        ("S*S - 2.4*S + 1.44 < 1e-6", [1.199, 1.201]),
        ("min(1/abs(S-1), 1000)", [0.999, 1, 1.001]),
        ("1/(S-1) > 1e6", [1, 1 + 1e-6]),
        ("min(S, max(S, 2))", [2]),
        ("max(S-1, 0) > 0", [1]),
        ("S/(1+S)", []),
    ],
)
def test_every_kink_is_found_from_a_mesh_of_three_points(text, kinks):
    assert Features.of(formula.parse(text), MESH).kinks == pytest.approx(kinks, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "poles"),
    [
        ("1/(S-1)^2", [1]),
        ("min(1/(S-2), 5)", [2]),
        ("S + 1e-6/(S*S-2)", [2**0.5]),
        ("1/(S*S-2)^2", [2**0.5]),
        ("1/(S+1000-1001.3)^2", [1.3]),
        ("1/log(S)", [1]),
        ("1/sqrt(abs(S-1))", []),
        ("log(abs(S-1))", []),
        ("(S^2-1)/(S-1)", []),
        ("(abs(S-1) > 0.1)/(S-1)", []),
    ],
)
def test_only_a_pole_with_no_integral_counts(text, poles):
    found = Features.of(formula.parse(text), MESH).poles
    assert np.unique(found.round(9)) == pytest.approx(poles)


@pytest.mark.parametrize(
    ("text", "is_narrow"),
    [
        ("exp(-1e8*(S-1.2)^2)", True),
        ("abs(S-1.2) < 1e-4", True),
        ("(S>1.2)*(S<1.2001)", False),
        ("(S-1)^2", False),
        ("max(S^2-1, 0)", False),
        ("log(S)", False),
    ],
)
def test_knots_are_given_only_for_what_the_compiler_could_miss(text, is_narrow):
    parsed = formula.parse(text)
    assert bool(len(narrow_knots(parsed, Features.of(parsed, MESH), MESH))) == is_narrow
