import numpy as np
import pytest

from qamc_backends.krylov import KrylovPowers


@pytest.mark.parametrize(("distinct", "most_steps"), [(2, 4), (600, 1500)])
def test_an_krylov_skips_only_where_it_finds_a_subspace(distinct, most_steps):
    rng, calls = np.random.default_rng(0), []
    eigenvalues = np.resize(np.exp(1j * rng.uniform(0, 6.28, distinct)), 600)
    start = rng.normal(size=600) + 0j
    found = KrylovPowers(lambda v: calls.append(1) or eigenvalues * v, start).after(1000)
    np.testing.assert_allclose(found, eigenvalues**1000 * start, atol=1e-9)
    assert most_steps / 2 <= len(calls) <= most_steps


@pytest.mark.parametrize("k", [9, 1000])
def test_an_krylov_does_not_drop_a_faint_part_that_turns_at_its_own_rate(k):
    """It leaks about 1e-10 a step from the main subspace, which is far above rounding."""
    eigenvalues, start = np.exp(1j * np.array([0.3, -0.3, 1.7])), np.array([1, 1, 1e-10], complex)
    found = KrylovPowers(lambda v: eigenvalues * v, start).after(k)
    np.testing.assert_allclose(found, eigenvalues**k * start, rtol=0, atol=2e-12)
