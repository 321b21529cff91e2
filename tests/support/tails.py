"""A lognormal loss's VaR and CVaR in closed form."""

import math

from scipy.special import ndtr, ndtri

FORWARD = {"payoff": "forward", "spot": 100, "strike": 100, "rate": 0.03, "volatility": 0.2}


def lognormal_tail(level, deviation=0.2):
    z, strike = ndtri(1 - level), 100 * math.exp(-0.03)
    var = strike - 100 * math.exp(deviation * z - deviation**2 / 2)
    return var, strike - 100 * ndtr(z - deviation) / (1 - level)


def assert_holds(result, var, cvar, epsilon=math.inf, rounding=0.0):
    for (low, high), value in ((result.var_interval, var), (result.cvar_interval, cvar)):
        assert low - rounding <= value <= high + rounding
        assert high - low <= 2.00001 * epsilon
    assert not result.warnings or epsilon == math.inf
