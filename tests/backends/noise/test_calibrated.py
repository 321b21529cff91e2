import cirq
import cirq_google
import numpy as np
import pytest

import qamc
from qamc_backends import Noise, get_backend, parse_noise
from qamc_compile import unroll
from tests.support import cirq_probabilities, random_problem
from tests.support.noisy import google


def test_device_noise_is_cirq_googles_own():
    clean = qamc.circuit(random_problem(4), k=1, device="willow").compiled
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(
        cirq_google.engine.load_device_noise_properties("willow_pink")
    )
    expected = cirq_probabilities(unroll(clean).with_noise(model))
    for noise in (Noise(parse_noise("device", "willow_pink")), Noise([model])):
        np.testing.assert_allclose(
            get_backend("superoperator").probabilities(noise.attach(clean)), expected, atol=1e-9
        )


def test_a_processors_model_refuses_a_gate_that_it_would_leave_perfect():
    pair = cirq.GridQubit(4, 4), cirq.GridQubit(4, 5)
    with pytest.raises(ValueError, match="no calibration for the gate CZ"):
        Noise([google("weber")]).attach(cirq.Circuit(cirq.CZ(*pair), cirq.measure(*pair)))
