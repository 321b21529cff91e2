"""A twirl leaves the circuit as it was, and the closed form is the mean over all twirls."""

import itertools

import cirq
import numpy as np
import pytest

import qamc
from qamc.pipeline.tally import _dispersion
from qamc_backends import Backend, BackendError, Noise, get_backend, parse_noise
from qamc_backends.matrices import channel_of, pauli_transfer
from qamc_backends.noise.twirled import TwirledNoise
from qamc_backends.program import Program
from qamc_backends.twirl import Twirl, frames
from qamc_compile import Target, compile_circuit, get_target, natives, placement
from qamc_compile.google import sycamore_gate_set
from tests.support import cirq_probabilities, covers, half_width, unrolled

A, B = cirq.LineQubit.range(2)
AWARE = {"qubits": 2, "method": "noise-aware", "epsilon": 5e-3}
GATE_SETS = [*natives.portable_gate_sets()[:4], natives.portable_gate_sets()[-1], natives.ECR]


class Lopsided(cirq.NoiseModel):
    """Coherent and damping errors before and after every moment, and a biased readout."""

    def noisy_moment(self, moment, system_qubits):
        if cirq.is_measurement(moment):
            (op,) = moment
            confusion = {(0,): np.array([[0.98, 0.02], [0.2, 0.8]])}
            measure = cirq.measure(*op.qubits, key=op.gate.key, confusion_map=confusion)
            return [cirq.Moment(cirq.rx(0.3).on_each(op.qubits)), cirq.Moment(measure)]
        pairs = [
            cirq.FSimGate(0.2, 0.3).on(*op.qubits[::-1]) for op in moment if len(op.qubits) > 1
        ]
        before, after = cirq.amplitude_damp(0.1), cirq.ry(0.2)
        layers = before.on_each(system_qubits), moment, pairs, after.on_each(system_qubits)
        return [cirq.Moment(layer) for layer in layers if layer]


class Counting:
    """In place of a generator: hands out given numbers."""

    def __init__(self, numbers):
        self.rest = iter(numbers)

    def integers(self, high, size=None):
        return next(self.rest) if size is None else np.fromiter(self.rest, int, size)


def two_entanglers(gate_set=natives.CZ):
    step = cirq.FrozenCircuit(cirq.rx(0.7)(A), cirq.CZ(A, B), cirq.ry(0.4)(A))
    opening = [cirq.ry(1.1)(A), cirq.ry(2)(B), cirq.CZ(A, B)]
    circuit = cirq.Circuit(opening, cirq.CircuitOperation(step), cirq.measure(A, key="m"))
    target = Target("own", placement.all_to_all, gate_set)
    return compile_circuit(circuit, target, twirl=True).circuit(), Twirl(gate_set.one_qubit_gates)


def both_ways(models, gate_set=natives.CZ):
    circuit, twirl = two_entanglers(gate_set)
    backend, noise = get_backend("superoperator"), Noise(models)
    # An X before the measurement acts as a Y does, and a Z as nothing, unless noise sits between.
    every = itertools.product(range(16), range(16), range(4))
    drawn = [backend.probabilities(noise.attach(twirl.drawn(circuit, Counting(c)))) for c in every]
    closed = TwirledNoise(models, twirl).attach(circuit)
    assert backend.probabilities(closed) == pytest.approx(cirq_probabilities(closed), abs=1e-10)
    untwirled = backend.probabilities(noise.attach(circuit))
    return np.mean(drawn, axis=0)[0], backend.probabilities(closed)[0], untwirled[0]


def test_the_closed_form_is_the_mean_over_every_twirl():
    mean, closed, untwirled = both_ways([Lopsided(), *parse_noise("thermal:1:1,readout:0.1:0")])
    assert closed == pytest.approx(mean, abs=1e-12)
    assert abs(untwirled - mean) > 0.01


def test_where_noise_depends_on_the_angles_it_is_right_to_second_order():
    mean, closed, untwirled = both_ways(parse_noise("over-rotation:0.01"))
    assert abs(closed - mean) < 0.01**2 < abs(untwirled - mean) / 20


def test_the_closed_form_on_willow_is_the_mean_of_random_twirls():
    options = {"qubits": 1, "device": "willow", "k": 2, "method": "bayesian"}
    target = get_target("willow")
    circuit = compile_circuit(qamc.circuit(**options).logical, target, twirl=True).circuit()
    models, twirl = parse_noise("device", "willow_pink"), Twirl(target.gate_set.one_qubit_gates)
    backend, rng, noise = get_backend("superoperator"), np.random.default_rng(0), Noise(models)
    drawn = [backend.probabilities(noise.attach(twirl.drawn(circuit, rng)))[0] for _ in range(150)]
    closed = backend.probabilities(TwirledNoise(models, twirl).attach(circuit))[0]
    assert closed == pytest.approx(np.mean(drawn), abs=3 * np.std(drawn) / 150**0.5)


@pytest.mark.parametrize("basis", natives.ONE_QUBIT_BASES[::2], ids=lambda b: b.__name__)
@pytest.mark.parametrize("gate_set", [*GATE_SETS, sycamore_gate_set()], ids=lambda g: g.name)
def test_a_twirl_is_the_same_circuit_in_the_same_native_gates(gate_set, basis):
    gate_set = natives.GateSet(gate_set.name, gate_set.entangler, gate_set.recipes, basis)
    logical, target = qamc.circuit(qubits=1, k=2), Target("own", placement.line, gate_set)
    plain, compiled = (compile_circuit(logical.logical, target, twirl=t) for t in (False, True))
    twirl, rng = Twirl(gate_set.one_qubit_gates), np.random.default_rng(0)
    twirls = [twirl.drawn(compiled.circuit(), rng) for _ in range(2)]
    assert twirls[0] != twirls[1]
    for drawn in twirls:
        assert cirq_probabilities(drawn)[0] == pytest.approx(logical.probability, abs=1e-10)
        gates, _ = unrolled(drawn)
        pairs = [op.gate for op in gates if len(op.qubits) == 2]
        assert pairs == [gate_set.entangler] * plain.counts().two_qubit_gates
        assert (len(gates), len(cirq.Circuit(gates))) == (compiled.counts().gates, compiled.depth())
        assert len(drawn) == Program.of(compiled.circuit()).moments


def test_which_gates_can_be_twirled_in_full():
    gates = [cirq.CZ, natives.ECR.entangler, cirq.SQRT_ISWAP, sycamore_gate_set().entangler]
    assert [len(frames(gate)) for gate in gates] == [16, 16, 4, 4]


def test_a_channel_comes_back_from_its_transfer_matrix():
    operators = [
        np.kron(k, np.eye(2)) @ cirq.unitary(cirq.FSimGate(1, 2))
        for k in cirq.kraus(cirq.amplitude_damp(0.3))
    ]
    transfer = pauli_transfer(cirq.KrausChannel(operators).on(A, B))
    np.testing.assert_allclose(pauli_transfer(channel_of(transfer).on(A, B)), transfer, atol=1e-13)


def test_a_circuit_with_no_room_for_the_paulis_is_refused():
    circuit = cirq.Circuit(cirq.H(A), cirq.CZ(A, B), cirq.measure(A))
    with pytest.raises(BackendError, match="compile it for twirling"):
        Twirl(natives.CZ.one_qubit_gates).drawn(circuit, np.random.default_rng(0))


@pytest.mark.parametrize("payoff", ["call", "put"])
def test_twirling_removes_willows_bias(payoff):
    options = {**AWARE, "payoff": payoff, "device": "willow", "noise": "device"}
    plain = qamc.price(seed=0, **options)
    assert not covers(plain) and plain.guarantee == "none" and "--twirl" in plain.warnings[0]
    for result in (qamc.price(seed=seed, twirl=True, **options) for seed in range(3)):
        assert covers(result) and half_width(result) <= 5e-3
        assert (result.guarantee, result.warnings) == ("empirical", ())


@pytest.mark.parametrize(
    "options",
    [
        {"noise": "over-rotation:1e-3"},
        {"noise": "device", "device": "sycamore"},
        {"noise": Lopsided()},
    ],
)
def test_no_guarantee_is_claimed_where_twirling_is_not_known_to_be_enough(options):
    small = {"qubits": 1, "epsilon": 0.05, "method": "noise-aware", "shot_budget": 2000}
    result = qamc.price(twirl=True, seed=0, **small, **options)
    assert result.guarantee == "none" and "coherent" in result.warnings[0]


class Hardware(Backend):
    is_noisy = needs_native_gates = True

    def __init__(self):
        self.seen = []

    def sample(self, circuit, shots, rng):
        self.seen.append((circuit, shots))
        return get_backend("statevector").sample(circuit, shots, rng)


def test_a_samplers_shots_are_spread_over_twirls():
    options = {"qubits": 1, "epsilon": 0.05, "method": "monte-carlo", "twirl": True, "seed": 1}
    result = qamc.price(backend=(backend := Hardware()), **options)
    (done,) = result.rounds
    assert covers(result)
    assert done.circuits == len(backend.seen) == np.ceil(2 * done.shots**0.5)
    assert np.ptp([shots for _, shots in backend.seen]) <= 1
    assert {circuit[-1].operations[0].gate.invert_mask for circuit, _ in backend.seen} == {
        (False,),
        (True,),
    }
    assert {len(unrolled(circuit)[0]) for circuit, _ in backend.seen} == {done.gates}
    assert qamc.price(backend=Hardware(), twirls=9, **options).rounds[0].circuits == 9
    assert covers(qamc.price(backend=cirq.Simulator(seed=1), **options))


def test_the_spread_between_twirls_widens_the_interval():
    class Drifting(Hardware):
        def sample(self, circuit, shots, rng):
            p = get_backend("statevector").probabilities(circuit)[0]
            hits = int(rng.binomial(shots, 0.8 * p + 0.2 * rng.integers(2)))
            return {0: hits, 1: shots - hits}

    options = {"qubits": 1, "epsilon": 1e-4, "method": "noise-aware", "twirl": True, "twirls": 8}
    results = [
        qamc.price(backend=Drifting(), shot_budget=50_000, max_k=1, seed=seed, **options)
        for seed in range(5)
    ]
    assert all(map(covers, results))
    assert min(map(half_width, results)) > 0.004
    assert _dispersion([{0: 30, 1: 70}, {0: 70, 1: 30}]) == pytest.approx(32)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"twirls": 10}, "--twirl on a sampler"),
        ({"twirl": True, "twirls": 10}, "averages over them all"),
        ({"twirl": True, "backend": "marginal"}, "runs blocks"),
        ({"twirl": True, "payoff": "asian-call", "dates": 50}, "--twirl needs a table"),
    ],
)
def test_what_cannot_be_twirled(options, message):
    with pytest.raises(qamc.InputError, match=message):
        qamc.price(**options)


def test_resources_counts_the_twirled_circuit():
    options = {"qubits": 2, "twirl": True, "epsilon": 0.05}
    last = qamc.price(seed=1, **options).rounds[-1]
    (row,) = qamc.resources(k=last.k, **options).rows
    assert (row.gates, row.depth) == (last.gates, last.depth)
    assert row.gates > qamc.resources(k=last.k, qubits=2).rows[0].gates
