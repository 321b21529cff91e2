"""Markets and terms."""

import numpy as np

import qamc
from qamc.finance.stepping import TimeStepper
from qamc.models import BlackScholes
from tests.shared.trades import BARRIER


def paid(contract, *paths, rate=0.0, spot=100):
    return TimeStepper.of(BlackScholes(spot, rate, 0.2), contract).payoffs_at(
        np.array(paths, float)
    )


PAPER = BlackScholes(1, 0.01, 0.5)
EPSILONS = {"delta": 5e-3, "gamma": 2e-3, "vega": 0.2, "rho": 0.2}
MONTHLY, MONTHLY_PRICE = BARRIER | {"barrier": 126, "dates": 12}, 3.1384
TINY = qamc.Problem.from_table([0.2, 0.5, 0.3], [-3, 1, 2], 0.9)
