import qamc
from tests.support import FORWARD, covers


def test_max_depth_picks_the_largest_k_that_fits():
    result = qamc.price(max_depth=9000, seed=1, **FORWARD)
    fits, next_up = qamc.resources(k=[result.k_cap, result.k_cap + 1], **FORWARD).rows
    assert max(r.depth for r in result.rounds) == fits.depth <= 9000 < next_up.depth
    assert result.shots > 5 * result.uncapped_shots
    assert covers(result)
