import pytest

import qamc


@pytest.mark.parametrize("method", ["mrqae", "bayesian"])
def test_the_reported_seed_repeats_the_run(method):
    first = qamc.price(method=method)
    assert qamc.price(method=method, seed=first.seed) == first
    assert qamc.price(method=method, seed=first.seed + 1).rounds != first.rounds
