import numpy as np
import pytest
from scipy.special import ndtr

from qamc.fixed_point.noise import cheapest_noise, lattice_normal, natural_spacing, spacing_for
from qamc.fixed_point.program import law_of


@pytest.mark.parametrize("qubits", [1, 2, 3, 6, 12])
def test_noise_has_mean_0_and_variance_1(qubits):
    for stretch in (1,) if qubits < 3 else (0.85, 1, 1.7):
        spacing = stretch * natural_spacing(qubits)
        z = (np.arange(2**qubits) - (2**qubits - 1) / 2) * spacing
        moments = [np.dot(lattice_normal(qubits, spacing), z**n) for n in range(4)]
        assert moments == pytest.approx([1, 0, 1, 0], abs=1e-12)


@pytest.mark.parametrize("qubits", range(7, 17))
def test_a_long_register_has_a_short_table_and_a_normals_law(qubits):
    spacing = spacing_for(qubits, 7)
    noise = cheapest_noise(qubits, spacing, True)
    assert noise.uniform and len(noise.probabilities) <= 512
    law = law_of(noise)
    z = (np.arange(2**qubits) - 2 ** (qubits - 1) + (0.5 if noise.sets % 2 else 1)) * spacing
    assert [law @ z**n for n in (0, 1, 2, 4, 6)] == pytest.approx([1, 0, 1, 3, 15], abs=1e-6)
    assert np.abs(np.cumsum(law) - ndtr(z + spacing / 2)).max() < spacing**2 / 20
