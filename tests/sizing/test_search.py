import qamc
from qamc.sizing import references as sizing
from qamc.sizing import search
from tests.support import covers
from tests.support.markets import MONTHLY, MONTHLY_PRICE


def test_an_epsilon_out_of_reach_widens_the_interval_and_says_why(monkeypatch):
    for module in (sizing, search):
        monkeypatch.setattr(module, "QUICK_WORK", 1e5)
        monkeypatch.setattr(module, "FULL_WORK", 1e6)
    result = qamc.price(epsilon=1.1e-5, seed=1, **MONTHLY)
    assert covers(result, MONTHLY_PRICE)
    assert "out of reach" in result.warnings[0] and "limits on work" in result.warnings[0]
