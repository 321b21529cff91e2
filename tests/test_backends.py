import os
import subprocess
import sys
import tomllib

import cirq
import numpy as np
import pytest
import qsimcirq

import qamc
from qamc_backends import Backend, SamplerBackend, get_backend
from qamc_backends.orbit import Orbit
from tests.support import (
    BACKENDS,
    FORWARD,
    ROOT,
    amplified,
    cirq_probabilities,
    covers,
    fraction_of_range,
    random_problem,
)


def looped(qubits, repetitions, seed):
    """A circuit that is no Grover iteration, measured on some qubits and out of order."""
    q = cirq.LineQubit.range(qubits)
    start, step, end = (
        cirq.testing.random_circuit(q, 12, 0.9, random_state=seed + i) for i in range(3)
    )
    turns = [cirq.rx(0.3 + i)(qubit) for i, qubit in enumerate(q)]
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(step, turns), repetitions=repetitions)
    return cirq.Circuit(start, loop, end, cirq.measure(q[-1], q[0], key="m", invert_mask=(True,)))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("qubits", "repetitions"), [(2, 0), (3, 1), (4, 150), (7, 20)])
def test_a_backend_simulates_any_circuit_as_cirq_does(backend, qubits, repetitions):
    circuit = looped(qubits, repetitions, seed=qubits)
    found = get_backend(backend).probabilities(circuit)
    np.testing.assert_allclose(
        found, cirq_probabilities(circuit), atol=1e-5 if backend == "qsim" else 1e-10
    )


@pytest.mark.parametrize("backend", BACKENDS)
def test_reused_work_never_leaks_between_circuits(backend):
    shared, circuit = get_backend(backend), looped(3, 9, 0)
    (at, loop), *_ = circuit.findall_operations(lambda op: isinstance(op, cirq.CircuitOperation))
    for k, before in [(9, []), (4, []), (4, [cirq.Moment(cirq.X(cirq.q(0)))]), (30, [])]:
        moment = cirq.Moment(loop.replace(repetitions=k))
        variant = cirq.Circuit.from_moments(*before, *circuit[:at], moment, *circuit[at + 1 :])
        np.testing.assert_allclose(
            shared.probabilities(variant), cirq_probabilities(variant), atol=1e-5
        )


def test_the_state_vector_skips_a_billion_steps():
    problem = random_problem(64)
    expected = amplified(fraction_of_range(problem) - 0.5, 10**9)
    assert qamc.circuit(problem, k=10**9).probability == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("distinct", "most_steps"), [(2, 4), (600, 1500)])
def test_an_orbit_skips_only_where_it_finds_a_subspace(distinct, most_steps):
    rng, calls = np.random.default_rng(0), []
    eigenvalues = np.resize(np.exp(1j * rng.uniform(0, 6.28, distinct)), 600)
    start = rng.normal(size=600) + 0j
    found = Orbit(lambda v: calls.append(1) or eigenvalues * v, start).after(1000)
    np.testing.assert_allclose(found, eigenvalues**1000 * start, atol=1e-9)
    assert most_steps / 2 <= len(calls) <= most_steps


def test_qsim_stays_within_its_stated_resolution():
    result = qamc.compare(
        backend=["statevector", "qsim"], shift="hadamard", qubits=5, epsilon=5e-4, seed=1
    )
    deepest = qamc.price(shift="hadamard", epsilon=5e-4, seed=1).max_k
    assert 0 < result.rows[1].largest_gap / (2 * deepest + 1) < get_backend("qsim").resolution / 10


def test_every_backend_gives_the_same_estimate(cli_json):
    found = cli_json("compare --qubits 3 --seed 5")
    assert [row["backend"] for row in found["rows"]] == list(BACKENDS)
    assert len({row["price"] for row in found["rows"]}) == 1
    assert max(row["largest_gap"] for row in found["rows"]) < 1e-5


def test_compare_shows_a_backend_that_is_wrong():
    wrong = cirq.DensityMatrixSimulator(noise=cirq.bit_flip(0.3), seed=1)
    result = qamc.compare(
        random_problem(2), backend=[wrong, "qsim"], method="monte-carlo", epsilon=0.02, seed=1
    )
    assert (result.reference, result.rows[0].exact) == ("qsim", False)
    assert result.rows[0].largest_gap > 0.05


@pytest.mark.parametrize(
    ("noisy", "qubits", "name"),
    [
        (False, 6, "statevector"),
        (True, 6, "superoperator"),
        (True, 14, "qsim"),
        (False, 27, "qsim"),
    ],
)
def test_auto_picks_what_fits(noisy, qubits, name):
    assert get_backend("auto", noisy=noisy, qubits=qubits).name == name


class Recording(cirq.Sampler):
    def __init__(self, fail_at=None, short_at=None):
        self.inner, self.circuits = cirq.Simulator(seed=1), []
        self.fail_at, self.short_at = fail_at, short_at

    def run_sweep(self, program, params, repetitions=1):
        self.circuits.append(program)
        if len(self.circuits) == self.fail_at:
            raise ConnectionError("the queue is closed")
        return self.inner.run_sweep(
            program, params, repetitions - (len(self.circuits) == self.short_at)
        )


def test_a_sampler_runs_the_very_gates_that_are_reported():
    sampler = Recording()
    result = qamc.price(random_problem(4), epsilon=0.02, backend=sampler, device="line", seed=1)
    assert covers(result)
    assert result.backend == "Recording"
    for round_, circuit in zip(result.rounds, sampler.circuits, strict=True):
        *gates, _ = circuit.all_operations()
        assert (round_.gates, round_.depth) == (len(gates), len(cirq.Circuit(gates)))


def test_qsimcirqs_own_sampler_works():
    assert covers(
        qamc.price(
            random_problem(4), epsilon=0.02, backend=qsimcirq.QSimSimulator(seed=1), method="iqae"
        )
    )


@pytest.mark.parametrize(
    ("fault", "words"), [("fail_at", "the queue is closed"), ("short_at", "returned .* of the")]
)
def test_a_failing_sampler_keeps_the_finished_rounds(fault, words):
    with pytest.raises(qamc.SamplerError, match=words) as caught:
        qamc.price(random_problem(4), epsilon=0.01, backend=Recording(**{fault: 3}))
    assert [r.shift for r in caught.value.rounds] == [0.5, -0.5]


@pytest.mark.parametrize(
    ("options", "words"),
    [({"epsilon": 1e-6}, "unrolls to"), ({"epsilon": 1e-4, "max_k": 0}, "shots")],
)
def test_a_job_too_big_for_a_sampler_is_refused_before_it_starts(options, words):
    sampler = Recording()
    with pytest.raises(qamc.LimitError, match=words):
        qamc.price(backend=sampler, **options, **FORWARD)
    assert not sampler.circuits


@pytest.mark.parametrize(
    "backend",
    [
        cirq.DensityMatrixSimulator(noise=cirq.depolarize(1e-4)),
        SamplerBackend(cirq.Simulator(), is_noisy=True),
    ],
)
def test_a_samplers_own_noise_voids_the_guarantee(backend):
    assert qamc.price(random_problem(2), epsilon=0.2, backend=backend).guarantee == "none"


def test_rounds_never_reuse_a_random_stream():
    class Drawing(Backend):
        draws = ()

        def sample(self, circuit, shots, rng):
            self.draws += (rng.random(),)
            return get_backend("statevector").sample(circuit, shots, rng)

    backend = Drawing()
    result = qamc.price(backend=backend, method="miqae", sign="split", batch=10, seed=1, **FORWARD)
    assert len(set(backend.draws)) == len(result.rounds) > 20


@pytest.mark.parametrize("name", ["plain", "cirq-sampler"])
def test_the_example_plug_in_registers_through_its_entry_point(tmp_path, name):
    example = ROOT / "examples" / "plugin"
    entries = tomllib.loads((example / "pyproject.toml").read_text())["project"]["entry-points"]
    info = tmp_path / "example-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: example\nVersion: 1\n")
    lines = [f"{key} = {value}" for key, value in entries["qamc.backends"].items()]
    (info / "entry_points.txt").write_text("\n".join(["[qamc.backends]", *lines]))
    call = f"qamc.price(backend={name!r}, qubits=2, epsilon=0.02, seed=1)"
    script = f"import qamc; r = {call}; print(r.backend, r.price)"
    env = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), str(example)])}
    used, price = subprocess.check_output(
        [sys.executable, "-c", script], env=env, text=True
    ).split()
    assert (used, float(price)) == (name, pytest.approx(0.2014, abs=0.02))


def test_an_orbit_does_not_drop_a_faint_part_that_turns_at_its_own_rate():
    """It leaks about 1e-10 a step from the main subspace, which is far above rounding."""
    eigenvalues, start = np.exp(1j * np.array([0.3, -0.3, 1.7])), np.array([1, 1, 1e-10], complex)
    found = Orbit(lambda v: eigenvalues * v, start).after(1000)
    np.testing.assert_allclose(found, eigenvalues**1000 * start, rtol=0, atol=2e-12)


def test_qsims_resolution_grows_with_the_circuit_as_its_bias_does():
    options, qsim = {"payoff": "digital-call", "qubits": 10}, get_backend("qsim")
    made = qamc.circuit(k=0, shift_value=0.2, **options)
    bias = abs(np.sqrt(qsim.probabilities(made.logical)[0]) - np.sqrt(made.probability))
    assert 1e-7 < bias < qsim.resolution_at(made.gates) / 2
    # The bias that 12 grid qubits were seen to have.
    assert qsim.resolution_at(2**13) > 2 * 2.4e-6
    with pytest.raises(qamc.LimitError, match=r"finer than qsim, on [\d,]+ gates"):
        qamc.price(backend="qsim", epsilon=4e-6, **options)


def test_a_sampler_in_single_precision_has_qsims_resolution():
    limits = [
        get_backend(backend).resolution_at(10**4)
        for backend in (qsimcirq.QSimSimulator(), cirq.Simulator(), "qsim")
    ]
    assert set(limits) == {get_backend("qsim", noisy=True).resolution_at(10**4)}
    assert get_backend(cirq.Simulator(dtype=np.complex128)).resolution_at(10**4) < min(limits)
