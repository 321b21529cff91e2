import numpy as np
import pytest
from scipy.stats import binomtest

from qamc.pipeline.agreement import FALSE_ALARM, Reading, judged


def shots(rng, expected, true, n):
    return Reading(0, expected, rng.binomial(n, true) / n, 0.0, n)


def test_one_rounds_p_value_is_the_binomial_tails_share():
    tail = binomtest(560, 1000, 0.5).pvalue
    assert judged([Reading(0, 0.5, 0.56, 0.0, 1000)]).p_value == pytest.approx(4 * tail)


def test_stopping_at_the_worst_moment_raises_no_more_false_alarms_than_stated():
    rng, least = np.random.default_rng(0), []
    for _ in range(60):
        rounds = [shots(rng, p, p, 50) for p in rng.uniform(0, 1, 8)]
        least.append(min(judged(rounds[:n]).p_value for n in range(1, 9)))
    assert min(least) > FALSE_ALARM and 0 < np.mean(np.less_equal(least, 0.4)) <= 0.4


@pytest.mark.parametrize("fault", [lambda p: p + 0.06, lambda p: 0.5 + 0.7 * (p - 0.5)])
def test_a_fault_too_small_for_any_round_shows_in_them_all(fault):
    rng = np.random.default_rng(0)
    chances = rng.uniform(0.1, 0.9, 3000)
    assert judged([shots(rng, p, fault(p), 1) for p in chances]).verdict == "differs"
    assert judged([shots(rng, p, p, 1) for p in chances]).verdict == "agrees"


@pytest.mark.parametrize("trials", [None, 10**12])
def test_a_gap_within_the_precision_is_no_fault(trials):
    assert judged([Reading(0, 0.5, 0.5009, 1e-3, trials)]).verdict == "agrees"
    assert judged([Reading(0, 0.5, 0.5011, 1e-3, trials)]).verdict == "differs"


def test_a_small_gap_on_a_shallow_circuit_counts_beside_a_larger_one():
    deep, shallow = Reading(99, 0.5, 0.501, 2e-3), Reading(0, 0.5, 0.5001, 1e-5)
    assert judged([deep, shallow]) == ("differs", None, shallow)


def test_an_outcome_that_cannot_happen_differs():
    assert judged([Reading(0, 0.0, 0.01, 1e-11, 100)]).verdict == "differs"
    assert judged([Reading(0, 1.0, 1.0, 1e-11, 100)]).verdict == "agrees"
