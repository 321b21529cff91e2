"""Thresholds, error bars and cost rules in the backends and the compiler, each at its own scale."""

import math

import cirq
import numpy as np
import pytest
from scipy import stats

import qamc
from qamc_backends import BackendError, Noise, SamplerBackend, get_backend, parse_noise
from qamc_backends.orbit import Orbit
from qamc_backends.wide import quasi
from qamc_backends.wide.sampled import Sample
from qamc_compile import Add, Loader, Multiplexor, compile_circuit, get_target
from qamc_compile.costs import t_count
from tests.support import random_problem

A, B = cirq.LineQubit.range(2)


def compiled(*operations):
    circuit = cirq.Circuit(operations)
    circuit.append(cirq.measure(*sorted(circuit.all_qubits())), cirq.InsertStrategy.NEW)
    return compile_circuit(circuit, get_target("all-to-all"))


def test_an_orbit_is_as_exact_for_a_few_steps_as_for_many():
    eigenvalues, start = np.exp(1j * np.array([0.3, -0.3, 1.7])), np.array([1, 1, 1e-10], complex)
    found = Orbit(lambda v: eigenvalues * v, start).after(9)
    np.testing.assert_allclose(found, eigenvalues**9 * start, rtol=0, atol=2e-12)


def test_the_superoperator_keeps_a_faint_rotation():
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.ry(1e-11)(A)), repetitions=10**4)
    circuit = cirq.Circuit(cirq.H(A), loop, cirq.measure(A))
    assert get_backend("superoperator").probabilities(circuit)[1] - 0.5 == pytest.approx(
        5e-8, rel=1e-2
    )


@pytest.mark.parametrize("gate", [cirq.ry(1e-10)(B), Multiplexor((1e-10, 1e-10))(A, B)])
def test_compile_keeps_a_faint_rotation(gate):
    circuit = compiled(cirq.X(A), gate).circuit()
    assert math.sqrt(get_backend("statevector").probabilities(circuit)[3]) / 5e-11 == pytest.approx(
        1, rel=1e-3
    )


def test_t_gates_are_told_from_cliffords_and_from_rotations_near_them():
    counts = [compiled(cirq.Z(A) ** turn).t_count() for turn in (0.5, 0.25, 0.75, 0.25 + 1e-7)]
    assert counts == [0, 1, 1, math.ceil(3 * math.log2(1e3))]


def test_a_circuit_compiled_by_block_counts_both_kinds_of_t_gate():
    add = Add(3, 3)
    adder = add.on(*cirq.LineQubit.range(add.num_qubits()))
    exact = compiled(adder).t_count()
    # Two ANDs, each of four T gates and four more to undo.
    assert exact == 2 * 8
    assert compiled(cirq.ry(0.1)(A), adder, adder).t_count() == t_count(2 * exact, 1)


def test_sampleds_error_is_students_interval_and_what_it_may_have_missed():
    means = np.random.default_rng(0).normal(size=quasi.REPLICATES)
    student = stats.t.interval(0.99, len(means) - 1, scale=stats.sem(means))[1]
    assert quasi.half_width(means, 0.01, 1000, 100, 3.0) == pytest.approx(student)
    unseen = 3 * math.log(200) / 1000
    assert quasi.half_width(means, 0.01, 1000, 99, 3.0) == pytest.approx(student + unseen)
    assert quasi.half_width(means, 0.01, 1000, 100, 3.0, 1) == pytest.approx(student + unseen)


def test_a_sample_that_never_varied_still_has_an_error():
    """Two results that pay alike are one kind, so neither is unusual."""
    sample = Sample(np.tile([500, 500, 0], (quasi.REPLICATES, 1)))
    assert sample.half_width(np.array([1.0, 1.0, 3.0]), 0.05) == pytest.approx(
        2 * math.log(40) / 16_000
    )


def rare_sum(rare):
    """Two addends are each 1 with this chance, and else 0. A total of 1 is the good outcome."""
    loader = Loader((0.0, 0.0, math.sqrt(1 - rare), math.sqrt(rare)))
    q = cirq.LineQubit.range(8)
    return cirq.Circuit.from_moments(
        *(loader(*addend) for addend in (q[:2], q[2:4])),
        *(Add(2, 2)(*addend, *q[4:7]) for addend in (q[:2], q[2:4])),
        Multiplexor((math.pi, 0, math.pi, math.pi))(*q[4:6], q[7]),
        cirq.measure(q[7]),
    )


def test_marginal_keeps_a_rare_state():
    assert get_backend("marginal").probabilities(rare_sum(1e-11))[0] / 1e-11 == pytest.approx(2)


def test_marginals_error_is_all_that_its_dropped_states_could_pay():
    backend, circuit = get_backend("marginal"), rare_sum(3e-15)
    assert backend.probabilities(circuit)[0] < 1e-20
    assert backend.own_error(circuit, 0, 0.05) / 3e-15 == pytest.approx(2)


def test_sampleds_error_is_all_that_an_unseen_path_could_pay():
    error = get_backend("sampled").own_error(rare_sum(1e-11), 1, 0.05)
    assert error == pytest.approx(math.log(2 / 0.05) / quasi.BATCH)


@pytest.mark.parametrize(
    "change", [{"invert_mask": (True,)}, {"confusion_map": {(0,): np.full((2, 2), 0.5)}}]
)
def test_a_wide_backend_refuses_an_altered_measurement(change):
    circuit = qamc.circuit(random_problem(4)).logical
    (measurement,) = circuit[-1]
    circuit = circuit[:-1] + cirq.Circuit(cirq.measure(*measurement.qubits, **change))
    with pytest.raises(BackendError, match="good outcome"):
        get_backend("marginal").probabilities(circuit)


def test_only_models_without_coherent_errors_count_as_stochastic():
    assert Noise(parse_noise("depolarizing:0.1,thermal:2:1,readout:0.1")).is_stochastic
    for other in (*parse_noise("device,over-rotation:0.1", "willow_pink"), cirq.NO_NOISE):
        assert not Noise([*parse_noise("dephasing:0.1"), other]).is_stochastic


def test_noise_models_act_in_the_order_given():
    circuit = cirq.Circuit(cirq.X(A), cirq.measure(A))
    noisy = Noise(parse_noise("depolarizing:0:0.3,amplitude-damping:0:1")).attach(circuit)
    assert get_backend("superoperator").probabilities(noisy)[0] == pytest.approx(1)


def test_a_samplers_limit_counts_every_repetition():
    backend = SamplerBackend(cirq.Simulator())
    backend.max_unrolled_gates = 9
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(A), cirq.X(B)), repetitions=5)
    with pytest.raises(BackendError, match="unrolls to 10"):
        backend.sample(cirq.Circuit(loop, cirq.measure(A)), 1, np.random.default_rng(0))
