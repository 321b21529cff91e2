import pickle
from dataclasses import replace

import numpy as np
import pytest

import qamc
from qamc.contracts import AsianCall, BarrierCall, Call
from tests.shared import pricers
from tests.shared.trades import ASIAN
from tests.support.traced import MARKET, candidate


def by_size(problem):
    return {each.size: each for each in problem.decisions}


@pytest.mark.parametrize("more", [{}, {"draws": "seeded"}, {"greek": "vega"}], ids=str)
def test_the_decisions_errors_are_what_the_interval_gains(more):
    problem = qamc.build_problem(MARKET, BarrierCall(14, 100, 126), epsilon=0.2, **more)
    total, margin = sum(each.error for each in problem.decisions), problem.accuracy.margin
    # A bump's bias and the registers' count as one error, and so may cancel.
    assert total >= margin - 1e-9 if "greek" in more else total == pytest.approx(margin)
    chosen = [each for each in problem.decisions if each.share is not None]
    assert chosen and all(each.error <= 1.2 * each.share < 0.2 for each in chosen)
    assert pickle.loads(pickle.dumps(problem)).decisions == problem.decisions


def test_each_size_says_how_its_error_is_known_and_what_one_more_costs():
    found = by_size(qamc.build_problem(MARKET, AsianCall(32, 100), epsilon=0.02))
    known = {size: each.known for size, each in found.items()}
    assert known == {
        "payoff's clip": "measured",
        "time steps": "proved",
        "register ranges": "proved",
        "noise registers": "measured",
    }
    assert "fresh paths" in found["noise registers"].basis
    problem = qamc.build_problem(MARKET, BarrierCall(12, 100, 126), epsilon=0.01)
    registers = by_size(problem)["noise registers"]
    assert registers.known == "extrapolated" and "exact sums" in registers.basis
    assert registers.cost == 1 + sum(row.toffolis for row in problem.graph.rows)
    stepper = problem.request.stepper()
    stepper, qubits = replace(stepper, sparse=True), problem.inputs["qubits"]
    finer = candidate(stepper, qubits + 1, 0.01).lowered.program
    assert registers.one_more.startswith(f"{qubits + 1} qubits")
    assert registers.one_more_cost == 1 + sum(node.toffolis for node in finer.nodes)


def test_a_seed_moves_the_measured_errors_and_not_the_sizes():
    first, other = (
        qamc.build_problem(MARKET, AsianCall(32, 100), epsilon=0.02, seed=seed) for seed in (1, 2)
    )
    assert [each.chosen for each in first.decisions] == [each.chosen for each in other.decisions]
    assert first.accuracy.grid != other.accuracy.grid
    assert np.array_equal(first.payoffs, other.payoffs)


def test_one_date_has_its_grid_and_a_draft_has_none():
    (grid,) = qamc.build_problem(MARKET, Call(100), epsilon=0.01, qubits=4).decisions
    assert (grid.chosen, grid.error, grid.known, grid.one_more_cost) == (
        "4 qubits",
        0,
        "proved",
        32,
    )
    assert not qamc.build_problem(MARKET, AsianCall(4, 100)).decisions


def test_the_export_measures_sizes_of_the_users_own():
    options = ASIAN | {"dates": 4, "qubits": 2}
    circuit = qamc.circuit(**options)
    gap = qamc.price(epsilon=0.1, **options).grid_price - pricers.asian(**ASIAN, dates=4)
    registers = circuit.decisions[-1]
    assert registers.share is None and abs(registers.bias - gap) <= registers.half_width
    assert f"{registers.bias:+.2g}" in circuit.to_text("sizing")
