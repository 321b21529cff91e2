"""Prices from QuantLib, for the market of the paper."""

import math

import numpy as np
import QuantLib as ql

TODAY = ql.Date(1, 1, 2025)
DAYS = ql.Actual360()
EXPIRY = TODAY + 360
DATES = [TODAY + 90 * i for i in range(1, 5)]


def process(spot=1.0, rate=0.01, volatility=0.5, dividend=0.0):
    ql.Settings.instance().evaluationDate = TODAY
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(TODAY, x, DAYS)) for x in (dividend, rate))
    surface = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(TODAY, ql.NullCalendar(), volatility, DAYS)
    )
    return ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(spot)), *curves, surface)


def european(payoff: str, strike: float, **market):
    side = ql.Option.Call if payoff.endswith("call") else ql.Option.Put
    digital = payoff.startswith("digital")
    pays = (
        ql.CashOrNothingPayoff(side, strike, 1) if digital else ql.PlainVanillaPayoff(side, strike)
    )
    option = ql.VanillaOption(pays, ql.EuropeanExercise(EXPIRY))
    option.setPricingEngine(ql.AnalyticEuropeanEngine(process(**market)))
    return option


def _call():
    return ql.PlainVanillaPayoff(ql.Option.Call, 1), ql.EuropeanExercise(EXPIRY)


def geometric_asian(strike=1.0, dates=DATES, **market):
    pays = ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(dates[-1])
    option = ql.DiscreteAveragingAsianOption(ql.Average.Geometric, 1.0, 0, dates, *pays)
    option.setPricingEngine(ql.AnalyticDiscreteGeometricAveragePriceAsianEngine(process(**market)))
    return option


def barrier(level: float, samples: int) -> float:
    """Up-and-out. The "biased" engine looks only at its time steps: discrete monitoring."""
    option = ql.BarrierOption(ql.Barrier.UpOut, level, 0, *_call())
    engine = ql.MCBarrierEngine(
        process(), "lowdiscrepancy", timeSteps=4, requiredSamples=samples, isBiased=True, seed=1
    )
    option.setPricingEngine(engine)
    return option.NPV()


def basket(spots, volatilities, correlation: float, strike=1.0, rate=0.01) -> float:
    n, payoff = len(spots), ql.PlainVanillaPayoff(ql.Option.Call, strike)
    option = ql.BasketOption(ql.AverageBasketPayoff(payoff, n), ql.EuropeanExercise(EXPIRY))
    assets = [process(spot, rate, v) for spot, v in zip(spots, volatilities, strict=True)]
    matrix = ql.Matrix(np.where(np.eye(n), 1, correlation).tolist())
    option.setPricingEngine(ql.ChoiBasketEngine(assets, matrix))
    return option.NPV()


def cev(payoff, spot, strike, rate, volatility, elasticity, maturity=1.0) -> float:
    """QuantLib's model has no drift. The forward follows it, on a clock that absorbs the rate."""
    ql.Settings.instance().evaluationDate = TODAY
    power = 2 * rate * (1 - elasticity) * maturity
    scale = volatility * math.sqrt(maturity * (math.expm1(power) / power if power else 1))
    side = ql.Option.Call if payoff == "call" else ql.Option.Put
    option = ql.VanillaOption(ql.PlainVanillaPayoff(side, strike), ql.EuropeanExercise(EXPIRY))
    curve = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate * maturity, DAYS))
    option.setPricingEngine(
        ql.AnalyticCEVEngine(spot * math.exp(rate * maturity), scale, elasticity, curve)
    )
    return option.NPV()


def heston(payoff, spot, strike, rate, dividend, maturity=1.0, **model) -> float:
    """The maturity is a whole number of days, of which a year has 360."""
    market, names = (
        process(spot, rate, dividend=dividend),
        ("variance", "reversion", "long_run_variance", "vol_of_vol", "correlation"),
    )
    curves = market.riskFreeRate(), market.dividendYield(), ql.QuoteHandle(ql.SimpleQuote(spot))
    stochastic = ql.HestonModel(ql.HestonProcess(*curves, *(model[name] for name in names)))
    side = ql.Option.Call if payoff == "call" else ql.Option.Put
    expiry = ql.EuropeanExercise(TODAY + round(360 * maturity))
    option = ql.VanillaOption(ql.PlainVanillaPayoff(side, strike), expiry)
    option.setPricingEngine(ql.AnalyticHestonEngine(stochastic, 1e-10, 10**6))
    return option.NPV()


def bond_option(payoff, strike, maturity, bond_maturity, dates, coupon, **market) -> float:
    """QuantLib's options on discount bonds, one for each payment."""
    names = ("rate", "reversion", "long_run_mean", "volatility")
    model, period = ql.Vasicek(*(market[name] for name in names)), bond_maturity / dates
    payments = {period * i: coupon * period + (i == dates) for i in range(1, dates + 1)}
    payments = {time: amount for time, amount in payments.items() if time > maturity + 1e-9}

    def gap(rate):
        return sum(x * model.discountBond(maturity, t, rate) for t, x in payments.items()) - strike

    rate = ql.Brent().solve(gap, 1e-14, 0.05, 0.01)
    side = ql.Option.Call if payoff == "bond-call" else ql.Option.Put
    return sum(
        x * model.discountBondOption(side, model.discountBond(maturity, t, rate), maturity, t)
        for t, x in payments.items()
    )


def _side(payoff: str):
    return ql.Option.Call if payoff.endswith("call") else ql.Option.Put


def watched(payoff, strike, barrier, knock, rebate, maturity, **market) -> float:
    """A barrier that is watched at every instant. The maturity must be whole days of 1/360."""
    kind = getattr(ql.Barrier, knock.title().replace("-And-", ""))
    exercise = ql.EuropeanExercise(TODAY + round(360 * maturity))
    pays = ql.PlainVanillaPayoff(_side(payoff), strike)
    option = ql.BarrierOption(kind, barrier, rebate, pays, exercise)
    option.setPricingEngine(ql.AnalyticBarrierEngine(process(**market)))
    return option.NPV()


def seasoned_asian(payoff, strike, past_fixings, dates, average, **market) -> float:
    """With fixings 30 days apart: by its formula if it is geometric, and else by Choi's."""
    fixings, is_geometric = [TODAY + 30 * i for i in range(1, dates + 1)], average == "geometric"
    option = ql.DiscreteAveragingAsianOption(
        ql.Average.Geometric if is_geometric else ql.Average.Arithmetic,
        math.prod(past_fixings) if is_geometric else sum(past_fixings),
        len(past_fixings),
        fixings,
        ql.PlainVanillaPayoff(_side(payoff), strike),
        ql.EuropeanExercise(fixings[-1]),
    )
    engine = ql.ChoiAsianEngine
    engine = ql.AnalyticDiscreteGeometricAveragePriceAsianEngine if is_geometric else engine
    option.setPricingEngine(engine(process(**market)))
    return option.NPV()


def hull_white(payoff, strike, dates, maturity, rate, reversion, volatility, **more) -> float:
    """A cap, a floor or a swaption, from QuantLib's options on bonds. `rate` is (year, forward)."""
    ql.Settings.instance().evaluationDate = TODAY
    knots = [(0, rate[0][1]), *rate, (100, rate[-1][1])]
    days, forwards = [TODAY + round(360 * t) for t, _ in knots], [value for _, value in knots]
    curve = ql.YieldTermStructureHandle(ql.ForwardCurve(days, forwards, DAYS))
    model = ql.HullWhite(curve, reversion, volatility)
    side = ql.Option.Put if payoff in ("cap", "payer-swaption") else ql.Option.Call
    if payoff in ("cap", "floor"):
        term, face = maturity / dates, 1 + strike * maturity / dates
        resets = (term * i for i in range(1, dates + 1))
        return sum(face * model.discountBondOption(side, 1 / face, t, t + term) for t in resets)
    term = (more["bond_maturity"] - maturity) / dates
    payments = {maturity + term * i: strike * term + (i == dates) for i in range(1, dates + 1)}

    def gap(rate):
        return sum(x * model.discountBond(maturity, t, rate) for t, x in payments.items()) - 1

    struck = ql.Brent().solve(gap, 1e-14, 0.05, 0.01)
    return sum(
        x * model.discountBondOption(side, model.discountBond(maturity, t, struck), maturity, t)
        for t, x in payments.items()
    )


def desk_trade(kind: str, seed: int) -> tuple[dict, float, float]:
    """A random trade of one of `DESK_KINDS`: (options, ε, QuantLib's price)."""
    rng = np.random.default_rng([seed, DESK_KINDS.index(kind)])

    def between(low, high):
        return round(float(rng.uniform(low, high)), 4)

    side = str(rng.choice(["call", "put"]))
    market = {"spot": 100, "rate": between(0, 0.08), "dividend": between(0, 0.05)}
    market |= {"volatility": between(0.1, 0.5), "strike": between(85, 115)}
    if kind == "continuous barrier":
        way, far = str(rng.choice(["up", "down"])), between(0.02, 0.3)
        terms = market | {"payoff": f"barrier-{side}", "maturity": int(rng.integers(1, 25)) / 12}
        terms |= {"knock": f"{way}-and-{rng.choice(['in', 'out'])}", "rebate": between(0, 5)}
        terms["barrier"] = 100 * math.exp(far if way == "up" else -far)
        return terms | {"monitoring": "continuous"}, 0.02, watched(**terms)
    if kind == "seasoned Asian":
        terms = market | {"payoff": f"asian-{side}", "dates": int(rng.integers(2, 8))}
        terms["past_fixings"] = [between(85, 115) for _ in range(rng.integers(1, 9))]
        terms["average"] = str(rng.choice(["arithmetic", "geometric"]))
        return terms | {"maturity": terms["dates"] / 12}, 0.02, seasoned_asian(**terms)
    payoff = str(rng.choice(["cap", "floor", "payer-swaption", "receiver-swaption"]))
    terms = {"payoff": payoff, "strike": between(0.01, 0.06), "dates": int(rng.integers(1, 7))}
    terms |= {"maturity": int(rng.integers(1, 6)), "reversion": between(0.01, 0.5)}
    terms |= {"volatility": between(0.004, 0.02)}
    terms["rate"] = [(year, between(-0.005, 0.06)) for year in (0.75, 2.25, 4.25)]
    if "swaption" in payoff:
        terms["bond_maturity"] = terms["maturity"] + terms["dates"]
    return terms | {"model": "hull-white"}, 1e-4, hull_white(**terms)


DESK_KINDS = ("continuous barrier", "seasoned Asian", "Hull-White")
