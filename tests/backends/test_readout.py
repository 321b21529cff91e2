import math

import cirq
import numpy as np
import pytest

import qamc
from qamc_backends import Noise, get_backend, parse_noise
from tests.support import cirq_probabilities, random_problem, with_qsims_sampler
from tests.support.noisy import Model, clean, law

CONFUSION = np.array([[0.9, 0.1], [0.3, 0.7]])


def confusing(op):
    return cirq.measure(*op.qubits, key="m", confusion_map={(i,): CONFUSION for i in range(3)})


def one_by_one(op):
    return [cirq.measure(qubit, confusion_map={(0,): CONFUSION}) for qubit in op.qubits]


@pytest.mark.parametrize("rule", [confusing, one_by_one])
def test_a_confusion_map_is_a_readout_error(rule):
    model, same = Model(measurement=rule), parse_noise("readout:0.1:0.3")
    for backend in ("superoperator", "density-matrix"):
        np.testing.assert_allclose(law([model], backend), law(same), atol=1e-12)
    np.testing.assert_allclose(law([model, model]), law(same * 2), atol=1e-12)
    result = qamc.price(random_problem(4), noise=model, epsilon=0.2, seed=1)
    assert result.fidelity == pytest.approx(math.exp(Noise(same).log_fidelity(clean())))


@pytest.mark.parametrize("backend", ["qsim", cirq.Simulator(seed=1), with_qsims_sampler()])
def test_shots_are_confused_and_then_inverted(backend):
    joint = np.random.default_rng(0).dirichlet(np.full(4, 0.3), 4)
    model = Model(
        measurement=lambda op: cirq.measure(
            *op.qubits, key="m", invert_mask=(True,), confusion_map={(2, 0): joint}
        )
    )
    true = cirq_probabilities(clean()).reshape(2, 2, 2)
    expected = np.einsum("abc,cazx->xbz", true, joint.reshape(2, 2, 2, 2))[::-1].ravel()
    np.testing.assert_allclose(law([model]), expected, atol=1e-12)
    noisy, shots = Noise([model]).attach(clean()), 1000
    counts = get_backend(backend, noisy=True).sample(noisy, shots, np.random.default_rng(0))
    found = np.array([counts.get(outcome, 0) for outcome in range(8)]) / shots
    assert (np.abs(found - expected) <= 4 * np.sqrt(expected / shots)).all()
