import pickle

import pytest

import qamc
from tests.shared import ROOT, trades
from tests.support.tolerant import by_kind, report


def test_a_logical_failure_comes_out_of_the_confidence():
    def shots(**options):
        return qamc.resources(method="monte-carlo", epsilon=0.01, **options).totals[0].shots

    found = report(method="monte-carlo", epsilon=0.01)
    assert found.logical_failure == pytest.approx(0.005)
    plain = qamc.resources(method="monte-carlo", epsilon=found.errors.sampling, confidence=0.955)
    assert shots(fault_tolerant=True) == plain.totals[0].shots > shots()


@pytest.mark.parametrize(
    "options",
    [
        {"method": "qpe", "epsilon": 0.02},
        {"method": "miqae", "payoff": "forward", "sign": "split"},
        {"max_k": 3, "loader_rank": 1, "grid": (0.01, 5)},
        {"form": "registers", "model": "cev", "epsilon": 0.05},
        {"portfolio": ROOT / "examples" / "portfolio.csv", "epsilon": 0.05},
        {"distribution": ROOT / "examples" / "distribution.csv", "device": "line"},
        {"payoff": "asian-call", "greek": "delta", "dates": 3, "epsilon": 0.03},
    ],
)
def test_any_problem_has_a_cost(options):
    found = report(**options)
    assert found.t_count > found.t_depth > 0 < found.step_t_count < found.t_count
    assert found.physical_qubits > 100 * found.logical_qubits
    assert found.monte_carlo.tie_hz == found.t_depth / found.monte_carlo.seconds


def test_a_price_that_needs_no_circuit_costs_nothing():
    result = qamc.resources(fault_tolerant=True, epsilon=100)
    assert (result.fault_tolerant.t_count, result.fault_tolerant.seconds) == (0, None)
    assert "no circuit is needed" in result.warnings[0]


def test_the_autocallable_meets_its_targets():
    options, price = trades.AUTOCALLABLE, -0.14521
    found = report(**options, epsilon=2e-3, confidence=0.68, method="qpe", window="kaiser")
    errors, oracle = found.errors, by_kind(found)["oracle"]
    assert found.step_t_count <= 21_000 and found.t_count <= 1.2e7
    assert found.logical_qubits <= 200 and found.costs[0].t_depth <= 5000
    assert oracle.toffolis - oracle.toffolis_by_block["loader"] <= 5000
    assert abs(found.grid_price - errors.grid - errors.clipping - price) <= 2e-3
    assert sum(abs(share) for share in vars(errors).values()) == pytest.approx(2e-3)
    # The payoff's deviation is 0.21, and 68% is one standard error.
    assert found.monte_carlo.paths == pytest.approx((0.209 / 2e-3) ** 2, rel=0.05)
    assert 200 < found.quasi_monte_carlo.paths < found.monte_carlo.paths / 3


def test_a_fine_epsilon_gets_a_finer_circuit_whose_errors_are_within_it():
    result = qamc.resources(
        **trades.AUTOCALLABLE | {"dates": 4, "call_dates": 2},
        epsilon=2e-6,
        confidence=0.68,
        method="bayesian",
        k=1,
        fault_tolerant=True,
    )
    found = result.fault_tolerant
    assert (found.sizing, found.grid_price, result.warnings) == ("extrapolated", None, ())
    assert sum(abs(share) for share in vars(found.errors).values()) == pytest.approx(2e-6)
    assert 2e4 < found.step_t_count <= 1e5 and result.inputs["qubits"] >= 10


def test_the_break_even_plot_goes_through_a_circuit_for_each_epsilon():
    terms = {"payoff": "barrier-call", "barrier": 1.8, "dates": 13, "method": "bayesian"}
    result = qamc.resources(fault_tolerant=True, epsilon=0.01, **terms)
    assert list(result.by_epsilon) == [0.01, 1e-3, 1e-4, 1e-5]
    finest = report(epsilon=1e-5, **terms)
    assert finest.step_t_count > 1.5 * result.fault_tolerant.step_t_count
    (line,) = (each for each in result.plot().axes[0].lines if "surface" in each.get_label())
    assert line.get_xydata()[-1].tolist() == [1e-5, finest.seconds]
    own_size = qamc.resources(fault_tolerant=True, epsilon=0.01, qubits=4, **terms)
    assert 1e-5 not in own_size.by_epsilon


def test_a_cost_from_another_process_can_still_be_found_at_finer_epsilons():
    result = qamc.resources(fault_tolerant=True, epsilon=0.01, qubits=3, method="bayesian")
    assert list(pickle.loads(pickle.dumps(result)).by_epsilon) == [0.01, 1e-3, 1e-4, 1e-5]
