import math

import numpy as np
import pytest

import qamc
from qamc_backends import get_backend
from qamc_backends.wide import quasi
from qamc_backends.wide.sampled import Sample
from tests.support.wide import ASIAN, rare_sum


def test_a_sample_that_never_varied_still_has_an_error():
    sample = Sample(np.tile([500, 500, 0], (quasi.REPLICATES, 1)))
    assert sample.half_width(np.array([1.0, 1.0, 3.0]), 0.05) == pytest.approx(
        2 * math.log(40) / 16_000
    )


def test_sampleds_error_is_all_that_an_unseen_path_could_pay():
    error = get_backend("sampled").own_error(rare_sum(1e-11), 1, 0.05)
    assert error == pytest.approx(math.log(2 / 0.05) / quasi.BATCH)


@pytest.mark.parametrize("strike", [0.8, 1, 1.3, 2.5, 4])
@pytest.mark.parametrize("tolerance", [1, 2e-5])
def test_sampleds_error_bar_holds_the_exact_value(strike, tolerance):
    trade = ASIAN | {"dates": 12, "qubits": 4, "strike": strike}
    exact, backend = qamc.circuit(k=0, encoding="square-root", **trade), get_backend("sampled")
    error = backend.own_error(exact.logical, tolerance, 0.001)
    assert abs(backend.probabilities(exact.logical)[0] - exact.probability) <= error <= tolerance
