import pytest

import qamc

AT_100 = {"spot": 100, "strike": 100}
DOWN = {**AT_100, "payoff": "barrier-call", "knock": "down-and-out", "dates": 2}
NOTE = {"payoff": "autocallable", "spot": 50, "call_dates": 2, "call_level": 1.1, "coupon": 0.02}
BOND = {"payoff": "bond-call", "model": "vasicek", "volatility": 0.01, "long_run_mean": 0.04}
BOND |= {"bond_maturity": 5}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rate": 5}, "--rate 5 is 500%"),
        ({"rate": "1:2%,2:3"}, "--rate 3 is 300%"),
        ({"dividend": 2}, "--dividend 2 is 200%"),
        ({"maturity": 30, "volatility": 0.1}, "--maturity 30 is in years"),
        ({"spot": 100}, "--strike is left at 1"),
        ({"strike": 100}, "--strike 100 is far from --spot 1"),
        ({"spots": [100, 90], "volatilities": [0.2, 0.2]}, "--strike is left at 1"),
        ({"spots": [1, 1], "volatilities": [0.2, 4]}, "--volatilities 4 is 400%"),
        (
            {**AT_100, "model": "ornstein-uhlenbeck", "volatility": 20},
            "--long-run-mean is left at 1",
        ),
        ({**AT_100, "model": "ornstein-uhlenbeck", "long_run_mean": 100}, "for 50%, give 50"),
        (
            {**AT_100, "model": "cev", "volatility": 0.2},
            "is 2% a year at --spot 100: for 20%, give 2",
        ),
        ({**AT_100, "payoff": "barrier-call", "barrier": 90}, "already at or beyond --barrier 90"),
        ({"spot": 100, "strike": 1}, "--strike 1 is far from --spot 100"),
        ({"spot": 100, "payoff": "collar", "strikes": [0.9, 1.1]}, "--strikes 0.9 is far"),
        ({"spots": [90, 110], "volatilities": [0.2, 0.2], "strike": 0.9}, "far from today's"),
        ({"volatility": 0}, "--volatility 0 makes a price certain"),
        ({**DOWN, "barrier": 0.9, "volatility": 1.5}, "--barrier 0.9 is too far"),
        ({**DOWN, "barrier": 50, "volatility": 0.1}, "--barrier 50 is too far"),
        ({**DOWN, "barrier": 90, "times": [0.2, 0.5], "maturity": 1}, "add it to --times"),
        ({**NOTE, "barrier": 0.007}, "--barrier 0.007 is too far"),
        ({**BOND, "strike": 98}, "write 98%"),
        ({"payoff": "cliquet", "cap": 5, "floor": 0}, "--cap 5 is 500%"),
        (
            {"payoff": "bond", "model": "vasicek", "volatility": 0.01, "long_run_mean": 4},
            "--long-run-mean 4",
        ),
    ],
)
def test_a_warning_of_units_is_warned_of(options, words):
    assert any(words in warning for warning in qamc.price(**options, epsilon=1e3).warnings)


@pytest.mark.parametrize(
    "options",
    [
        {"spot": 1.5},
        {"payoff": "forward", "volatility": 0},
        {**DOWN, "barrier": 50, "volatility": 0.2},
        {**DOWN, "barrier": 90, "times": [0.2, 0.5], "maturity": 0.51},
        {**NOTE, "barrier": 0.6},
        {**BOND, "strike": 0.9},
        {"spot": 100, "payoff": "lookback-call"},
        {"spot": 100, "payoff": "forward", "strike": 0},
        {**AT_100, "model": "cev", "volatility": 2},
        {**AT_100, "rate": "12%", "maturity": 10},
    ],
)
def test_an_ordinary_trade_is_not(options):
    assert not qamc.price(**options, epsilon=1e3).warnings


BEST = {"spots": [1.1, 1.3], "volatilities": [0.1, 0.12], "correlation": 0.5, "combine": "best"}
BEST |= {"rate": 0.05, "epsilon": 2e-3, "seed": 1}


@pytest.mark.parametrize(
    "terms",
    [
        {"strike": 1.2},
        {"payoff": "max(S-1.2,0)"},
        {"strike": 120, "spots": [110, 130]},
        {"payoff": "max(S-120,0)", "spots": [110, 130]},
    ],
)
def test_a_price_where_a_performance_is_meant(terms):
    scale = terms.get("spots", [1.1])[0] / 1.1
    terms = BEST | terms | {"epsilon": 2e-3 * scale}
    assert "--initial 1,1" in qamc.price(**terms).warnings[0]
    on_prices = qamc.price(initial="1,1", **terms)
    assert on_prices.price / scale == pytest.approx(0.17091, abs=2e-3) and not on_prices.warnings


@pytest.mark.parametrize(
    "terms", [{"strike": "120%"}, {"strike": 1}, {"strike": 1.2, "spots": [110, 130]}]
)
def test_a_performance_that_can_be_nothing_else_draws_no_warning(terms):
    assert not qamc.price(**BEST | terms).warnings
