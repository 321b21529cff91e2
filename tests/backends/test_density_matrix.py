import numpy as np
import pytest

from qamc_backends import get_backend
from tests.support import cirq_probabilities
from tests.support.noisy import noisy

SPECS = [
    "depolarizing:1e-2",
    "amplitude-damping:2e-2:1e-3",
    "dephasing:1e-2",
    "thermal:20:15",
    "over-rotation:0.02",
    "readout:0.02:0.05",
    "depolarizing:1e-3+thermal:30:60:20:50,over-rotation:-0.01,readout:0.01",
]


@pytest.mark.parametrize(
    ("spec", "device"),
    [*((spec, "line") for spec in SPECS), ("device", "willow"), ("device", "sycamore")],
)
def test_the_exact_backends_agree_with_cirqs_simulator(spec, device):
    circuit = noisy(spec, device=device)
    expected = cirq_probabilities(circuit)
    assert np.abs(expected - cirq_probabilities(noisy("none", device=device))).max() > 1e-3
    for backend in ("superoperator", "density-matrix"):
        np.testing.assert_allclose(get_backend(backend).probabilities(circuit), expected, atol=1e-9)
