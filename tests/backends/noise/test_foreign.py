import cirq
import numpy as np
import pytest

import qamc
from qamc_backends import Noise, get_backend, parse_noise
from qamc_compile import unroll
from tests.support import random_problem
from tests.support.noisy import Model, clean, google, law


class InParts(cirq.Gate):
    def _num_qubits_(self):
        return 1

    def _decompose_(self, qubits):
        return [cirq.amplitude_damp(0.02)(*qubits), cirq.rx(0.03)(*qubits)]


def models(p):
    damp, kick = cirq.amplitude_damp(p), cirq.rx(3 * p)
    keyed = cirq.KrausChannel.from_channel(damp, key="jump")
    sub = cirq.CircuitOperation
    rules = [
        lambda m, qs: [*m, *damp.on_each(qs)],
        lambda m, qs: [cirq.Moment(damp.on_each(qs)), m],
        lambda m, qs: [damp(qs[0]), *m, kick(qs[-1])],
        lambda m, qs: [[op, cirq.depolarize(p, len(op.qubits))(*op.qubits)] for op in m],
        lambda m, qs: [op ** (1 + p) if len(op.qubits) == 2 else op for op in m],
        lambda m, qs: [[op, cirq.ZZ(qs[0], qs[-1]) ** p] for op in m],
        lambda m, qs: [m, kick(qs[0]).controlled_by(qs[1], control_values=[False])],
        lambda m, qs: [m, cirq.ThreeQubitDiagonalGate([0, 9 * p] * 4)(qs[0], qs[2], qs[1])],
        lambda m, qs: [m, sub(cirq.FrozenCircuit(damp(qs[0]), kick(qs[1])), repetitions=2)],
        lambda m, qs: [m, InParts()(qs[1]), cirq.X(qs[0]).with_probability(p)],
        lambda m, qs: [m, keyed(qs[0])],
    ]
    return [*map(Model, rules), cirq.ConstantQubitNoiseModel(cirq.phase_damp(p), prepend=True)]


@pytest.mark.parametrize("index", range(len(models(0))))
def test_a_model_does_what_it_does_in_cirqs_density_matrix_simulator(index):
    model, flat = models(np.random.default_rng(index).uniform(0.01, 0.03))[index], unroll(clean())
    qubits, (measurement,) = sorted(flat.all_qubits()), flat[-1]
    noisy = flat[:-1].with_noise(model)
    # Cirq would draw a keyed channel's record, and we want the mean over them.
    noisy = noisy.map_operations(
        lambda op: cirq.KrausChannel(cirq.kraus(op))(*op.qubits) if cirq.is_measurement(op) else op
    )
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    assert set(measurement.qubits) == set(qubits)
    rho = simulator.simulate(noisy, qubit_order=measurement.qubits).final_density_matrix
    assert np.abs(np.diagonal(rho) - law([])).max() > 1e-4
    for backend in ("superoperator", "density-matrix"):
        np.testing.assert_allclose(law([model], backend), np.diagonal(rho).real, atol=1e-9)
    assert Noise([model]).log_fidelity(clean()) < -1e-4


@pytest.mark.parametrize("index", [0, 1, 2, 3, 4, 6, 8])
def test_a_model_that_does_nothing_changes_no_other(index):
    idle, own = models(0)[index], models(0.02)[3]
    for others in (parse_noise("depolarizing:1e-2,thermal:5:3,over-rotation:0.02"), [own]):
        for noise in ([idle, *others], [*others, idle]):
            np.testing.assert_allclose(law(noise), law(others), atol=1e-12)
            assert Noise(noise).log_fidelity(clean()) == pytest.approx(
                Noise(others).log_fidelity(clean())
            )


def test_our_models_pass_over_channels_that_share_a_moment_with_gates():
    a, b = cirq.LineQubit.range(2)
    moment = cirq.Moment(cirq.X(a), cirq.depolarize(0)(b).with_tags(cirq.VirtualTag()))
    (model,) = parse_noise("depolarizing:0.1")
    assert model.noisy_moment(moment, [a, b])[1].qubits == {a}


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda: google("willow_pink"), "no calibration for the qubit .* willow"),
        (lambda: Model(lambda m, qs: {}[qs[0]]), "Model raised KeyError"),
        (lambda: Model(measurement=lambda op: []), "measured once"),
        (lambda: Model(lambda m, qs: [m, cirq.X(qs[0]).with_classical_controls("a")]), "neither"),
    ],
)
def test_a_model_that_cannot_be_applied_is_refused(model, words):
    for command in (qamc.price, qamc.resources):
        with pytest.raises(qamc.InputError, match=words):
            command(random_problem(2), noise=model(), epsilon=0.1, method="noise-aware")


def test_googles_model_sees_only_the_gates_beside_another():
    circuit = qamc.circuit(random_problem(2), k=1, device="willow").compiled
    model, idle, backend = google("willow_pink"), models(0)[0], get_backend("superoperator")
    alone, *beside = (
        backend.probabilities(Noise(noise).attach(circuit))
        for noise in ([model], [idle, model], [model, idle])
    )
    np.testing.assert_allclose(beside, [alone, alone], atol=1e-12)
