import pytest

import qamc
from qamc.contracts import Call
from qamc.models import BlackScholes


def test_a_result_shows_itself_in_a_notebook_and_text_stays_text():
    result = qamc.price(payoff="(S<1)*S", seed=1)
    page = result._repr_html_()
    assert f"{result.price:.8g}" in page
    assert "(S&lt;1)*S" in page
    assert page.count("<tr>") > len(result.rounds) + 10


SMALL = {"qubits": 1, "epsilon": 0.05}
MARKET = BlackScholes(1, 0.01, 0.5)


@pytest.mark.parametrize(
    ("make", "heading"),
    [
        (lambda: qamc.resources(fault_tolerant=True, **SMALL), "t_depth"),
        (lambda: qamc.compare(**SMALL), "interval"),
        (lambda: qamc.risk(**SMALL), "cvar_interval"),
        (lambda: qamc.price_book([qamc.Trade("a", MARKET, Call(1))], **SMALL), "oracle_calls"),
        (lambda: qamc.monte_carlo(MARKET, Call(1), samples=10), "standard_error"),
        (lambda: qamc.build_problem(MARKET, Call(1)), "grid_price"),
        (lambda: qamc.circuit(qubits=1), "two_qubit_gates"),
    ],
)
def test_everything_that_is_returned_shows_as_tables(make, heading):
    page = make()._repr_html_()
    assert f">{heading}</th>" in page and "{'" not in page.replace("&#x27;", "'")


def test_a_warning_comes_first():
    assert qamc.price(grid=(0.5, 2))._repr_html_().startswith("<p><b>Warning:</b> --grid 0.5 2")
