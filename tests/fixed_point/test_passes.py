import numpy as np
import pytest

import qamc
from qamc.contracts import PathContract, change
from qamc.fixed_point.formulas import Formula
from qamc.fixed_point.passes import Analysis
from qamc.models import CEV, BlackScholes


@pytest.mark.parametrize(
    ("formula", "order"),
    [
        (lambda x, y: np.exp(x + y), 2),
        (lambda x, y: x * y, 1.5),
        (lambda x, y: np.floor(x + y), 1),
        (lambda x, y: np.maximum(x, 0) + np.maximum(y, 0) > 0.5, 1),
    ],
)
def test_jumps_and_atoms_lower_the_order_at_which_the_error_is_trusted_to_fall(formula, order):
    graph = Formula(lambda noise: formula(next(noise), next(noise))).graph
    assert Analysis.of(graph).order == order


@pytest.mark.parametrize(
    ("model", "gain", "dates"),
    [
        (BlackScholes(100, 0.03, 0.2), lambda r: np.maximum(1 + 3 * r, 0), 48),
        (BlackScholes(100, 0.03, 0.2), lambda r: 1 + 6 * r, 64),
        (CEV(100, 0.03, 2, 0.5), lambda r: 1 + np.clip(r, -0.05, 0.05), 48),
    ],
)
def test_a_long_product_is_priced_on_short_registers(model, gain, dates):
    class Fund(PathContract):
        def start(self, today):
            return 1.0

        def observe(self, value, fixing):
            return value * gain(change(fixing.price, fixing.previous))

    fund = Fund(dates, maturity=0.5)
    problem = qamc.build_problem(model, fund, epsilon=0.02)
    assert max(node.bits for node in problem.loading.program.nodes) < 45
    low, high = qamc.price(problem, epsilon=0.02, seed=1).interval
    sampled = qamc.monte_carlo(model, fund, samples=200_000, seed=1)
    assert low <= sampled.price <= high <= low + 0.04
