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
