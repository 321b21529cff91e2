import shutil
from pathlib import Path

import cirq
import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qamc
from qamc_backends import SamplerBackend, get_backend
from tests.shared import ROOT
from tests.support import machines
from tests.support.ibm import heavy_hex
from tests.support.machines import run


class Counting(cirq.NoiseModel):
    """Its state changes as it is used, and its strength is hidden in a closure."""

    def __init__(self, rate):
        self.calls, self.rate = 0, rate if callable(rate) else lambda: rate

    def noisy_operation(self, op):
        self.calls += 1
        return [op, cirq.bit_flip(self.rate()).on_each(op.qubits)]


def calibrated(error=0.01):
    device = heavy_hex("cz")
    for found in device.target["sx"].values():
        found.error = error
    return {"device": device, "noise": "device"}


def stored_device(error=1e-3):
    backend = FakeManilaV2()
    backend.target["sx"][(0,)].error = error
    return {"backend": SamplerV2(backend)}


def truncated(bond=1):
    options = {"method": "matrix_product_state", "matrix_product_state_max_bond_dimension": bond}
    return {"backend": AerSimulator(**options)}


@pytest.mark.parametrize(
    ("make", "other"),
    [
        (machines.aer, 0.3),
        (machines.aer, 1.01e-4),
        (machines.willow, 1.01),
        (machines.model, 2e-3),
        (lambda rate=0.01: {"noise": Counting(rate)}, 0.02),
        (lambda rate=0.01: {"backend": cirq.DensityMatrixSimulator(noise=Counting(rate))}, 0.02),
        (calibrated, 0.02),
        (stored_device, 2e-3),
        (truncated, None),
    ],
)
def test_a_journal_resumes_on_its_own_machine_and_on_no_other(make, other, tmp_path):
    first = run(machine := make(), journal := tmp_path / "j")
    before = journal.read_bytes()
    for same in machine, make():
        again = run(same, journal)
        assert (again.rounds, again.warnings) == (first.rounds, first.warnings)
    with pytest.raises(qamc.InputError, match=r"its .*(noise|approximation) is not this run's"):
        run(make(other), journal)
    assert journal.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "price"),
    [("aer", 0.18604536), ("willow", 0.10943845), ("model", 0.17510152), ("manila", 0.18604536)],
)
def test_a_journal_of_1_3_resumes_and_says_what_it_cannot_show(name, price, tmp_path):
    journal = shutil.copy(ROOT / "tests" / "stored" / "1.3.0" / "noisy" / f"{name}.jsonl", tmp_path)
    result = run(getattr(machines, name)(), journal)
    assert result.price == pytest.approx(price, abs=1e-8)
    assert any("cannot show" in warning for warning in result.warnings)
    if name == "aer":
        with pytest.raises(qamc.InputError, match="noise is not this run's"):
            run(machines.aer(gate="rz"), journal)


def test_one_whose_noise_never_fired_resumes_and_says_so(tmp_path):
    journal = shutil.copy(ROOT / "tests" / "stored" / "1.3.0" / "noisy" / "spared.jsonl", tmp_path)
    before = Path(journal).read_bytes()
    assert any("lack some or all" in w for w in run(machines.spared(), journal).warnings)
    assert Path(journal).read_bytes() == before


def test_a_model_that_is_random_resumes_with_a_warning(tmp_path):
    rng = np.random.default_rng(0)
    first, again = (
        run({"noise": Counting(lambda: rng.uniform(0, 1e-3))}, tmp_path / "j") for _ in range(2)
    )
    assert again.rounds == first.rounds and any("cannot show" in w for w in again.warnings)


def test_a_cirq_model_that_never_fires_is_named():
    def model(gate):
        added = {cirq.OpIdentifier(gate): cirq.bit_flip(0.1).on(cirq.LineQubit(0))}
        return cirq.devices.InsertionNoiseModel(added, require_physical_tag=False)

    for gate, is_idle in (cirq.CXPowGate, True), (cirq.CZPowGate, False):
        simulator = cirq.DensityMatrixSimulator(noise=model(gate), seed=0)
        for machine in {"noise": model(gate)}, {"backend": simulator}:
            assert any("never fired" in w for w in run(machine, None).warnings) == is_idle


def test_cirqs_truncating_simulator_and_a_users_own_backend_lose_the_guarantee():
    quimb = pytest.importorskip("cirq.contrib.quimb")
    cut = quimb.MPSSimulator(simulation_options=quimb.MPSOptions(max_bond=1))
    assert "max_bond is 1" in SamplerBackend(cut, is_noisy=False).approximation_at(3)

    class Rough(type(get_backend("statevector"))):
        def approximation_at(self, qubits):
            return "it drops small amplitudes"

    result = run({"backend": Rough()}, None)
    assert result.guarantee == "none" and "drops small amplitudes" in result.warnings[0]


@pytest.mark.parametrize(("name", "other"), [("aer", 0.3), ("willow", 2.0), ("model", 0.1)])
def test_stored_checksums_still_tell_their_machine_from_another(name, other, tmp_path):
    journal = shutil.copy(ROOT / "tests" / "stored" / "1.4.0" / "noisy" / f"{name}.jsonl", tmp_path)
    make = getattr(machines, name)
    assert not any("cannot show" in warning for warning in run(make(), journal).warnings)
    with pytest.raises(qamc.InputError, match="noise is not this run's"):
        run(make(other), journal)
