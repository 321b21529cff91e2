"""Windowed and iterative phase estimation, the scaled step, and RQAE's variants."""

import math

import cirq
import numpy as np
import pytest
import qiskit.qasm2
import scipy.stats
from qiskit_aer import AerSimulator

import qamc
from benchmarks import shapes
from benchmarks.coverage import ESTIMATORS, READOUTS, covered
from benchmarks.probes import PAPERS_CALL, deviation, trials
from qamc.circuits.grover import Encoding
from qamc.circuits.loading import load
from qamc.circuits.phases import circuit_of
from qamc.contracts import AsianCall, Call
from qamc.estimators import METHODS
from qamc.estimators.protocol import Goal, Readout
from qamc.estimators.tapers import taper_for
from qamc.models import BlackScholes
from qamc.pipeline.coin import IdealCoin
from qamc.probes import Draws, Probe, Scaled, Taper, Textbook
from qamc_backends import BackendError, Limits, SamplerBackend, get_backend
from qamc_backends.feedback import deferred
from qamc_backends.wide import spectrum
from qamc_compile import Multiplexor, Reflection, compile_circuit, get_target
from tests.support import FORWARD, FORWARD_PRICE, cirq_probabilities, covers, half_width

KAISER = {"method": "qpe", "window": "kaiser"}
SCALED = {"method": "variance-scaled"}
ITERATIVE = {"method": "qpe", "variant": "iterative"}
P, VALUES = np.array([0.1, 0.4, 0.3, 0.2]), np.array([0.0, 0.2, 0.35, 1.0])
TAPERS = [Taper(6, 0, 3.0), Taper(8, 0, 3.0), Taper(5, 1, 2.0), Taper(3, 2, 4.0)]
STEP = Scaled(0.3, 0.5, ((0.3, 1), (0.7, 3)))


def encoded(root=True):
    return Encoding(load(qamc.Problem.from_table(P, VALUES)), tuple(VALUES), root)


def counter_law(probe, phase):
    """The window's Fourier transform, summed term by term."""
    taper = probe.taper
    window = np.repeat(taper.amplitudes, 2**taper.low_bits) / 2 ** (taper.low_bits / 2)
    gaps = phase - np.array([probe.phase(y) for y in range(2**taper.bits)])
    return np.abs(np.exp(1j * np.outer(gaps, range(taper.size))) @ window) ** 2 / 2**taper.bits


def dense_spectrum(p, values, step):
    def matrix(fraction):
        half = np.diag(np.exp(1j * np.arctan(fraction * (values - step.centre) / step.scale)))
        return half @ (2 * np.outer(p**0.5, p**0.5) - np.eye(len(p))) @ half

    state = p**0.5
    for fraction, steps in step.ramp:
        state = np.linalg.matrix_power(matrix(fraction), steps) @ state
    eigenvalues, vectors = np.linalg.eig(matrix(1))
    return list(zip(np.abs(vectors.conj().T @ state) ** 2, np.angle(eigenvalues), strict=True))


def expected_law(probe, root=True):
    angle = math.asin((P @ VALUES) ** (0.5 if root else 1))
    grover = [(0.5, 2 * angle), (0.5, -2 * angle)]
    mixture = dense_spectrum(P, VALUES, probe.scaled) if probe.scaled else grover
    return sum(weight * counter_law(probe, phase) for weight, phase in mixture)


def assert_drawn_from(counts, law):
    observed = np.array([counts.get(y, 0) for y in range(len(law))])
    expected, is_common = law * observed.sum(), law * observed.sum() > 5
    pooled = [np.append(x[is_common], x[~is_common].sum() + 1e-9) for x in (observed, expected)]
    assert scipy.stats.chisquare(*pooled).pvalue > 1e-3


@pytest.mark.parametrize("taper", TAPERS)
@pytest.mark.parametrize(("root", "step"), [(True, None), (False, None), (True, STEP)])
def test_a_probe_has_its_windows_law_in_cirq_and_on_marginal(taper, root, step):
    probe = Probe(taper, 0.3, step)
    circuit, expected = circuit_of(encoded(root), probe), expected_law(probe, root)
    compiled = compile_circuit(circuit, get_target("all-to-all")).circuit()
    assert cirq_probabilities(compiled) == pytest.approx(expected, abs=1e-9)
    for name in ("statevector", "marginal"):
        assert get_backend(name).probabilities(circuit) == pytest.approx(expected, abs=1e-9)
    loops = [op for op in circuit.all_operations() if isinstance(op, cirq.CircuitOperation)]
    assert sum(loop.repetitions for loop in loops) == probe.steps


@pytest.mark.parametrize("step", [None, STEP])
def test_shots_drawn_qubit_by_qubit_have_that_law(step, monkeypatch):
    monkeypatch.setattr("qamc_backends.wide.counting._FEW_COUNTERS", 0)
    monkeypatch.setattr("qamc_backends.wide.counting.MOST_COUNTERS", 0)
    probe, rng = Probe(Taper(3, 2, 2.0), 0.6, step), np.random.default_rng(0)
    counts = get_backend("marginal").sample(circuit_of(encoded(), probe), 500, rng)
    assert_drawn_from(counts, expected_law(probe))
    coin = IdealCoin(P @ VALUES, Readout(root=True), rng, law=(P, VALUES))
    assert_drawn_from(coin.probe(20_000, probe), expected_law(probe))


def test_the_spectrum_is_that_of_the_dense_step():
    rng = np.random.default_rng(1)
    p, values = rng.dirichlet(np.ones(40)), rng.random(40) ** 3
    ramp = [(STEP.phases(values, fraction), steps) for fraction, steps in STEP.ramp]
    found = spectrum.spectrum(p, STEP.phases(values), ramp)
    ours = sorted((math.remainder(phase, math.tau), weight) for weight, phase in found)
    dense = sorted((phase, weight) for weight, phase in dense_spectrum(p, values, STEP))
    assert np.array(ours) == pytest.approx(np.array(dense), abs=1e-9)


@pytest.mark.parametrize(
    "form", [Probe(Taper(3, 1, 2.0), 0.2, STEP), Probe(TAPERS[0], 0.7), Draws()]
)
def test_marginal_agrees_with_the_state_vector_on_arithmetic(form):
    asian = qamc.build_problem(
        BlackScholes(1, 0.01, 0.5), AsianCall(dates=2, strike=1), qubits=1, form="arithmetic"
    )
    values = tuple(asian.payoffs / asian.payoffs.max())
    circuit = circuit_of(Encoding(load(asian), values, root=True), form)
    expected = get_backend("statevector").probabilities(circuit)
    assert asian.loading.program and expected.max() < 0.9
    assert get_backend("marginal").probabilities(circuit) == pytest.approx(expected, abs=1e-9)
    assert get_backend("sampled").probabilities(circuit) == pytest.approx(expected, abs=1e-2)


@pytest.mark.parametrize("gamma", [0.3, 0.05, 1e-4])
@pytest.mark.parametrize("wanted", [0.2, 0.03, 0.004])
def test_a_taper_misses_no_more_than_it_is_allowed_at_any_angle(gamma, wanted):
    taper, dithers = taper_for(wanted, gamma), (np.arange(24) + 0.5) / 24
    window = np.repeat(taper.amplitudes, 2**taper.low_bits) / 2 ** (taper.low_bits / 2)
    for phase in (0.0, 0.7123, 2.9):
        misses = []
        for dither in dithers:
            turned = np.exp(
                1j * (phase + math.tau * dither / 2**taper.bits) * np.arange(taper.size)
            )
            law = np.abs(np.fft.fft(window * turned, 2**taper.bits)) ** 2 / 2**taper.bits
            found = math.tau * (np.arange(2**taper.bits) - dither) / 2**taper.bits
            misses.append(law @ (np.abs(np.angle(np.exp(1j * (found - phase)))) > 2 * wanted))
        assert np.mean(misses) <= gamma * 1.1
        assert wanted > 0.1 or np.mean(misses) > gamma / 3


def altered(circuit, change):
    def each(op):
        if isinstance(op, cirq.CircuitOperation):
            return op.replace(circuit=altered(op.circuit, change).freeze())
        return change(op)

    return cirq.Circuit.from_moments(*(cirq.Moment(map(each, moment)) for moment in circuit))


@pytest.mark.parametrize(
    ("step", "is_target", "wrong", "reason"),
    [
        (None, lambda g: g == Reflection((0, 0)), Reflection((0, 1)), "not a reflection about"),
        (STEP, lambda g: isinstance(g, cirq.Rx), cirq.H, "more than turn each outcome's phase"),
        (
            STEP,
            lambda g: isinstance(g, Multiplexor) and g.num_qubits() == 4,
            Multiplexor((0.0,) * 4 + (0.1,) * 4),
            "not all of one step",
        ),
        (
            STEP,
            lambda g: isinstance(g, Multiplexor) and g.num_qubits() == 4,
            Multiplexor((0.1,) * 8),
            "where its control is 0",
        ),
    ],
)
def test_marginal_refuses_a_probe_that_is_not_what_it_seems(step, is_target, wrong, reason):
    circuit = circuit_of(encoded(), Probe(TAPERS[0], 0.3, step))
    broken = altered(circuit, lambda op: wrong.on(*op.qubits) if is_target(op.gate) else op)
    with pytest.raises(BackendError, match=reason):
        get_backend("marginal").probabilities(broken)


@pytest.mark.parametrize(
    ("name", "epsilon", "most"),
    [
        ("qpe --window kaiser", 1e-4, 5.5),
        ("variance-scaled", 1e-3, 4.5),
        ("variance-scaled", 1e-5, 3.5),
    ],
)
def test_the_calls_on_the_papers_call(name, epsilon, most):
    runs = trials(name, PAPERS_CALL, epsilon, 60)
    assert runs[:, 0].mean() <= most
    assert runs[:, 1].sum() >= scipy.stats.binom.ppf(1e-3, 60, 0.95)


def test_an_extreme_confidence_takes_no_taper():
    result = qamc.price(**SCALED, confidence=1 - 1e-9, seed=1)
    assert covers(result) and result.qubits == 6


def test_a_wider_grid_costs_the_scaled_step_little():
    narrow, wide = (
        trials("variance-scaled", shapes.on_a_grid(Call(1), width), 1e-4, 20)[:, 0].mean()
        for width in (4, 8)
    )
    assert wide < 1.2 * narrow


def test_a_payoff_that_no_shot_saw_is_covered_or_warned_of():
    law = shapes.rare_event(2 / 300**2, 300)
    problem, epsilon = qamc.Problem.from_table(*law), 5e-4 * deviation(law)
    results = [qamc.price(problem, **SCALED, epsilon=epsilon, seed=seed) for seed in range(4)]
    warned = [r for r in results if any("how heavy this payoff's tail" in w for w in r.warnings)]
    assert {r.guarantee for r in warned} == {"none"}
    assert all(covers(r) or r in warned for r in results)


def test_an_outlier_in_resonance_with_a_probe_is_warned_of():
    law = shapes.rare_event(0.3 / 20**2, 20)
    runs = trials("variance-scaled", law, 3e-3 * deviation(law), 100)
    assert runs[:, 1].mean() < 0.9 and runs[:, 1:].max(axis=1).mean() >= 0.95


@pytest.mark.parametrize("options", [KAISER, SCALED])
@pytest.mark.parametrize("epsilon", [1e-3, 1e-8])
def test_a_signed_price_in_one_run_at_any_epsilon(options, epsilon):
    result = qamc.price(**options, **FORWARD, epsilon=epsilon, confidence=0.999, seed=1)
    assert covers(result, FORWARD_PRICE) and half_width(result) <= epsilon * (1 + 1e-6)
    assert result.guarantee == ("proved" if options is KAISER else "empirical")
    assert result.loader_calls == sum(r.shots * (2 * r.k + 1) for r in result.rounds)
    assert result.qubits > 6 + math.log2(1 / epsilon)


@pytest.mark.parametrize("options", [KAISER, SCALED])
def test_an_arithmetic_circuit(options):
    asian = {"payoff": "asian-call", "dates": 12, "epsilon": 1e-3, "confidence": 0.99}
    result = qamc.price(**options, **asian, seed=1)
    assert result.backend == "marginal" and covers(result) and result.qubits > 40
    assert len(result.rounds) < 8


@pytest.mark.parametrize("depth", [3_000, 100_000, 300_000])
def test_variance_scaled_keeps_to_a_depth(depth):
    result = qamc.price(**SCALED, grid=(0.01, 40), epsilon=1e-3, max_depth=depth, seed=1)
    assert max(r.depth for r in result.rounds) <= depth and covers(result)
    # Under a low cap it runs `bayesian`, which has no counter.
    assert (result.qubits > 6) == (depth > 3_000)


def test_a_samplers_limit_on_moments_refuses_a_window_before_any_shot():
    backend = SamplerBackend(cirq.Simulator(), limits=Limits(moments=2_000))
    with pytest.raises(qamc.InputError, match="limit of 2,000 moments"):
        qamc.price(**KAISER, qubits=2, backend=backend)


@pytest.mark.parametrize("options", [KAISER, SCALED])
def test_a_journal_replays_probes(options, tmp_path):
    first, again = (qamc.price(**options, journal=tmp_path / "j") for _ in range(2))
    assert (first.price, first.rounds) == (again.price, again.rounds)


@pytest.mark.parametrize("options", [KAISER, SCALED])
def test_resources_count_the_taper_and_the_circuit_that_is_exported(options):
    report, circuit = qamc.resources(**options), qamc.circuit(**options)
    row = report.rows[-1]
    assert (row.k, row.gates, row.qubits) == (circuit.k, circuit.gates, circuit.qubits)
    assert row.two_qubit_gates_by_block["taper"] > 0
    tolerant = qamc.resources(**options, fault_tolerant=True).fault_tolerant
    assert tolerant.costs[-1].toffolis_by_block["taper"] > 0


def test_compare_looks_at_every_outcome_of_a_counter():
    found = qamc.compare(**KAISER, qubits=2, epsilon=0.03, backend=["marginal", "qsim"], seed=1)
    assert 0 < found.rows[1].largest_gap < 1e-4


def test_iterative_estimation_has_the_textbook_law_on_one_counter():
    circuit = circuit_of(encoded(), Textbook(3, is_iterative=True))
    law = cirq_probabilities(circuit_of(encoded(), Textbook(3)))
    assert len(circuit.all_qubits()) == 4
    for name in ("statevector", "marginal"):
        assert get_backend(name).probabilities(deferred(circuit)) == pytest.approx(law, abs=1e-9)

    compiled = compile_circuit(circuit, get_target("line"))
    sampler = SamplerBackend(cirq.Simulator(seed=1))
    assert_drawn_from(sampler.sample(compiled.circuit(), 60, np.random.default_rng(0)), law)
    loaded = qiskit.qasm2.loads(compiled.to_text("qasm2"))
    counts = AerSimulator(seed_simulator=1).run(loaded, shots=2000).result().get_counts()
    # Qiskit writes the registers m1, m0 and m, and m is the top bit.
    assert_drawn_from({int(key[-1] + key[0] + key[2], 2): n for key, n in counts.items()}, law)


@pytest.mark.parametrize("backend", ["auto", "marginal", "qsim"])
def test_iterative_estimation_prices(backend):
    result = qamc.price(**ITERATIVE, qubits=3, epsilon=0.02, backend=backend, seed=1)
    assert covers(result) and result.qubits == 5


@pytest.mark.parametrize(
    "options",
    [
        {"variant": "srqae"},
        {"variant": "srqae", "batch": 7, "q": 3},
        {"variant": "erqae"},
        {"variant": "erqae", "k_schedule": "linear", "gamma_schedule": "linear", "q": 5},
    ],
)
@pytest.mark.parametrize("cap", [None, 0, 6])
def test_rqaes_variants_cover_and_keep_to_their_depth(options, cap):
    estimator, goal = METHODS["rqae"](**options), Goal(4e-3, 0.2, READOUTS["signed"], cap)
    for value in (-0.5, -0.13, 0.0, 0.31, 0.5):
        assert covered(estimator, goal, value, 20) >= 15
        coin = IdealCoin(value, goal.readout, rng := np.random.default_rng(0))
        found = estimator.estimate(coin, goal, rng)
        assert found.high - found.low <= 2 * goal.epsilon * (1 + 1e-9)
        assert max(k for k, _ in coin.asked) <= goal.capped(estimator.bounds(goal).k)


@pytest.mark.parametrize("readout", ["square-root", "direct"])
@pytest.mark.parametrize("epsilon", [0.2, 1e-3])
def test_a_window_covers_and_keeps_to_its_bound(readout, epsilon):
    estimator, goal = ESTIMATORS["qpe --window kaiser"], Goal(epsilon, 0.1, READOUTS[readout])
    for value in (0, 1e-3, 0.25, 0.5, 0.97, 1):
        assert covered(estimator, goal, value, 100) >= scipy.stats.binom.ppf(1e-3, 100, 0.9)
        coin = IdealCoin(value, goal.readout, rng := np.random.default_rng(0))
        estimator.estimate(coin, goal, rng)
        assert max(k for k, _ in coin.asked) <= estimator.bounds(goal).k


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "kaiser"}, "it is for qpe"),
        ({**ITERATIVE, "window": "kaiser"}, "one counting qubit"),
        ({"method": "qpe", "variant": "srqae"}, "whose variant is iterative"),
        ({"method": "rqae", "batch": 5}, "without --variant srqae"),
        ({**SCALED, "encoding": "direct"}, "a signed step of its own"),
        ({**ITERATIVE, "noise": "depolarizing:1e-4", "epsilon": 0.1}, "cannot do with --noise"),
        ({**ITERATIVE, "fault_tolerant": True}, "cannot be --fault-tolerant"),
        ({**KAISER, "max_k": 100}, "past the cap from --max-k"),
        ({**KAISER, "backend": "density-matrix"}, "qubits count the phase"),
    ],
)
def test_what_cannot_be_is_refused(options, message):
    with pytest.raises(qamc.InputError, match=message):
        qamc.price(**options)
