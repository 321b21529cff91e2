"""Contracts and formulas to trace into circuits."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from qamc import contracts as c
from qamc.circuits.distributions import Simulation
from qamc.contracts.paths import PathContract
from qamc.finance.stepping import TimeStepper
from qamc.models import CEV, Basket, BlackScholes, Diffusion, Heston, OrnsteinUhlenbeck
from qamc.sizing.candidates import Lattices
from qamc.sizing.clipping import far_tails

MARKET = BlackScholes(100, 0.03, 0.2)
CASES = {
    "barrier": (MARKET, c.BarrierCall(252, 100, 120)),
    "asian": (MARKET, c.AsianCall(252, 100)),
    "geometric": (OrnsteinUhlenbeck(100, 0.03, 20, 2, 110), c.AsianPut(9, 105, "geometric")),
    "cliquet": (CEV(100, 0.03, 2, 0.5), c.Cliquet(5, -0.05, 0.08)),
    "basket": (Basket([90, 100, 110], 0.03, [0.1, 0.2, 0.3], [0.5, -0.2, 0.1]), c.Put(100)),
    "own": (Diffusion(100, 0, lambda t, s: np.sin(s), lambda t, s: 10 + t + s / 9), c.Straddle(99)),
}
STEPPED = [
    (MARKET, c.BarrierCall(dates=9, strike=100, barrier=120)),
    (MARKET, c.AsianCall(dates=7, strike=100)),
    (MARKET, c.LookbackCall(dates=6)),
    (MARKET, c.Cliquet(dates=5, floor=0, cap=0.08)),
    (MARKET, c.Tarf(dates=8, strike=100, target=20, barrier=130, loss_level=90, gearing=2)),
    (CEV(100, 0.03, 2, 0.5), c.AsianCall(dates=6, strike=100)),
    (Heston(100, 0.03, 0.04, 1, 0.04, 0.9, -0.5), c.AsianCall(dates=12, strike=100)),
    (
        Basket([1, 1, 1], 0.01, [0.2, 0.3, 0.4], 0.5, combine="worst"),
        c.Autocallable(dates=8, call_dates=2, call_level=1.1, barrier=0.7, coupon=0.02),
    ),
]


@dataclass(frozen=True)
class Formula(PathContract):
    step: object
    paid: object = lambda state, last: state

    def observe(self, state, fixing):
        return self.step(state, fixing.price, fixing.previous)

    def pay(self, state, last):
        return self.paid(state, last.price)


def stepper_of(step, paid=lambda state, last: state, dates=4, model=MARKET):
    return TimeStepper.of(model, Formula(dates, step, paid), sparse=True)


def kinds(stepper):
    """How many nodes of each kind its simplified graph has."""
    return Counter(type(node).__name__ for node in stepper.analysis.graph.nodes)


def candidate(stepper, qubits, epsilon=1e-3):
    """Its circuit with this many qubits for each draw, and tails cut for this ε."""
    tails = far_tails(stepper, epsilon)
    return Lattices(stepper, tails, Simulation(epsilon, 1e-3)).at(qubits)


def normals(stepper, paths=2000):
    return np.random.default_rng(0).standard_normal((stepper.draws, paths))
