import pytest

import qamc
from qamc import contracts as c
from tests.support.markets import PAPER


@pytest.mark.parametrize(
    ("contract", "formula"),
    [
        (c.Straddle(1.1), "abs(S - 1.1)"),
        (c.CallSpread([0.9, 1.2]), "min(max(S - 0.9, 0), 0.3)"),
        (c.PutSpread([0.9, 1.2]), "min(max(1.2 - S, 0), 0.3)"),
        (c.Butterfly([0.8, 1, 1.2]), "max(0.2 - abs(S - 1), 0)"),
        (c.Collar([0.9, 1.2]), "max(0.9 - S, 0) - max(S - 1.2, 0)"),
        (c.DigitalPut(0.7), "(0 <= S < 0.7)"),
    ],
)
def test_strategies_and_formulas_agree(contract, formula):
    named, typed = (qamc.build_problem(PAPER, x) for x in (contract, c.Expression(formula)))
    assert typed.grid_price == pytest.approx(named.closed_form_price, abs=1e-11)
    assert named.grid_price == pytest.approx(named.closed_form_price, abs=1e-11)
