import cirq
import numpy as np
import pytest

import qamc
from qamc_backends import Noise, get_backend, parse_noise
from qamc_compile import unroll
from tests.support import cirq_probabilities, random_problem
from tests.support.wide import A


def test_only_models_without_coherent_errors_count_as_stochastic():
    assert Noise(parse_noise("depolarizing:0.1,thermal:2:1,readout:0.1")).is_stochastic
    for other in (*parse_noise("device,over-rotation:0.1", "willow_pink"), cirq.NO_NOISE):
        assert not Noise([*parse_noise("dephasing:0.1"), other]).is_stochastic


def test_noise_models_act_in_the_order_given():
    circuit = cirq.Circuit(cirq.X(A), cirq.measure(A))
    noisy = Noise(parse_noise("depolarizing:0:0.3,amplitude-damping:0:1")).attach(circuit)
    assert get_backend("superoperator").probabilities(noisy)[0] == pytest.approx(1)


def test_any_cirq_model_reaches_inside_the_loop():
    clean = qamc.circuit(random_problem(4), k=3).compiled
    model, flat = cirq.ConstantQubitNoiseModel(cirq.amplitude_damp(1e-3)), unroll(clean)
    expected = cirq_probabilities(flat[:-1].with_noise(model) + flat[-1:])
    np.testing.assert_allclose(
        get_backend("superoperator").probabilities(Noise([model]).attach(clean)),
        expected,
        atol=1e-9,
    )
    result = qamc.price(random_problem(4), noise=[model, "readout:0.01"], epsilon=0.1, seed=1)
    assert 0 < result.fidelity < 0.9
