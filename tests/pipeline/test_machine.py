import pytest

import qamc


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"twirls": 10}, "--twirl on a sampler"),
        ({"twirl": True, "twirls": 10}, "averages over them all"),
        ({"twirl": True, "backend": "marginal"}, "runs blocks"),
        ({"twirl": True, "payoff": "asian-call", "dates": 50}, "--twirl needs a table"),
    ],
)
def test_what_cannot_be_twirled(options, message):
    with pytest.raises(qamc.InputError, match=message):
        qamc.price(**options)
