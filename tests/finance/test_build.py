import numpy as np
import pytest

import qamc
from tests.shared import grids


def test_gaps_to_quantlib_shrink_as_qubits_are_added():
    for name, case in grids.cases(2**15).items():
        first, *_, last = np.abs(grids.gaps(*case))
        assert last < max(first / 8, 1e-12), name
        assert last < 2e-3, name


def test_errors_are_separated_and_sum_to_the_gap():
    result = qamc.price(steps=2, scheme="euler", qubits=7, epsilon=1e-2)
    assert abs(result.errors.grid) < 1e-4 < 1e-3 < abs(result.errors.time_step)
    gap = result.grid_price - result.closed_form_price
    assert result.errors.grid + result.errors.time_step == pytest.approx(gap)
