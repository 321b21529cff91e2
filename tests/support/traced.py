"""Contracts and formulas to trace into circuits."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from qamc import contracts as c
from qamc.contracts.paths import PathContract
from qamc.finance.walks import Walk
from qamc.models import CEV, Basket, BlackScholes, Diffusion, OrnsteinUhlenbeck
from qamc.sizing.candidates import Family
from qamc.sizing.clipping import bounded
from qamc.sizing.laws import Simulation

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


def walk_of(step, paid=lambda state, last: state, dates=4, model=MARKET):
    return Walk.of(model, Formula(dates, step, paid), sparse=True)


def kinds(walk):
    """How many nodes of each kind its simplified graph has."""
    return Counter(type(node).__name__ for node in walk.analysis.graph.nodes)


def candidate(walk, qubits, epsilon=1e-3):
    """Its circuit with this many qubits for each draw, and tails cut for this ε."""
    tails = bounded(walk, epsilon).tails(walk)
    return Family(walk, tails, Simulation(None, epsilon, 1e-3)).at(qubits)


def normals(walk, paths=2000):
    return np.random.default_rng(0).standard_normal((walk.draws, paths))
