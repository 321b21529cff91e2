"""A book as a desk writes it, and Black's formula."""

import numpy as np
import QuantLib as ql

HEADER = "payoff,strike,spot,rate,volatility,maturity,quantity"
ROW = "call,105,100,0.03,0.2,0.5,10"
TODAY = "2026-12-18"


def black(kind, strike, years, volatility=0.2, dividend=0.0, spot=100, rate=0.03):
    forward, side = spot * np.exp((rate - dividend) * years), getattr(ql.Option, kind)
    return ql.blackFormula(side, strike, forward, volatility * years**0.5, np.exp(-rate * years))


CALLS = 10 * black("Call", 105, 0.5)
