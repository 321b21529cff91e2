"""Contracts and formulas to trace into circuits."""

from dataclasses import dataclass

import numpy as np

from qamc import contracts as c
from qamc.contracts.paths import PathContract
from qamc.models import CEV, Basket, BlackScholes, Diffusion, OrnsteinUhlenbeck

MARKET = BlackScholes(100, 0.03, 0.2)
CASES = {
    "barrier": (MARKET, c.BarrierCall(252, 100, 120)),
    "asian": (MARKET, c.AsianCall(252, 100)),
    "geometric": (OrnsteinUhlenbeck(100, 0.03, 20, 2, 110), c.AsianPut(9, 105, "geometric")),
    "cliquet": (CEV(100, 0.03, 2, 0.5), c.Cliquet(5, -0.05, 0.08)),
    "basket": (Basket([90, 100, 110], 0.03, [0.1, 0.2, 0.3], [0.5, -0.2, 0.1]), c.Put(100)),
    "own": (Diffusion(100, 0, lambda t, s: np.sin(s), lambda t, s: 10 + t + s / 9), c.Straddle(99)),
}


@dataclass(frozen=True)
class Formula(PathContract):
    step: object
    paid: object = lambda state, last: state

    def observe(self, state, fixing):
        return self.step(state, fixing.price, fixing.previous)

    def pay(self, state, last):
        return self.paid(state, last.price)
