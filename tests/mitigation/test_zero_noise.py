import json

import pytest

from tests.shared.mitiq import STORED, gaps


@pytest.mark.parametrize("at", range(3))
def test_folds_extrapolations_and_the_readouts_inverse_are_mitiqs(at):
    """Mitiq wrote the file. If the compiler's circuits change, the benchmark writes it anew."""
    assert max(gaps(json.loads(STORED.read_text())["cases"][at]).values()) < 1e-9
