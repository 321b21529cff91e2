import qamc
from qamc import contracts as c
from tests.support import covers
from tests.support.traced import MARKET


def test_a_contract_that_only_sees_whole_paths_keeps_its_table():
    class Highest(c.AsianCall):
        def payoff(self, paths, spot):
            return paths.max(axis=1)

    result = qamc.price(qamc.build_problem(MARKET, Highest(12, 100)), epsilon=0.01, seed=1)
    assert covers(result, qamc.monte_carlo(MARKET, Highest(12, 100), seed=1).price)
    assert result.inputs["form"] == "compact"
    assert "define `start`, `observe` and `pay`" in result.warnings[0]
