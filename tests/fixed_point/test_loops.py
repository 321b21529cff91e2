import sys
from dataclasses import dataclass

import numpy as np
import pytest

import qamc
from qamc.errors import LimitError
from qamc.fixed_point import loops
from qamc.fixed_point.formulas import Formula


@pytest.fixture(autouse=True)
def _low_limit(monkeypatch):
    monkeypatch.setattr(loops, "MAX_LINES", 20_000)


def spins(x):
    while True: pass  # fmt: skip  # noqa: E701


def grows(x):
    while True:
        x = np.exp(-x) + 1


def catches(x):
    while True:
        try:
            x = x * 0.5
        except Exception:
            x = 0


def delegates(x):
    return spins(x)


@pytest.mark.parametrize("function", [spins, grows, catches, delegates])
def test_an_endless_loop_is_refused_with_its_line_and_the_limit(function):
    earlier = sys.gettrace()
    with pytest.raises(LimitError, match=r"test_loops.py, line \d+: .* limit of 20,000 lines"):
        loops.limited(lambda: function(np.ones(2)))
    assert sys.gettrace() is earlier


def test_it_is_refused_while_it_is_traced(monkeypatch):
    monkeypatch.setattr(sys, "gettrace", lambda: None)
    with pytest.raises(LimitError, match="limit of 20,000"):
        _ = Formula(lambda noise: grows(next(noise))).graph


def test_endless_recursion_is_refused():
    def recurs():
        return recurs()

    with pytest.raises(LimitError, match="RecursionError"):
        loops.limited(recurs)


def test_the_limit_is_for_each_call_and_not_for_all_the_dates():
    class Busy(qamc.contracts.PathContract):
        def observe(self, state, fixing):
            return state + sum(1 for _ in range(2000)) / 2000

    found = qamc.monte_carlo(qamc.models.BlackScholes(1, 0, 0.2), Busy(50), samples=2)
    assert found.price == pytest.approx(50)


def test_long_work_may_be_done_once_as_the_message_says():
    @dataclass(frozen=True)
    class Calibrated(qamc.contracts.PathContract):
        def __post_init__(self):
            super().__post_init__()
            object.__setattr__(self, "coupon", sum(1 for _ in range(30_000)))

        def observe(self, state, fixing):
            return state + self.coupon

    trade = qamc.contracts.Seasoned(Calibrated(2), [1.0])
    found = qamc.monte_carlo(qamc.models.BlackScholes(1, 0, 0.2), trade, samples=2)
    assert found.price == pytest.approx(90_000)
