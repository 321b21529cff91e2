import pytest
from hypothesis import given
from hypothesis import strategies as st

import qamc
from qamc import contracts as c
from qamc.models import BlackScholes
from tests.support.markets import PAPER

FIVE = [c.Call, c.Put, c.DigitalCall, c.DigitalPut, c.Forward]


@pytest.mark.parametrize(
    ("contract", "expectation", "discounted"),
    [
        (c.Call(1), 0.201880103159, 0.199871362570),
        (c.Put(1), 0.192903229589, 0.190983810384),
        (c.DigitalCall(1), 0.365762346698, 0.362122950540),
        (c.DigitalPut(1), 0.634237653302, 0.627926883209),
        (c.Forward(1.5), -0.491023126430, -0.486137364689),
    ],
)
def test_the_papers_grid_gives_the_authors_values(contract, expectation, discounted):
    problem = qamc.build_problem(PAPER, contract, grid=(0.01, 5))
    assert problem.probabilities @ problem.payoffs == pytest.approx(expectation, abs=1e-10)
    assert problem.grid_price == pytest.approx(discounted, abs=1e-10)
    assert not problem.warnings


@given(
    spot=st.sampled_from([0.01, 1, 4500]),
    moneyness=st.floats(0, 4),
    rate=st.floats(-0.05, 0.2),
    dividend=st.floats(0, 0.1),
    volatility=st.floats(0.01, 2.5),
    maturity=st.sampled_from([2 / 365, 0.5, 30]),
    qubits=st.sampled_from([1, 5, 9]),
)
@pytest.mark.parametrize("kind", FIVE)
def test_the_automatic_grid_is_exact(
    kind, spot, moneyness, rate, dividend, volatility, maturity, qubits
):
    model = BlackScholes(spot, rate, volatility, dividend)
    problem = qamc.build_problem(model, kind(spot * moneyness, maturity=maturity), qubits=qubits)
    assert problem.grid_price == pytest.approx(problem.closed_form_price, abs=1e-9 * max(spot, 1))


@pytest.mark.parametrize("strike", [0.3, 1, 1.7, 9])
def test_a_cell_edge_lies_on_the_strike(strike):
    assert set(qamc.build_problem(PAPER, c.DigitalCall(strike)).payoffs.round(9)) == {0, 1}


def test_the_grid_price_is_not_passed_off_as_black_scholes():
    options = {"spot": 2, "strike": 1.896, "rate": 0.05, "volatility": 0.4, "maturity": 40 / 365}
    coarse = qamc.price(qubits=3, grid=(1.209, 2.813), **options)
    assert (coarse.grid_price, coarse.closed_form_price) == pytest.approx(
        (0.1615, 0.1697), abs=1e-3
    )
    assert coarse.errors.grid == pytest.approx(coarse.grid_price - coarse.closed_form_price)
    assert qamc.price(qubits=3, **options).grid_price == pytest.approx(0.1697, abs=1e-4)


@pytest.mark.parametrize(
    ("grid", "words"), [((0.5, 1.5), "cuts off"), ((0, 900), "half the probability")]
)
def test_a_poor_grid_draws_a_warning(grid, words):
    (warning,) = qamc.build_problem(PAPER, c.Call(1), grid=grid).warnings
    assert words in warning
