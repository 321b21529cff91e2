import numpy as np
import pytest
from scipy.stats import special_ortho_group

from qamc_compile.simulation import distance, run
from qamc_compile.synthesis.orthogonal import special_orthogonal


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_a_random_rotation_is_rebuilt(width):
    matrix = special_ortho_group.rvs(2**width, random_state=width)
    ops = special_orthogonal(matrix, range(width))
    assert distance(run(ops, np.eye(2**width)), matrix) < 1e-11
