"""A program written for 1.1.0, with a contract, two models and a block of its own."""

import math
from dataclasses import dataclass, replace

import cirq
import numpy as np

import qamc
from qamc.contracts import Call, PathContract, apply, change
from qamc.models import BlackScholes
from qamc.models.processes import Process
from qamc_compile import Arithmetic, compile_circuit, compile_fault_tolerant, get_target


@dataclass(frozen=True)
class Corridor(PathContract):
    low: float
    high: float

    def start(self, today):
        return {"alive": True, "paid": 0.0}

    def observe(self, state, fixing):
        alive = state["alive"] & (abs(change(fixing.price, fixing.previous)) < 0.15)
        inside = (self.low < fixing.price) & (fixing.price < self.high)
        due = apply(lambda s: np.interp(s, [self.low, self.high], [0.01, 0.02]), fixing.price)
        return {"alive": alive, "paid": state["paid"] + (alive & inside) * due * fixing.accrual}

    def pay(self, state, last):
        return np.mean([state["paid"], 2 * state["paid"]], axis=0)


@dataclass(frozen=True)
class Bachelier(Process):
    deviation: float

    def coefficients(self, time, prices):
        return np.zeros_like(prices), np.full_like(prices, self.deviation)


@dataclass(frozen=True)
class TwoFactors(Process):
    """The product of two independent martingales, each with a volatility of 0.1."""

    schemes = ("euler",)

    @property
    def today(self):
        return self.spot, 1.0

    def mixing(self, sparse):
        return np.eye(2)

    def step(self, scheme, time, state, dt, shocks):
        pairs = zip(state, shocks, strict=True)
        return [x * np.exp(0.1 * math.sqrt(dt) * z - 0.005 * dt) for x, z in pairs]

    def price(self, state):
        return state[0] * state[1]


@dataclass(frozen=True, repr=False)
class Parity(Arithmetic):
    bits: int

    @property
    def registers(self):
        return self.bits, 1

    def act(self, x, flag):
        return flag ^ np.bitwise_count(x) % 2

    def forward(self, x, flag, scratch):
        return [("cnot", (wire, flag[0])) for wire in x]


def holds(result, price, slack=0.0):
    return result.interval[0] - slack <= price <= result.interval[1] + slack


market, note = BlackScholes(100, 0.03, 0.2), Corridor(20, 95, 115)
problem = qamc.build_problem(market, note, epsilon=2e-3)
sampled = qamc.monte_carlo(market, note, samples=200_000, seed=1)
assert holds(qamc.price(problem, epsilon=2e-3, seed=1), sampled.price, 4 * sampled.standard_error)
assert math.isclose(problem.probabilities.sum(), 1)
mean = problem.discount_factor * problem.probabilities @ problem.payoffs
assert math.isclose(mean, problem.grid_price)
doubled = replace(problem, payoffs=2 * problem.payoffs)
assert math.isclose(doubled.grid_price, 2 * problem.grid_price)

normal = qamc.price(qamc.build_problem(Bachelier(100, 0, 10), Call(100)), epsilon=0.02, seed=1)
assert holds(normal, 10 / math.sqrt(math.tau))
both = qamc.price(qamc.build_problem(TwoFactors(100, 0), Call(100)), epsilon=0.05, seed=1)
assert holds(both, 100 * math.erf(0.05))

q = cirq.LineQubit.range(4)
circuit = cirq.Circuit(cirq.H.on_each(q[:3]), Parity(3).on(*q), cirq.measure(q[3], key="m"))
assert compile_circuit(circuit, get_target("all-to-all")).counts().two_qubit_gates == 3
assert compile_fault_tolerant(circuit, angle_bits=8).counts().toffolis == 0
