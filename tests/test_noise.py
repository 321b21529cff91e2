import math
import re

import cirq
import cirq_google
import numpy as np
import pytest

import qamc
from benchmarks.noise_speed import aer_probability
from qamc_backends import Noise, get_backend, parse_noise
from qamc_backends.program import Program
from qamc_compile import get_target, unroll
from tests.support import FORWARD, cirq_probabilities, covers, random_problem

Q = cirq.LineQubit.range(2)
SPECS = [
    "depolarizing:1e-2",
    "amplitude-damping:2e-2:1e-3",
    "dephasing:1e-2",
    "thermal:20:15",
    "over-rotation:0.02",
    "readout:0.02:0.05",
    "depolarizing:1e-3+thermal:30:60:20:50,over-rotation:-0.01,readout:0.01",
]


def noisy(spec, k=2, device="line", size=4):
    noise = Noise(parse_noise(spec, get_target(device).processor))
    return noise.attach(
        qamc.circuit(random_problem(size), k=k, device=device, shift_value=0.3).compiled
    )


def outcome(spec, *moments):
    circuit = cirq.Circuit.from_moments(*moments, cirq.measure(*Q, key="m"))
    return get_backend("superoperator").probabilities(Noise(parse_noise(spec)).attach(circuit))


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


@pytest.mark.parametrize("spec", ["depolarizing:1e-5", "amplitude-damping:1e-4,over-rotation:1e-3"])
def test_skipping_ahead_agrees_with_stepping(spec):
    circuit = noisy(spec, k=700, device="all-to-all", size=8)
    found, stepped = (
        get_backend(b).probabilities(circuit) for b in ("superoperator", "density-matrix")
    )
    np.testing.assert_allclose(found, stepped, atol=1e-9)


def test_the_superoperator_agrees_with_aer():
    circuit = qamc.circuit(random_problem(8), k=3)
    found = get_backend("superoperator").probabilities(
        Noise(parse_noise("depolarizing:2e-3")).attach(circuit.compiled)
    )
    assert found[0] == pytest.approx(aer_probability(circuit, 2e-3)(), abs=1e-9)


@pytest.mark.parametrize(
    "spec", ["depolarizing:2e-2", "amplitude-damping:5e-2,readout:0.01:0.1", "thermal:5:3"]
)
def test_trajectories_agree_statistically(spec):
    circuit, shots = noisy(spec, k=2, size=3), 1500
    expected = get_backend("superoperator").probabilities(circuit)
    counts = get_backend("qsim", noisy=True).sample(circuit, shots, np.random.default_rng(0))
    found = np.array([counts.get(i, 0) for i in range(len(expected))]) / shots
    assert (np.abs(found - expected) < 4 * np.sqrt(expected * (1 - expected) / shots)).all()


def test_a_price_can_run_on_trajectories():
    options = {"noise": "depolarizing:1e-4", "epsilon": 0.1, "method": "iqae", "seed": 1}
    result = qamc.compare(random_problem(3), backend=["superoperator", "qsim"], **options)
    assert [row.exact for row in result.rows] == [True, False]
    assert 0 < result.rows[1].largest_gap < 0.2
    assert result.rows[1].price == pytest.approx(result.grid_price, abs=0.1)


def test_each_step_of_a_trajectory_draws_afresh():
    """With one seed for all steps, two flips would always cancel."""
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.bit_flip(0.5)(Q[0])), repetitions=2)
    circuit = cirq.Circuit(loop, cirq.measure(Q[0], key="m"))
    assert (
        160
        < get_backend("qsim", noisy=True).sample(circuit, 400, np.random.default_rng(0))[1]
        < 240
    )


def test_the_trace_holds_over_ten_thousand_steps():
    circuit = noisy("depolarizing:1e-6,amplitude-damping:1e-6", k=10_000, device="all-to-all")
    diagonal = get_backend("superoperator").diagonal(Program.of(circuit))
    assert diagonal.sum() == pytest.approx(1, abs=1e-9)
    np.testing.assert_allclose(
        get_backend("density-matrix").probabilities(circuit), diagonal.ravel(), atol=1e-9
    )


def test_each_parameter_means_what_the_docs_say():
    x, h = cirq.X(Q[0]), cirq.H(Q[0])
    assert outcome("depolarizing:0.15", cirq.CZ(*Q))[0] == pytest.approx(1 - 0.15 * 12 / 15)
    assert outcome("depolarizing:0.3", x)[0] == pytest.approx(0.03 * 2 / 3)
    assert outcome("amplitude-damping:0.2:0", x, cirq.CZ(*Q))[0] == pytest.approx(0.2)
    assert outcome("dephasing:0.2:0", h, cirq.CZ(*Q), h)[2] == pytest.approx(0.2)
    assert outcome("over-rotation:0.1", cirq.rx(1)(Q[0]))[2] == pytest.approx(math.sin(0.55) ** 2)
    assert outcome("readout:0.1:0.3", x) == pytest.approx([0.27, 0.03, 0.63, 0.07])
    idle = [cirq.Z(Q[1])] * 3
    assert outcome("thermal:2:1:100:0", x, *idle)[2] == pytest.approx(math.exp(-0.4 / 2))
    excited = (1 - math.exp(-0.4)) / 2 * math.exp(-0.1 / 2)
    assert outcome("thermal:2:1:100:0", h, *idle, h)[2] == pytest.approx(excited)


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


def test_mrqae_under_noise_disowns_its_interval_and_suggests_a_cap():
    options = {"noise": "depolarizing:1e-4", "epsilon": 5e-3, "seed": 1, **FORWARD}
    result = qamc.price(**options)
    assert (result.guarantee, result.backend) == ("none", "superoperator")
    assert "assumes no noise" in result.warnings[0]
    deepest = result.rounds[-1]
    one_qubit = deepest.gates - deepest.two_qubit_gates
    assert result.fidelity == pytest.approx(
        (1 - 1e-4) ** deepest.two_qubit_gates * (1 - 1e-5) ** one_qubit
    )
    cap = int(re.search(r"--max-k (\d+)", result.warnings[1])[1])
    assert (
        qamc.price(max_k=cap, **options).fidelity
        >= 0.9
        > qamc.price(max_k=cap + 1, **options).fidelity
    )


def test_noise_aware_covers_the_papers_forward():
    options = {"noise": "depolarizing:1e-4", "epsilon": 5e-3, "method": "noise-aware", **FORWARD}
    results = [qamc.price(seed=seed, **options) for seed in range(12)]
    assert sum(map(covers, results)) >= 11
    assert {r.guarantee for r in results} == {"empirical"}
    assert max(np.ptp(r.interval) for r in results) <= 1e-2
    (zero, one) = qamc.resources(k=[0, 1], **options).rows
    assert np.median([r.decay for r in results]) == pytest.approx(
        math.log(zero.fidelity / one.fidelity), rel=0.4
    )


@pytest.mark.parametrize("spec", ["depolarizing:3e-3", "amplitude-damping:2e-3", "dephasing:2e-3"])
@pytest.mark.parametrize("encoding", ["direct", "square-root"])
def test_noise_aware_says_when_it_falls_short_and_still_covers(spec, encoding):
    options = {"noise": spec, "encoding": encoding, "qubits": 3, "epsilon": 1e-9, "strike": 1.4}
    result = qamc.price(method="noise-aware", shot_budget=40_000, seed=1, **options)
    assert covers(result)
    assert result.shots <= 40_000
    assert 1e-9 < result.errors.sampling < 0.1
    assert "asked for" in result.warnings[-1]
    assert result.max_k < 20


@pytest.mark.parametrize("encoding", ["direct", "square-root"])
def test_readout_error_does_not_stop_noise_aware_from_deepening(encoding):
    options = {"noise": "readout:0.1:0.2", "encoding": encoding, "qubits": 3, "strike": 1.4}
    result = qamc.price(method="noise-aware", epsilon=1e-6, seed=1, **options)
    assert covers(result)
    assert result.errors.sampling <= 1e-6


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"noise": "over-rotation:1e-3"}, "coherent"),
        ({"noise": "depolarizing:0.2"}, "too low"),
        ({"noise": "dephasing:1e-3", "max_k": 0}, "cannot measure"),
    ],
)
def test_noise_aware_warns_where_it_may_not_cover(options, words):
    result = qamc.price(method="noise-aware", qubits=3, epsilon=1e-2, seed=1, **options)
    assert result.guarantee == "none"
    assert words in result.warnings[0]


@pytest.mark.parametrize(("one", "two"), [(100, 300), (300, 100)])
def test_a_moment_relaxes_for_as_long_as_its_slowest_gate(one, two):
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit.from_moments([cirq.X(a), cirq.CZ(b, c)], cirq.measure(a, key="m"))
    noisy = Noise(parse_noise(f"thermal:2:1:{one}:{two}")).attach(circuit)
    assert get_backend("superoperator").probabilities(noisy)[1] == pytest.approx(math.exp(-0.3 / 2))
