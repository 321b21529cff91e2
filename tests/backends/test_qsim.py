import os

import cirq
import numpy as np
import pytest

import qamc
from qamc_backends import get_backend, qsim
from tests.support import random_problem
from tests.support.noisy import Q, noisy
from tests.support.qsim_calls import watched


def test_qsim_stays_within_its_stated_resolution():
    result = qamc.compare(
        backend=["statevector", "qsim"], shift="hadamard", qubits=5, epsilon=5e-4, seed=1
    )
    deepest = qamc.price(shift="hadamard", epsilon=5e-4, seed=1).max_k
    assert 0 < result.rows[1].largest_gap / (2 * deepest + 1) < get_backend("qsim").resolution / 10


def test_qsims_resolution_grows_with_the_circuit_as_its_bias_does():
    options, qsim = {"payoff": "digital-call", "qubits": 10}, get_backend("qsim")
    made = qamc.circuit(k=0, shift_value=0.2, **options)
    bias = abs(np.sqrt(qsim.probabilities(made.logical)[0]) - np.sqrt(made.probability))
    assert 1e-7 < bias < qsim.resolution_at(made.gates) / 2
    # The bias that 12 grid qubits were seen to have.
    assert qsim.resolution_at(2**13) > 2 * 2.4e-6
    with pytest.raises(qamc.LimitError, match=r"finer than qsim, on [\d,]+ gates"):
        qamc.price(backend="qsim", epsilon=4e-6, **options)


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


def test_qsims_threads_follow_the_affinity(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 5, 7}, raising=False)
    assert qsim._options(None, 20, 0)["t"] == 3


@pytest.mark.parametrize("noise", [None, "dephasing:1e-4"])
def test_its_options_reach_qsim(monkeypatch, noise):
    calls = watched(monkeypatch, "qsim")
    name = "qsim:threads=2,fused=4,denormals_are_zeros=true"
    assert qamc.price(backend=name, noise=noise, qubits=1, epsilon=0.1, seed=1).backend == name
    assert {(each["t"], each["f"], each["z"]) for each in calls} == {(2, 4, True)}


@pytest.mark.parametrize("fused", [2, 5])
def test_fused_sets_the_widest_gate_of_a_wide_step(monkeypatch, fused):
    module, widths = pytest.importorskip("qsimcirq").qsim, set()
    add = module.add_matrix_gate
    monkeypatch.setattr(module, "add_matrix_gate", lambda *a: (widths.add(len(a[1])), add(*a)))
    made = qamc.circuit(qubits=6, k=2)
    found = get_backend(f"qsim:fused={fused}").probabilities(made.logical)[0]
    assert max(widths) == fused and found == pytest.approx(made.probability, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "module"), [("gpu=true", "qsim_gpu"), ("gpu=true,gpu_mode=1", "qsim_custatevec")]
)
def test_a_gpu_runs_the_circuit_or_its_lack_is_an_error(cli, monkeypatch, options, module):
    monkeypatch.setattr(pytest.importorskip("qsimcirq"), module, None)
    status, _, err = cli(f"price --backend qsim:threads=2,{options}")
    assert status == 2 and "no GPU support" in err
    calls = watched(monkeypatch, module)
    assert cli(f"price --qubits 2 --backend qsim:{options}")[0] == 0
    assert calls and all(each["g"] for each in calls)
