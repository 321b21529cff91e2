"""Books of trades, and their prices one by one."""

import qamc
from qamc.contracts import AsianCall
from qamc.models import BlackScholes

MODEL = BlackScholes(100, 0.03, 0.2, 0.01)
GEOMETRIC = AsianCall(dates=3, strike=100, average="geometric")


def one_by_one(trades, **options):
    return sum(
        t.quantity * qamc.build_problem(t.model, t.contract, **options).closed_form_price
        for t in trades
    )


HEADER = "id,payoff,strike,spot,rate,volatility,maturity,quantity\n"
