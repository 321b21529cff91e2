"""Trades with known prices: fixed ones, and seeded random ones from independent pricers."""

import numpy as np

from tests.shared import ROOT, pricers, references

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
_THREE = {"spots": [100] * 3, "volatilities": [0.2, 0.3, 0.4], "correlation": 0.5, "rate": 0.01}
HESTON = {"model": "heston", "spot": 100, "strike": 100, "rate": 0.01, "dividend": 0.02}
HESTON |= {
    "variance": 0.04,
    "reversion": 4,
    "long_run_variance": 0.25,
    "vol_of_vol": 1,
    "correlation": -0.5,
}
AUTOCALLABLE = {"payoff": "autocallable", "dates": 20, "call_dates": 5, "call_level": 1.1}
AUTOCALLABLE |= {"barrier": 0.7, "coupon": 0.02, **_THREE}
TARF = {"payoff": "tarf", "spot": 20, "strike": 20, "volatility": 0.4, "rate": 0.01, "dates": 26}
TARF |= {"target": 5, "barrier": 30, "loss_level": 15, "gearing": 2}
LOOKBACK = {"payoff": "lookback-call", "spot": 100, "strike": 100, "rate": 0.1, "volatility": 0.3}
LOOKBACK |= {"maturity": 0.5, "dates": 50, "include_spot": True}
LITERATURE = {
    "Asian call with today": (
        ASIAN | {"rate": 0.0367, "volatility": 0.17801, "dates": 12, "include_spot": True},
        0.01,
        4.8819616,
    ),
    "Lookback call": (LOOKBACK, 0.02, 18.32645983),
    "Heston call": (HESTON, 0.05, 16.070154917),
    "Basket of 4": (
        _basket(4) | {"volatilities": [0.4] * 4, "rate": 0, "maturity": 5},
        0.05,
        28.00736954,
    ),
    "Worst-of put": (_THREE | {"payoff": "put", "strike": 1, "combine": "worst"}, 1e-3, 0.20711),
    "Autocallable": (AUTOCALLABLE, 2e-3, -0.14521),
    "TARF": (TARF, 0.25, -50.706),
}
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


def random_heston(seed: int) -> tuple[dict, float]:
    """In about half of these, the Feller condition fails."""
    rng = np.random.default_rng(seed)
    ranges = {
        "strike": (80, 125),
        "rate": (0, 0.06),
        "dividend": (0, 0.03),
        "variance": (0.01, 0.15),
        "reversion": (0.3, 4),
        "long_run_variance": (0.02, 0.15),
        "vol_of_vol": (0.1, 1.1),
        "correlation": (-0.9, 0.3),
    }
    options = {name: round(float(rng.uniform(*ends)), 3) for name, ends in ranges.items()}
    options |= {
        "payoff": ("call", "put")[seed % 2],
        "spot": 100,
        "maturity": (0.25, 1, 2)[seed % 3],
    }
    return options | {"model": "heston"}, references.heston(**options)


def random_bond_option(seed: int) -> tuple[dict, float]:
    rng = np.random.default_rng(seed)
    ranges = {
        "strike": (0.85, 1.1),
        "maturity": (0.25, 3),
        "bond_maturity": (4, 20),
        "coupon": (0, 0.07),
        "rate": (-0.005, 0.07),
        "reversion": (0.02, 1),
        "long_run_mean": (0.01, 0.07),
        "volatility": (0.003, 0.03),
    }
    options = {name: round(float(rng.uniform(*ends)), 4) for name, ends in ranges.items()}
    options |= {"payoff": ("bond-call", "bond-put")[seed % 2], "dates": int(rng.integers(1, 41))}
    return options | {"model": "vasicek"}, references.bond_option(**options)


def random_greek(greek: str, seed: int) -> tuple[dict, float]:
    """QuantLib's: of a geometric Asian by formula, or of a basket by differences."""
    rng = np.random.default_rng(seed)
    strike, rate, volatility = (
        round(rng.uniform(*ends), 3) for ends in ((85, 115), (0, 0.06), (0.15, 0.4))
    )
    if seed % 2:
        market = {"spots": [95, 100, 110], "volatilities": [volatility, 0.2, 0.3], "rate": rate}
        market |= {"strike": strike, "correlation": 0.4}
        name, step = {"vega": ("volatilities", 1e-3), "rho": ("rate", 1e-3)}.get(
            greek, ("spots", 0.3)
        )
        down, middle, up = (
            references.basket(**market | {name: (np.array(market[name]) + by).tolist()})
            for by in (-step, 0, step)
        )
        value = (up + down - 2 * middle) / step**2 if greek == "gamma" else (up - down) / (2 * step)
        return market | {"greek": greek}, value
    market = {"spot": 100, "rate": rate, "volatility": volatility, "strike": strike}
    days = np.sort(rng.choice(np.arange(10, 540, 10), 8, replace=False)).tolist()
    option = references.geometric_asian(dates=[references.TODAY + day for day in days], **market)
    terms = {"payoff": "asian-call", "average": "geometric", "times": [day / 360 for day in days]}
    return market | terms | {"greek": greek}, getattr(option, greek)()


def obligors(count: int) -> tuple[list[int], list[float], list[float]]:
    rng = np.random.default_rng(count)
    return (
        rng.integers(1, 21, count).tolist(),
        rng.uniform(0.005, 0.08, count).round(4).tolist(),
        rng.uniform(0.05, 0.4, count).round(3).tolist(),
    )


_DESK = {"plugin": str(ROOT / "examples" / "desk.py")}
NOTE = {"payoff": "autocallable", "spot": 100, "rate": 0.03, "volatility": 0.25, "dates": 4}
NOTE |= {"call_dates": 4, "call_level": 1, "barrier": 0.7, "coupon": 0.02}
_WATCHED = {"payoff": "barrier-call", "spot": 100, "strike": 100, "rate": 0.08, "dividend": 0.04}
_WATCHED |= {"volatility": 0.25, "maturity": 0.5, "rebate": 3, "monitoring": "continuous"}
_RATES = {"model": "hull-white", "rate": 0.05, "reversion": 0.1, "volatility": 0.01, "strike": 0.05}
_AT_100 = {"spot": 100, "strike": 100, "rate": 0.05}
TERM_SHEETS = {
    "An autocallable's delta": (NOTE | {"greek": "delta"}, 2e-5, 0.00276),
    "The same note, struck at 110": (NOTE | {"initial": 110}, 2e-4, -0.04271),
    "Asian call, half fixed": (
        _AT_100
        | {"payoff": "asian-call", "volatility": 0.3, "maturity": 0.5, "dates": 6}
        | {"past_fixings": [95] * 6},
        0.02,
        1.998455,
    ),
    "Down-and-out, continuous": (
        _WATCHED | {"barrier": 95, "knock": "down-and-out"},
        0.02,
        6.792437,
    ),
    "Up-and-in, continuous": (_WATCHED | {"barrier": 105, "knock": "up-and-in"}, 0.02, 8.448206),
    "Cliquet with a global floor": (
        {"payoff": "cliquet", "dates": 12, "floor": -0.02, "cap": 0.02, "global_floor": 0.01}
        | {"rate": 0.03, "volatility": 0.2},
        2e-4,
        0.03083,
    ),
    "Call under Merton": (
        _AT_100
        | {"model": "merton", "volatility": 0.15, "maturity": 0.25}
        | {"jump_rate": 0.1, "jump_mean": -0.9, "jump_deviation": 0.45},
        0.02,
        4.391246,
    ),
    "Payer swaption, 1 into 5": (
        _RATES | {"payoff": "payer-swaption", "dates": 5, "bond_maturity": 6},
        1e-4,
        0.01578569,
    ),
    "Cap, fixed at years 1 to 4": (
        _RATES | {"payoff": "cap", "dates": 4, "maturity": 4},
        1e-4,
        0.02012523,
    ),
    "Himalaya": (
        _DESK
        | {"payoff": "Himalaya", "spots": [100] * 3, "volatilities": [0.25, 0.3, 0.2]}
        | {"correlation": 0.5, "rate": 0.03, "maturity": 3, "dates": 3},
        2e-4,
        0.12485,
    ),
    "CVA of a forward": (
        _DESK | _AT_100 | {"payoff": "ForwardCva", "volatility": 0.2, "dates": 12},
        0.02,
        0.09844146,
    ),
}
"""(options, ε, the price). The autocallable's and the Himalaya's are by quasi-Monte Carlo and Monte
Carlo, to ±0.00001 and ±0.00008."""
