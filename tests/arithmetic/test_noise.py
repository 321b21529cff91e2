import numpy as np
import pytest

from qamc.arithmetic.noise import lattice_normal, natural_spacing


@pytest.mark.parametrize("qubits", [1, 2, 3, 6, 12])
def test_noise_has_mean_0_and_variance_1(qubits):
    for stretch in (1,) if qubits < 3 else (0.85, 1, 1.7):
        spacing = stretch * natural_spacing(qubits)
        p, z = (
            lattice_normal(qubits, spacing),
            (np.arange(2**qubits) - (2**qubits - 1) / 2) * spacing,
        )
        assert [np.dot(p, z**n) for n in range(4)] == pytest.approx([1, 0, 1, 0], abs=1e-12)
