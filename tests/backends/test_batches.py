import numpy as np
import pytest

from qamc_backends.batches import Batches
from qamc_backends.fusion import Factor


@pytest.mark.parametrize("parts", [1, 3, 300])
@pytest.mark.parametrize("repetitions", [0, 1, 37, 1000])
def test_the_batches_repeat_a_run_exactly_so_often(parts, repetitions):
    shear = Factor((0,), np.array([[1, 1], [0, 1]]))
    batches = Batches([shear] * parts, lambda batch: sum(part.matrix[0, 1] for part in batch))
    assert sum(batches.covering(repetitions)) == parts * repetitions
