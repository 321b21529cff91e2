import cirq
import numpy as np
import pytest

import qamc
from qamc_backends.wide.flow import Preparation
from qamc_backends.wide.ordering import flags_first
from qamc_backends.wide.summing import summed
from qamc_compile import Add, Compare, Copy, Loader
from tests.shared import pricers


def test_a_comparison_goes_before_the_addition_to_a_copy_and_the_result_is_cirqs():
    first, second, total, flags, scratch = (
        cirq.LineQubit.range(start, start + 3) for start in range(0, 15, 3)
    )
    loader = Loader(tuple(np.sqrt(np.arange(1, 9) / 36)))

    def on(gate, *qubits):
        return gate.on(*qubits, *scratch[: gate.scratch])

    operations = [
        loader.on(*first),
        loader.on(*second),
        cirq.H(flags[0]),
        on(Copy(3), *first, *total),
        on(Add(3, 3), *second, *total),
        on(Compare(4, 11), *first, flags[0], flags[1]),
        on(Compare(3, 3), *first, flags[2]),
    ]
    result = [*total, *flags[1:]]
    flow = Preparation(operations).flow(result)
    assert [type(step.gate) for step in flags_first(flow).steps] == [Copy, Compare, Compare, Add]
    order = [*result, *first, *second, flags[0], *scratch]
    state = cirq.Circuit(operations).final_state_vector(qubit_order=order)
    expected = (np.abs(state) ** 2).reshape(32, -1).sum(axis=1)
    assert summed(flow).probabilities == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "terms",
    [
        *({"dates": dates} for dates in (1, 2, 3, 4, 6)),
        {"dates": 2, "volatility": 0.5, "barrier": 1.8, "knock": "up-and-in"},
        {"dates": 3, "payoff": "barrier-put", "barrier": 0.8, "knock": "down-and-out"},
    ],
    ids=str,
)
def test_a_barrier_on_a_few_dates_is_right_to_a_millionth(terms):
    trade = {"payoff": "barrier-call", "strike": 1, "barrier": 1.26, "knock": "up-and-out"}
    trade |= {"spot": 1, "rate": 0.03, "volatility": 0.2} | terms
    result = qamc.price(**trade, epsilon=1e-6, seed=1)
    low, high = result.interval
    assert not result.warnings
    assert low <= pricers.barrier(**trade) <= high <= low + 2e-6
