import math
from dataclasses import dataclass

import mpmath
import numpy as np
import pytest
from scipy.stats import lognorm

import qamc
from qamc.contracts import Call, Expression
from qamc.contracts.european import European
from qamc.finance import tails
from qamc.finance.grids import Integrand
from qamc.models import BlackScholes, Heston, Merton, OrnsteinUhlenbeck

MODEL = BlackScholes(1, 0.01, 0.5)
LAW, DISCOUNT = lognorm(0.5, scale=math.exp(0.01 - 0.125)), math.exp(-0.01)


def integral(payoff, centre):
    """By mpmath's tanh-sinh rule, on pieces that shrink towards the feature."""
    gaps = [0, *(10.0**-n for n in range(1, 8))]
    points = sorted({0, 3, 10, 100, *(centre + side * gap for gap in gaps for side in (-1, 1))})

    def weighted(s):
        return payoff(s) * mpmath.npdf(mpmath.log(s), -0.115, 0.5) / s

    with mpmath.workdps(25):
        return DISCOUNT * float(mpmath.quad(weighted, points))


def window(low, high, model=MODEL):
    """Two digitals, by their closed forms."""
    calls = (qamc.contracts.DigitalCall(strike).expectation(model) for strike in (low, high))
    return model.discount(1) * np.subtract(*calls)


@pytest.mark.parametrize(
    ("spot", "text", "price"),
    [
        (100, "100*(abs(S-130)<0.25)", 0.228526),
        (1, "1000*(abs(S-1.2)<0.0001)", 0.110322),
        (1, "min(1/abs(S-1),1000)", 11.35455),
    ],
)
def test_a_feature_between_any_meshs_points_is_priced(spot, text, price):
    result = qamc.price(spot=spot, payoff=text, seed=1)
    assert result.grid_price == pytest.approx(price, abs=1e-6) and result.guarantee == "proved"
    assert result.interval[0] < price < result.interval[1]


@pytest.mark.parametrize(
    ("text", "payoff", "centre"),
    [
        ("1e4*exp(-1e8*(S-1.2)^2)", lambda s: 1e4 * mpmath.exp(-1e8 * (s - 1.2) ** 2), 1.2),
        ("1/((S-1)^2+1e-10)", lambda s: 1 / ((s - 1) ** 2 + 1e-10), 1),
        ("1/(1+exp(-1000*(S-1)))", lambda s: 1 / (1 + mpmath.exp(-1000 * (s - 1))), 1),
        ("sqrt(max(S-1,0))", lambda s: mpmath.sqrt(max(s - 1, 0)), 1),
    ],
)
def test_peaks_and_steep_slopes_are_integrated_with_a_proof(text, payoff, centre):
    problem = qamc.build_problem(MODEL, Expression(text))
    assert problem.grid_price == pytest.approx(integral(payoff, centre), rel=1e-8)
    assert Integrand(MODEL.law(1), Expression(text)).pieces.integration.is_proved


@pytest.mark.parametrize("order", [0.5, 0.9])
def test_a_pole_that_has_a_mean_is_within_its_stated_error_and_not_proved(order):
    contract = Expression(f"(abs(S-1)<0.001)*abs(S-1)^-{order}")
    found = Integrand(MODEL.law(1), contract).pieces.integration
    wanted = DISCOUNT * LAW.pdf(1) * 2 * 0.001 ** (1 - order) / (1 - order)
    assert abs(qamc.build_problem(MODEL, contract).grid_price - wanted) < found.error < 2 * wanted
    assert not found.is_proved


@pytest.mark.parametrize(
    "model", [OrnsteinUhlenbeck(1, 0.01, 0.5, 1, 1), Merton(1, 0.01, 0.2, 1, -0.1, 0.15)]
)
def test_a_window_under_other_laws(model):
    found = qamc.build_problem(model, Expression("abs(S-1.2)<0.0001")).grid_price
    assert found == pytest.approx(window(1.1999, 1.2001, model), rel=1e-6)


@pytest.mark.parametrize("greek", ["delta", "gamma", "vega", "rho"])
def test_a_windows_greeks_are_those_of_two_digitals(greek):
    low, high = (
        qamc.build_problem(MODEL, qamc.contracts.DigitalCall(k), greek=greek).closed_form_price
        for k in (1.1999, 1.2001)
    )
    found = qamc.build_problem(MODEL, Expression("abs(S-1.2)<0.0001"), greek=greek)
    assert found.grid_price == pytest.approx(low - high, rel=1e-6)


def test_the_tail_of_a_narrow_peak():
    """The loss passes v within √(ln(100/v)/1e8) of 1.2, where the density is all but flat."""
    exposure = Integrand(MODEL.law(1), Expression("100*exp(-1e8*(S-1.2)^2)"))
    losses, error = tails.resolved(exposure, 1.0, level := 0.9999)
    half = (1 - level) / 2 / LAW.pdf(1.2)
    var = 100 * math.exp(-1e8 * half**2)
    cvar = 100 * math.sqrt(math.pi) / 2 * math.erf(1e4 * half) / (1e4 * half)
    assert tails.measures(losses, level) == pytest.approx((var, cvar), abs=error + 1e-5)
    assert error < 0.01


def test_a_book_of_formulas():
    trades = [qamc.Trade("a", MODEL, Expression("1000*(abs(S-1.2)<0.0001)"), 2)]
    low, high = qamc.price_book(trades, epsilon=0.01, seed=1).interval
    assert low < 2000 * window(1.1999, 1.2001) < high


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ("100*(abs(S-1.2)<0.001)", 100 * window(1.199, 1.201)),
        ("100*exp(-1e6*(S-1.2)^2)", DISCOUNT * LAW.pdf(1.2) * math.sqrt(math.pi) / 10),
    ],
)
def test_a_narrow_feature_on_paths(text, price):
    problem = qamc.build_problem(MODEL, Expression(text), form="arithmetic", steps=2, epsilon=0.02)
    assert abs(problem.grid_price - price) <= problem.accuracy.margin <= 0.02


POLE = Expression("1/(S-1)^2")
ROUTES = {
    "table": lambda: qamc.price(payoff=POLE.text),
    "grid": lambda: qamc.price(payoff=POLE.text, grid=(0.1, 3)),
    "greek": lambda: qamc.price(payoff=POLE.text, greek="delta"),
    "risk": lambda: qamc.risk(payoff=POLE.text),
    "book": lambda: qamc.price_book([qamc.Trade("a", MODEL, POLE)]),
    "book's risk": lambda: qamc.risk(book=[qamc.Trade("a", MODEL, POLE)]),
    "paths": lambda: qamc.build_problem(Heston(1, 0.01, 0.04, 1, 0.04, 0.3, -0.5), POLE),
    "classical": lambda: qamc.monte_carlo(MODEL, POLE),
    "at 0": lambda: qamc.build_problem(OrnsteinUhlenbeck(0, 0, 1, 1, 0), Expression("1/S")),
    "below 0": lambda: qamc.monte_carlo(OrnsteinUhlenbeck(1, 0, 1, 1, 1), Expression("1/S")),
}


@pytest.mark.parametrize("route", ROUTES)
def test_a_payoff_with_no_mean_is_refused(route):
    with pytest.raises(qamc.InputError, match=r"infinite at S = [01],.*no mean"):
        ROUTES[route]()


def test_a_pole_that_no_price_reaches_is_no_fault():
    low, high = qamc.monte_carlo(MODEL, Expression("1/S"), samples=10**4, seed=1).interval
    assert low < DISCOUNT * math.exp(0.24) < high


@dataclass(frozen=True)
class Corridor(European):
    def payoff(self, prices):
        return 100.0 * (np.abs(prices - 1.3) < 0.0025)


class Capped(Call):
    def payoff(self, prices):
        return np.minimum(super().payoff(prices), 0.3)


@pytest.mark.parametrize(
    ("contract", "same"),
    [(Corridor(), "100*(S>1.2975)*(S<1.3025)"), (Capped(1), "min(max(S-1,0),0.3)")],
)
def test_kinks_that_a_users_payoff_does_not_name_are_searched_for(contract, same):
    found, wanted = (qamc.build_problem(MODEL, c).grid_price for c in (contract, Expression(same)))
    assert found == pytest.approx(wanted, rel=1e-7)
    assert not Integrand(MODEL.law(1), contract).pieces.integration.is_proved
