import numpy as np
import pytest
from scipy.linalg import block_diag

from qamc_compile.ops import ry, two_qubit_count
from qamc_compile.simulation import run
from qamc_compile.synthesis.multiplexors import multiplexed_ry


@pytest.mark.parametrize("controls", [1, 2, 4])
def test_a_multiplexor_is_its_block_diagonal_in_a_cz_for_each_angle(controls):
    angles = np.random.default_rng(controls).uniform(-7, 7, 2**controls)
    ops = multiplexed_ry(angles, range(controls + 1))
    assert np.allclose(run(ops, np.eye(2 * len(angles))), block_diag(*map(ry, angles)))
    assert two_qubit_count(ops) == len(angles)
