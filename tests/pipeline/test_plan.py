import pytest

import qamc
from qamc.estimators import METHODS
from tests.shared import FORWARD
from tests.support import covers
from tests.support.estimates import spy


def test_max_depth_picks_the_largest_k_that_fits():
    result = qamc.price(max_depth=9000, seed=1, **FORWARD)
    fits, next_up = qamc.resources(k=[result.k_cap, result.k_cap + 1], **FORWARD).rows
    assert max(r.depth for r in result.rounds) == fits.depth <= 9000 < next_up.depth
    assert result.shots > 5 * result.uncapped_shots
    assert covers(result)


PATH = {"payoff": "barrier-call", "barrier": 1.8, "dates": 6, "form": "arithmetic"}


@pytest.mark.parametrize(
    ("options", "shares"),
    [
        (FORWARD, [1]),
        (FORWARD | {"sign": "split"}, [0.5, 0.5]),
        ({"qubits": 2, "fault_tolerant": True}, [0.9]),
        (PATH, [0.9]),
        (PATH | {"draws": "seeded"}, [0.8]),
    ],
)
def test_the_estimator_gets_only_what_is_left_of_gamma(monkeypatch, options, shares):
    calls, method = [], METHODS["monte-carlo"]
    monkeypatch.setattr(method, "estimate", spy(method.estimate, calls))
    qamc.price(method="monte-carlo", epsilon=0.02, seed=1, **options)
    assert [goal.gamma / 0.05 for _, _, goal, _ in calls[-len(shares) :]] == pytest.approx(shares)
