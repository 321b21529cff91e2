import pytest

import qamc
from qamc_backends import Limits, SamplerBackend
from tests.shared import FORWARD
from tests.support import covers
from tests.support.probes import KAISER
from tests.support.samplers import SMALL, Queue, Recording


def limited(**limits):
    return SamplerBackend(Queue(), is_noisy=False, limits=Limits(**limits))


@pytest.mark.parametrize(
    ("options", "words"),
    [({"epsilon": 1e-6}, "unrolls to"), ({"epsilon": 1e-4, "max_k": 0}, "shots")],
)
def test_a_job_too_big_for_a_sampler_is_refused_before_it_starts(options, words):
    sampler = Recording()
    with pytest.raises(qamc.LimitError, match=words):
        qamc.price(backend=sampler, **options, **FORWARD)
    assert not sampler.circuits


@pytest.mark.parametrize("method", ["mrqae", "bayesian", "iqae", "noise-aware"])
def test_depth_and_shots_keep_within_the_limits(method):
    backend = limited(moments=120, shots=700, circuits=3)
    result = qamc.price(
        backend=backend, method=method, confidence=0.999, **SMALL | {"epsilon": 4e-3}
    )
    jobs = backend.sampler.jobs
    assert covers(result) and "limit of 120 moments" in result.warnings[0]
    deepest = max(moments for job in jobs for moments, _ in job)
    assert deepest <= 120
    assert method != "mrqae" or deepest + deepest / result.max_k > 120
    assert all(len(job) <= 3 and sum(shots for _, shots in job) <= 700 for job in jobs)
    assert sum(shots for job in jobs for _, shots in job) == result.shots


@pytest.mark.parametrize(
    ("options", "moments", "message"),
    [
        ({}, 5, "even the circuit at k = 0 has"),
        ({"method": "qpe"}, 500, "qpe's circuit has"),
        ({"method": "faster"}, 500, "past the cap from Queue's limit of 500 moments"),
    ],
)
def test_what_cannot_be_fitted_is_refused_before_the_first_shot(options, moments, message):
    backend = limited(moments=moments)
    with pytest.raises(qamc.InputError, match=message):
        qamc.price(backend=backend, **SMALL, **options)
    assert not backend.sampler.jobs


def test_a_samplers_limit_on_moments_refuses_a_window_before_any_shot():
    backend = limited(moments=2_000)
    with pytest.raises(qamc.InputError, match="limit of 2,000 moments"):
        qamc.price(**KAISER, qubits=2, backend=backend)
    assert not backend.sampler.jobs
