"""Prices of path contracts by methods that share nothing with qamc's, good to about 1e-5."""

import math

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import ndtr, ndtri, roots_hermitenorm


def black(forward, strike, deviation, side=1):
    d1 = np.log(forward / strike) / deviation + deviation / 2
    return side * (forward * ndtr(side * d1) - strike * ndtr(side * (d1 - deviation)))


def _steps(rate, volatility, dividend, maturity, dates):
    dt = maturity / dates
    return (rate - dividend - volatility**2 / 2) * dt, volatility * math.sqrt(dt)


def _extrapolated(price, cells=40):
    """Both rules below have an error in the square of the spacing, which this removes."""
    return (4 * price(2 * cells) - price(cells)) / 3


def barrier(payoff, spot, strike, barrier, knock, dates, rate, volatility, dividend=0, maturity=1):
    """Backward induction by the trapezoid rule, on a mesh that ends at the barrier."""
    side, away = 1 if payoff.endswith("call") else -1, -1 if knock.startswith("up") else 1
    mean, deviation = _steps(rate, volatility, dividend, maturity, dates)
    start, growth = math.log(spot / barrier), math.exp(mean + deviation**2 / 2)

    def last_step(x):
        """In closed form: the option, paid only on the living side of the barrier."""
        low, high = (barrier, math.inf) if away > 0 else (0, barrier)
        low, high = (max(low, strike), high) if side > 0 else (low, min(high, strike))
        if low >= high:
            return 0 * x
        forward = barrier * np.exp(x) * growth
        with np.errstate(divide="ignore"):
            d = [
                np.log(forward / np.float64(end)) / deviation + deviation / 2 for end in (low, high)
            ]
        cash = ndtr(d[0] - deviation) - ndtr(d[1] - deviation)
        return side * (forward * (ndtr(d[0]) - ndtr(d[1])) - strike * cash)

    def knocked_out(cells):
        h, total = deviation / cells, deviation * math.sqrt(dates)
        reach = abs(start) + abs(mean) * dates + total * (8 + total)
        x = away * h * np.arange(math.ceil(reach / h))
        weights = np.append(h / 2, np.full(len(x) - 1, h))

        def density(gap):
            return np.exp(-(((gap - mean) / deviation) ** 2) / 2) / (deviation * math.tau**0.5)

        value = last_step(x)
        for _ in range(dates - 2):
            kernel = density(-away * h * np.arange(-10 * cells, 10 * cells + 1))
            value = fftconvolve(value * weights, kernel)[10 * cells :][: len(x)]
        return float(last_step(start) if dates == 1 else density(x - start) @ (value * weights))

    out = _extrapolated(knocked_out)
    vanilla = black(spot * growth**dates, strike, deviation * math.sqrt(dates), side)
    return math.exp(-rate * maturity) * (out if knock.endswith("out") else vanilla - out)


def asian(payoff, spot, strike, dates, rate, volatility, dividend=0, maturity=1):
    """The sum is S·R₁(1 + R₂(1 + ...)), so one logarithm carries it (Carverhill and Clewlow)."""
    mean, deviation = _steps(rate, volatility, dividend, maturity, dates)
    growth, total = math.exp(mean + deviation**2 / 2), deviation * math.sqrt(dates)

    def put(cells):
        h, reach = deviation / cells, abs(mean) * dates + 9 * total
        y = np.arange(-reach, math.log(dates) + reach, h)
        kernel = np.exp(-((np.arange(-9 * cells, 9 * cells + 1) / cells) ** 2) / 2)
        # The value, as a function of the log of the bracket that the next return multiplies.
        value = black(spot / dates * np.exp(y) * growth, strike, deviation, -1)
        for _ in range(dates - 1):
            shifted = np.interp(np.logaddexp(0, y + mean), y, value)
            value = fftconvolve(np.pad(shifted, 9 * cells, "edge"), kernel / kernel.sum(), "valid")
        return float(np.interp(0, y, value))

    forward = spot * np.mean(growth ** np.arange(1, dates + 1))
    parity = forward - strike if payoff.endswith("call") else 0
    return math.exp(-rate * maturity) * (_extrapolated(put, 200) + parity)


def cliquet(floor, cap, dates, rate, volatility, dividend=0, maturity=1, **_):
    mean, deviation = _steps(rate, volatility, dividend, maturity, dates)
    growth = math.exp(mean + deviation**2 / 2)
    spread = black(growth, 1 + floor, deviation) - black(growth, 1 + cap, deviation)
    return math.exp(-rate * maturity) * dates * (floor + spread)


def credit_losses(exposures, probabilities, correlations):
    """The probability of each whole loss: Gauss-Hermite in the common factor, and convolution."""
    nodes, weights = roots_hermitenorm(400)
    law = 0
    for z, weight in zip(nodes, weights / weights.sum(), strict=True):
        given = np.ones(1)
        for amount, p, rho in zip(exposures, probabilities, correlations, strict=True):
            chance = ndtr((ndtri(p) - math.sqrt(rho) * z) / math.sqrt(1 - rho))
            given = np.pad(given * (1 - chance), (0, amount)) + np.pad(given * chance, (amount, 0))
        law = law + weight * given
    return law


def var_and_cvar(law, level):
    var = int(np.searchsorted(np.cumsum(law), level))
    return var, var + law @ np.maximum(np.arange(len(law)) - var, 0) / (1 - level)


def heston_asian_call(
    spot, strike, rate, variance, reversion, long_run_variance, vol_of_vol, correlation, dates
) -> tuple[float, float]:
    """(price, standard error) for one year, by Euler's scheme with full truncation.

    There are two steps to a date, and the average itself is a control variate.
    """
    rng, dt, paths = np.random.default_rng(0), 1 / (2 * dates), 500_000
    log, v, total = np.zeros(paths), np.full(paths, variance), np.zeros(paths)
    for step in range(2 * dates):
        z, w = rng.standard_normal((2, paths))
        held = np.maximum(v, 0)
        root = np.sqrt(held * dt)
        log += (rate - held / 2) * dt + root * (correlation * z + (1 - correlation**2) ** 0.5 * w)
        v += reversion * (long_run_variance - held) * dt + vol_of_vol * root * z
        total += spot * np.exp(log) / dates if step % 2 else 0
    surprise = total - spot * np.exp(rate * np.arange(1, dates + 1) / dates).mean()
    paid = np.exp(-rate) * np.maximum(total - strike, 0)
    paid -= np.polyfit(surprise, paid, 1)[0] * surprise
    return paid.mean(), paid.std() / paths**0.5
