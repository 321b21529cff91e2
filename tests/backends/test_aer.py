import sys

import numpy as np
import pytest

import qamc
from qamc_backends import BackendError, get_backend
from tests.shared import FORWARD
from tests.support.ibm import SMALL
from tests.support.noisy import noisy


@pytest.mark.parametrize(
    "noise", [None, "depolarizing:1e-3,amplitude-damping:2e-3,readout:0.02:0.05"]
)
def test_aer_stands_beside_cirq_and_qsim(noise):
    names = ["density-matrix", "aer"] + ["qsim"] * (noise is None)
    result = qamc.compare(backend=names, noise=noise, max_k=4, **FORWARD | SMALL)
    assert [row.backend for row in result.rows] == names
    assert result.rows[1].exact and result.rows[1].largest_gap < 1e-10
    assert result.rows[1].price == result.rows[0].price


def test_aer_gives_every_outcome_in_order():
    circuit = qamc.circuit(qubits=1, method="qpe", epsilon=0.05).compiled
    ours, theirs = (get_backend(name).probabilities(circuit) for name in ("statevector", "aer"))
    np.testing.assert_allclose(theirs, ours, atol=1e-10)


def test_a_study_sweeps_over_aer():
    frame = qamc.studies.run({"base": SMALL, "sweep": {"backend": ["aer", "qsim"]}})
    assert frame["covered"].tolist() == [1, 1]


def test_a_missing_extra_names_itself(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_aer", None)
    with pytest.raises(qamc.InputError, match="'qiskit' extra"):
        qamc.price(backend="aer")


@pytest.fixture
def ran_with(monkeypatch):
    """The metadata of each circuit that Aer ran."""
    from qiskit_aer import AerSimulator

    seen, run = [], AerSimulator.run

    def watched(self, *arguments, **keywords):
        job = run(self, *arguments, **keywords)
        seen.extend(each.metadata for each in job.result().results)
        return job

    monkeypatch.setattr(AerSimulator, "run", watched)
    return seen


@pytest.mark.parametrize(
    ("options", "holds"),
    [
        ("method=density_matrix", lambda seen: seen["method"] == "density_matrix"),
        ("method=mps", lambda seen: seen["method"] == "matrix_product_state"),
        (
            "fused=2",
            lambda seen: seen["fusion"]["applied"] and seen["fusion"]["max_fused_qubits"] == 2,
        ),
        ("fusion=true", lambda seen: seen["fusion"]["applied"]),
        ("fusion=false", lambda seen: not seen["fusion"]["enabled"]),
        ("threads=1", lambda seen: seen["parallel_state_update"] == 1),
    ],
)
def test_aer_reports_that_it_ran_with_each_option(ran_with, options, holds):
    made = qamc.circuit(qubits=2, k=2)
    found = get_backend(f"aer:{options}").probabilities(made.compiled)[0]
    assert found == pytest.approx(made.probability, abs=1e-9) and holds(ran_with[0])


def test_single_precision_is_used_and_limits_epsilon():
    made = qamc.circuit(qubits=2, k=2)
    found = get_backend("aer:precision=single").probabilities(made.compiled)[0]
    assert 1e-11 < abs(found - made.probability) < 1e-5
    with pytest.raises(qamc.LimitError, match="finer than aer:precision=single"):
        qamc.price(backend="aer:precision=single", qubits=2, epsilon=1e-7)


@pytest.mark.parametrize("noise", [None, "depolarizing:1e-4"])
@pytest.mark.parametrize(
    ("option", "setting"), [("bond=1", "dimension"), ("cutoff=0.1", "threshold")]
)
def test_truncating_costs_the_guarantee(option, setting, noise):
    backend = f"aer:method=mps,{option}"
    result = qamc.price(backend=backend, noise=noise, qubits=2, epsilon=0.1, seed=1)
    assert result.guarantee == "none"
    assert "may not be exact" in result.warnings[0] and setting in result.warnings[0]


def test_a_matrix_product_state_that_drops_nothing_keeps_it():
    result = qamc.price(backend="aer:method=mps,bond=2", qubits=2, epsilon=0.05, seed=1)
    assert result.guarantee == "proved"


def test_a_state_vector_under_noise_runs_a_trajectory_for_each_shot():
    names = ["superoperator", "aer:method=statevector"]
    options = {"noise": "amplitude-damping:0.05", "qubits": 2, "epsilon": 0.05, "seed": 1}
    row = qamc.compare(backend=names, **options).rows[1]
    assert (row.backend, row.exact, row.verdict) == (names[1], False, "agrees")
    with pytest.raises(BackendError, match="one trajectory"):
        get_backend(names[1]).probabilities(noisy("depolarizing:0.1", k=1, size=2))


def test_a_gpu_is_asked_for_only_if_aer_has_one(monkeypatch):
    from qiskit_aer import AerSimulator

    monkeypatch.setattr(AerSimulator, "available_devices", lambda _: ("CPU",))
    with pytest.raises(qamc.InputError, match="finds no GPU"):
        qamc.price(backend="aer:gpu=true")
    monkeypatch.setattr(AerSimulator, "available_devices", lambda _: ("CPU", "GPU"))
    assert get_backend("aer:gpu=true")._simulator.options.device == "GPU"


@pytest.mark.parametrize(
    "options",
    ["bond=2", "fused=2,fusion=false", "method=mps,fused=2", "method=mps,precision=single"],
)
def test_an_option_that_aer_would_pass_over_is_refused(options):
    with pytest.raises(BackendError, match="has no effect"):
        get_backend(f"aer:{options}")
