import numpy as np
import pytest

import qamc
from qamc.contracts import CreditLoss
from qamc.models import Portfolio
from qamc_backends import get_backend
from tests.shared import ROOT, pricers, trades
from tests.support import cirq_probabilities

TUTORIAL = ROOT / "examples" / "portfolio.csv"


def risk(*obligors, **options):
    return qamc.risk(qamc.build_problem(Portfolio(*obligors), CreditLoss()), seed=1, **options)


def assert_holds(result, mean, var, cvar, epsilon):
    names = ("expected_loss", "var", "cvar", "economic_capital")
    for name, value in zip(names, (mean, var, cvar, var - mean), strict=True):
        low, high = getattr(result, f"{name}_interval")
        assert low - 1e-9 <= value <= high + 1e-9, name
        assert high - low <= 2.00001 * epsilon, name


def test_the_tutorials_case(cli_json):
    found = cli_json(f"risk --portfolio {TUTORIAL} --seed 1")
    _, cvar = pricers.var_and_cvar(pricers.credit_losses([1, 2], [0.15, 0.25], [0.1, 0.05]), 0.95)
    names = ("expected_loss", "var", "cvar", "economic_capital")
    assert [found[name] for name in names] == pytest.approx([0.65, 2, cvar, 1.35], abs=1e-3)
    assert (found["guarantee"], found["warnings"]) == ("proved", [])


def test_100_unlike_obligors_agree_with_a_convolution_in_15_times_the_gates_of_10():
    gates = []
    for obligors in map(trades.obligors, (10, 100)):
        law, result = pricers.credit_losses(*obligors), risk(*obligors, level=0.99, epsilon=0.01)
        assert_holds(result, law @ np.arange(len(law)), *pricers.var_and_cvar(law, 0.99), 0.01)
        assert (result.guarantee, result.warnings) == ("proved", ())
        gates.append(result.gates)
    assert gates[1] <= 15 * gates[0]


@pytest.mark.parametrize("unit", [0.25, 1e6])
def test_exposures_in_any_common_unit_are_exact(unit):
    exposures, *rest = trades.obligors(6)
    law = pricers.credit_losses(exposures, *rest)
    exact = unit * np.array([law @ np.arange(len(law)), *pricers.var_and_cvar(law, 0.99)])
    result = risk(unit * np.array(exposures), *rest, level=0.99, epsilon=unit / 20)
    assert_holds(result, *exact, unit / 20)


def test_exposures_with_no_common_unit_are_rounded_within_the_interval():
    law = pricers.credit_losses([1, 2, 4], [0.1, 0.2, 0.03], [0.3, 0.2, 0.5])
    amounts = np.array([np.e, np.pi * 1.1, 7 * 2**0.5])
    losses = np.array([amounts @ [k & 1, k >> 1 & 1, k >> 2] for k in range(8)])
    var = losses[np.searchsorted(np.cumsum(law), 0.95)]
    cvar = var + law @ np.maximum(losses - var, 0) / 0.05
    result = risk(amounts, [0.1, 0.2, 0.03], [0.3, 0.2, 0.5], epsilon=0.02)
    assert_holds(result, law @ losses, var, cvar, 0.02)


@pytest.mark.parametrize(
    ("obligors", "expected"),
    [
        (([1, 2], [0.1, 0.02], [1, 1]), (0.14, 1, 1.8)),
        (([1, 2], [0.1, 0.02], [0, 0]), (0.14, 1, 1.44)),
        (([5, 2, 0, 1], [1, 0, 0.5, 0.1], [0.3] * 4), (5.1, 6, 6)),
        (([3], [0], [0.2]), (0, 0, 0)),
    ],
)
def test_edge_terms_get_the_right_values(obligors, expected):
    assert_holds(risk(*obligors, epsilon=0.01), *expected, 0.01)


@pytest.mark.parametrize("encoding", ["direct", "square-root"])
def test_the_wide_backends_equal_cirq_on_its_circuit(encoding):
    options = {"portfolio": TUTORIAL, "form": "arithmetic", "qubits": 2, "encoding": encoding}
    exported = qamc.circuit(k=2, **options)
    expected = cirq_probabilities(exported.compiled)[0]
    assert exported.probability == pytest.approx(expected, abs=1e-9)
    assert get_backend("sampled").probabilities(exported.logical)[0] == pytest.approx(
        expected, abs=2e-3
    )
