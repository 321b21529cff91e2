"""Trades with known prices: fixed ones, and seeded random ones from independent pricers."""

import numpy as np

from benchmarks import pricers, references

M = {"spot": 100, "rate": 0.03, "volatility": 0.2}
ASIAN = {"payoff": "asian-call", "strike": 100, **M}
BARRIER = {"payoff": "barrier-call", "strike": 100, **M}
DOWN = BARRIER | {"rate": 0.1, "volatility": 0.3, "maturity": 0.2, "dates": 50}
DOWN |= {"knock": "down-and-out"}


def _basket(assets: int) -> dict:
    market = {"spots": [100] * assets, "volatilities": [0.2] * assets, "correlation": 0.5}
    return market | {"rate": 0.03, "strike": 100}


KNOWN = {
    "Asian call, 12 dates": (ASIAN | {"dates": 12}, 0.01, 5.6318),
    "Asian call, 52 dates": (ASIAN | {"dates": 52}, 0.01, 5.3639),
    "Asian call, 252 dates": (ASIAN | {"dates": 252}, 0.01, 5.3001),
    "Up-and-out at 126, 12 dates": (BARRIER | {"barrier": 126, "dates": 12}, 0.01, 3.1384),
    "Up-and-out at 120, 12 dates": (BARRIER | {"barrier": 120, "dates": 12}, 0.01, 1.8051),
    "Up-and-out at 120, 252 dates": (BARRIER | {"barrier": 120, "dates": 252}, 0.01, 1.3010),
    "Down-and-out at 95, 50 dates": (DOWN | {"barrier": 95}, 0.01, 4.9068),
    "Down-and-out at 99, 50 dates": (DOWN | {"barrier": 99}, 0.01, 2.3364),
    "Cliquet, 12 dates": (
        {"payoff": "cliquet", "dates": 12, "floor": 0, "cap": 0.08, **M},
        0.01,
        0.2508,
    ),
    "CEV call": (M | {"model": "cev", "volatility": 2, "strike": 130}, 0.01, 1.0814),
    "Basket of 5": (_basket(5), 0.05, 7.6781),
    "Basket of 10": (_basket(10), 0.05, 7.4231),
}
"""Each trade's options, its ε and its price."""
KINDS = ("barrier", "asian", "cliquet", "cev", "basket")


def random_trade(kind: str, seed: int, most_dates: int = 252) -> tuple[dict, float]:
    """(options, price), at spot 100."""
    rng = np.random.default_rng([KINDS.index(kind), seed])

    def between(low, high):
        return round(float(rng.uniform(low, high)), 3)

    side = str(rng.choice(["call", "put"]))
    dates = int(rng.choice([n for n in (1, 2, 3, 4, 6, 12, 26, 52, 100, 252) if n <= most_dates]))
    rate, volatility, strike = between(-0.01, 0.08), between(0.08, 0.6), between(75, 130)
    market = {"spot": 100, "rate": rate, "volatility": volatility, "maturity": between(0.1, 2)}
    paths = market | {"dates": dates, "dividend": between(0, 0.04)}
    if kind == "barrier":
        direction = str(rng.choice(["up", "down"]))
        level = between(101, 160) if direction == "up" else between(60, 99)
        terms = {"barrier": level, "knock": f"{direction}-and-{rng.choice(['in', 'out'])}"}
        options = {"payoff": f"barrier-{side}", "strike": strike, **terms, **paths}
        return options, pricers.barrier(**options)
    if kind == "asian":
        options = {"payoff": f"asian-{side}", "strike": strike, **paths}
        return options, pricers.asian(**options)
    if kind == "cliquet":
        options = {"payoff": kind, "floor": between(-0.1, 0), "cap": between(0.01, 0.15), **paths}
        return options, pricers.cliquet(**options)
    if kind == "cev":
        power = between(0.3, 0.9)
        options = market | {"payoff": side, "strike": strike, "elasticity": power}
        options["volatility"] = round(min(volatility, 0.4) * 100 ** (1 - power), 3)
        return options | {"model": kind}, references.cev(**options)
    n = int(rng.integers(2, 7))
    options = {
        "spots": [between(80, 120) for _ in range(n)],
        "volatilities": [between(0.1, 0.5) for _ in range(n)],
        "correlation": between(-0.1, 0.9),
        "strike": strike,
        "rate": rate,
    }
    return options, references.basket(**options)
