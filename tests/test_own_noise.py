"""A user's noise model does what it does in Cirq, and a user's sampler earns its guarantee."""

import math

import cirq
import cirq_google
import numpy as np
import pytest
import qsimcirq

import qamc
from qamc_backends import Noise, SamplerBackend, get_backend, parse_noise
from qamc_compile import unroll
from tests.support import cirq_probabilities, random_problem

CONFUSION = np.array([[0.9, 0.1], [0.3, 0.7]])


class Model(cirq.NoiseModel):
    """`gates` rewrites a moment of gates, and `measurement` the measurement."""

    def __init__(self, gates=lambda moment, qubits: moment, measurement=lambda op: op):
        self.gates, self.measurement = gates, measurement

    def noisy_moment(self, moment, system_qubits):
        if cirq.is_measurement(moment):
            return [self.measurement(op) for op in moment]
        return self.gates(moment, system_qubits)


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


def clean():
    """A short loop, with moments of one gate and of several, and qubits that idle."""
    a, b, c = cirq.LineQubit.range(3)
    step = cirq.FrozenCircuit.from_moments([cirq.CZ(a, b), cirq.rx(0.7)(c)], cirq.CZ(b, c))
    return cirq.Circuit.from_moments(
        [cirq.ry(1)(a), cirq.ry(2)(b)],
        cirq.CircuitOperation(step, repetitions=2),
        cirq.rx(0.9).on_each(a, b, c),
        cirq.measure(a, b, c, key="m"),
    )


def law(noise, backend="superoperator"):
    return get_backend(backend).probabilities(Noise(noise).attach(clean()))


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


@pytest.mark.parametrize(
    "backend", ["qsim", cirq.Simulator(seed=1), qsimcirq.QSimSimulator(seed=1)]
)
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


def google(processor):
    properties = cirq_google.engine.load_device_noise_properties(processor)
    return cirq_google.NoiseModelFromGoogleNoiseProperties(properties)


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


def test_a_processors_model_refuses_a_gate_that_it_would_leave_perfect():
    pair = cirq.GridQubit(4, 4), cirq.GridQubit(4, 5)
    with pytest.raises(ValueError, match="no calibration for the gate CZ"):
        Noise([google("weber")]).attach(cirq.Circuit(cirq.CZ(*pair), cirq.measure(*pair)))


class Wrapped(cirq.Simulator):
    pass


@pytest.mark.parametrize(
    ("backend", "guarantee"),
    [
        (cirq.Simulator(seed=1), "proved"),
        (cirq.DensityMatrixSimulator(seed=1), "proved"),
        (qsimcirq.QSimSimulator(seed=1), "proved"),
        (SamplerBackend(Wrapped(seed=1), is_noisy=False), "proved"),
        (Wrapped(seed=1), "none"),
    ],
)
def test_only_a_sampler_known_or_declared_noiseless_has_a_guarantee(backend, guarantee):
    result = qamc.price(random_problem(2), epsilon=0.1, backend=backend, seed=1)
    assert (result.guarantee, result.fidelity) == (guarantee, None)
    assert any("is_noisy=False" in text for text in result.warnings) == (guarantee == "none")


def test_googles_noisy_virtual_machine_has_no_guarantee():
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", simulator_class=cirq.DensityMatrixSimulator, seed=1
    )
    options = {"device": "willow", "method": "monte-carlo", "epsilon": 0.2, "seed": 1}
    result = qamc.price(random_problem(2), backend=engine.get_sampler("willow_pink"), **options)
    assert result.shots
    assert result.guarantee == "none"
    assert "is_noisy=False" in result.warnings[0]


def test_a_known_model_does_not_vouch_for_a_backends_own_noise():
    backend = get_backend("superoperator")
    options = {"noise": "depolarizing:1e-5", "method": "noise-aware", "qubits": 2, "seed": 1}
    assert qamc.price(backend=backend, **options).guarantee == "empirical"
    backend.is_noisy = True
    assert qamc.price(backend=backend, **options).guarantee == "none"
