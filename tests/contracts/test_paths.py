import math
from dataclasses import dataclass

import pytest

import qamc
from qamc import contracts as c
from qamc.models import BlackScholes
from tests.shared import references
from tests.shared.trades import ASIAN, M
from tests.support import assert_right


@dataclass(frozen=True)
class Parisian(c.PathContract):
    """Pays 1 if at least so many dates are above the level."""

    level: float
    needed: int

    def observe(self, count, fixing):
        return count + (fixing.price > self.level)

    def pay(self, count, last):
        return count >= self.needed


def test_dates_at_given_times_meet_quantlib():
    days = [10, 20, 100, 300, 500]
    price = references.geometric_asian(100, [references.TODAY + d for d in days], **M).NPV()
    times = [day / 360 for day in days]
    result = qamc.price(average="geometric", times=times, epsilon=0.01, seed=1, **ASIAN)
    assert_right(result, price, 0.01)
    assert result.inputs["maturity"] == times[-1]
    assert c.AsianCall(times, 100) == c.AsianCall(5, 100, times=tuple(times), maturity=times[-1])


def test_a_users_contract_gets_a_price_a_circuit_and_its_costs():
    """With no drift in the log, the dates above the start follow Sparre Andersen's arcsine law."""
    n, problem = 20, qamc.build_problem(BlackScholes(1, 0.02, 0.2), Parisian(20, 1.0, 15))
    law = [math.comb(2 * k, k) * math.comb(2 * (n - k), n - k) / 4**n for k in range(n + 1)]
    result = qamc.price(problem, epsilon=2e-3, seed=1)
    assert_right(result, math.exp(-0.02) * sum(law[15:]), 2e-3)
    assert result.inputs["payoff"] == "Parisian"
    assert qamc.resources(problem, epsilon=2e-3, k=0).rows[0].gates == result.rounds[0].gates
    assert "cz q[" in qamc.circuit(problem, epsilon=2e-3, k=0).to_text("qasm2")


def test_a_contract_may_pay_after_its_last_fixing(priced):
    market, times = {"spot": 100, "rate": 0.08, "volatility": 0.25}, [0.25, 0.5]
    late = qamc.contracts.AsianCall(times, 100, maturity=1)
    assert (late.maturity, qamc.contracts.AsianCall(times, 100).maturity) == (1, 0.5)
    flags = {"payoff": "asian-call", "strike": 100, "times": times, "epsilon": 0.01, **market}
    book = priced(
        "payoff,strike,spot,rate,volatility,maturity,quantity,times\n"
        "asian call,100,100,0.08,0.25,1,1,0.25/0.5"
    )
    assert book.estimates[0].inputs["maturity"] == 1
    for result, price in [
        (qamc.price(qamc.build_problem(BlackScholes(**market), late), epsilon=0.01, seed=1), 6.748),
        (qamc.price(**flags, maturity=1, seed=1), 6.748),
        (qamc.price(**flags, seed=1), 6.748 * math.exp(0.04)),
    ]:
        assert result.price == pytest.approx(price, abs=0.011) and not result.warnings
