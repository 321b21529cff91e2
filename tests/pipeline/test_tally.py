import pytest

import qamc
from qamc.pipeline.tally import _dispersion
from qamc_backends import Backend, get_backend
from tests.shared import FORWARD
from tests.support import covers, half_width
from tests.support.samplers import SMALL, Queue
from tests.support.twirls import Hardware


def test_rounds_never_reuse_a_random_stream():
    class Drawing(Backend):
        draws = ()

        def sample(self, circuit, shots, rng):
            self.draws += (rng.random(),)
            return get_backend("statevector").sample(circuit, shots, rng)

    backend = Drawing()
    result = qamc.price(backend=backend, method="miqae", sign="split", batch=10, seed=1, **FORWARD)
    assert len(set(backend.draws)) == len(result.rounds) > 20


@pytest.mark.parametrize(
    ("method", "sizes"),
    [("mrqae", [2, 1]), ("noise-aware", [3, 3]), ("mlae-exponential", None), ("qoprime", [4])],
)
def test_circuits_that_do_not_depend_on_each_other_are_one_job(method, sizes):
    result = qamc.price(backend=(queue := Queue()), method=method, **SMALL | {"epsilon": 0.03})
    assert [len(job) for job in queue.jobs[:2]] == (sizes or [len(result.rounds)])


def test_the_spread_between_twirls_widens_the_interval():
    class Drifting(Hardware):
        def sample(self, circuit, shots, rng):
            p = get_backend("statevector").probabilities(circuit)[0]
            hits = int(rng.binomial(shots, 0.8 * p + 0.2 * rng.integers(2)))
            return {0: hits, 1: shots - hits}

    options = {"qubits": 1, "epsilon": 1e-4, "method": "noise-aware", "twirl": True, "twirls": 8}
    results = [
        qamc.price(backend=Drifting(), shot_budget=50_000, max_k=1, seed=seed, **options)
        for seed in range(5)
    ]
    assert all(map(covers, results))
    assert min(map(half_width, results)) > 0.004
    assert _dispersion([{0: 30, 1: 70}, {0: 70, 1: 30}]) == pytest.approx(32)
