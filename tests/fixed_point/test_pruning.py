import math
from dataclasses import dataclass

import numpy as np
import pytest

import qamc
from qamc.contracts import AsianCall, PathContract
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.graph import Normal
from qamc.models import BlackScholes, OrnsteinUhlenbeck


@dataclass(frozen=True)
class Smoothed(PathContract):
    kept: float = 0.1

    def start(self, today):
        return today.price

    def observe(self, state, fixing):
        return self.kept * state + (1 - self.kept) * fixing.price


@pytest.mark.parametrize("reversion", [45, 100, 1e4])
def test_an_average_under_fast_reversion_is_that_of_independent_normals(reversion):
    model = OrnsteinUhlenbeck(100, 0.01, 20, reversion, 100)
    problem = qamc.build_problem(model, AsianCall(20, 100, maturity=5), epsilon=0.02)
    low, high = qamc.price(problem, epsilon=0.02, seed=1).interval
    deviation = 20 / math.sqrt(2 * reversion * 20)
    assert low < math.exp(-0.05) * deviation / math.sqrt(math.tau) < high


def test_a_moving_average_whose_oldest_weights_underflow_keeps_its_value():
    stepper = TimeStepper.of(BlackScholes(100, 0.01, 0.2), Smoothed(365))
    noise = np.random.default_rng(0).standard_normal((365, 50))
    assert stepper.analysis.graph.run(noise) == pytest.approx(stepper.payoffs(noise), rel=1e-7)


def test_a_draw_that_is_forgotten_gets_no_register():
    stepper = TimeStepper.of(OrnsteinUhlenbeck(100, 0.01, 20, 1000, 100), Smoothed(40, kept=1e-3))
    assert sum(isinstance(node, Normal) for node in stepper.analysis.graph.nodes) < 8
