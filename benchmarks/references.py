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


def geometric_asian() -> float:
    option = ql.DiscreteAveragingAsianOption(ql.Average.Geometric, 1.0, 0, DATES, *_call())
    option.setPricingEngine(ql.AnalyticDiscreteGeometricAveragePriceAsianEngine(process()))
    return option.NPV()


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
