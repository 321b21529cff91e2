import cirq
import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeCairoV2, FakeManilaV2, FakeYorktownV2
from qiskit_ibm_runtime.server_side import SamplerV2 as ServerSampler

import qamc
from qamc_backends import Limits, QiskitBackend, get_backend
from qamc_backends.clients.base import Sent
from qamc_backends.clients.ibm import IBMClient
from tests.support import covers
from tests.support.services import IBM

TWIRLED = {"qubits": 1, "epsilon": 0.03, "method": "monte-carlo", "twirl": True, "twirls": 8}
TWIRLED |= {"confidence": 0.9999, "seed": 1}


@pytest.mark.parametrize("sampler", [SamplerV2, ServerSampler])
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:Options")
def test_a_round_whose_twirls_have_unequal_shots(sampler):
    result = qamc.price(backend=sampler(FakeManilaV2()), **TWIRLED)
    assert result.shots % 8 and result.price == pytest.approx(result.grid_price, abs=0.06)
    assert (result.machine, result.is_virtual) == ("fake_manila", True)


@pytest.mark.parametrize("sizes", [{}, {"num_randomizations": 4, "shots_per_randomization": 100}])
def test_its_own_twirling_may_change_the_number_of_shots(sizes):
    options = {"twirling": {"enable_gates": True, "enable_measure": True, **sizes}}
    device = AerSimulator.from_backend(FakeManilaV2(), noise_model=None)
    sampler = SamplerV2(device, options | {"simulator": {"seed_simulator": 3}})
    result = qamc.price(backend=sampler, qubits=1, epsilon=0.03, method="monte-carlo", seed=1)
    assert covers(result) and result.shots % 64


def test_its_limits_are_on_executions_and_two_qubit_gates():
    for sampler in FakeManilaV2(), SamplerV2(FakeManilaV2()):
        assert get_backend(sampler).job_limits == Limits(None, 10**7, 100, None, 5 * 10**6)


def test_jobs_keep_within_a_limit_on_two_qubit_gates(monkeypatch):
    far = IBM(monkeypatch)
    backend = QiskitBackend(far.backend, limits=Limits(circuits=100, two_qubit_gates=30))
    result = qamc.price(backend=backend, **TWIRLED | {"method": "mrqae", "epsilon": 0.04})
    jobs = [[item.circuit for item in job.inputs.items] for job in far.jobs.values()]
    assert 20 < max(sum(circuit.count_ops()["cx"] for circuit in job) for job in jobs) <= 30
    assert covers(result)


def test_a_bare_backend_is_wrapped_and_a_job_is_fetched_after_a_lost_connection(
    monkeypatch, tmp_path
):
    far = IBM(monkeypatch)
    far.is_down = lambda number: number == 0
    with pytest.raises(qamc.SamplerError, match="network is down"):
        qamc.price(backend=far.backend, journal=tmp_path / "j", **TWIRLED)
    assert all(id in (tmp_path / "j").read_text() for id in far.jobs)
    far.is_down = lambda number: False
    result = qamc.price(backend=far.backend, journal=tmp_path / "j", **TWIRLED)
    assert covers(result) and result.is_virtual is False
    assert [len(far.jobs), sum(job.shots for job in far.jobs.values())] == [2, result.shots]


@pytest.mark.parametrize(("device", "qubits"), [(FakeCairoV2, 6), (FakeYorktownV2, 2)])
def test_stored_devices_take_every_gate_that_is_sent(device, qubits, monkeypatch):
    backend, sent = device(), []
    monkeypatch.setattr(
        backend,
        "run",
        lambda circuits, **o: sent.extend(circuits) or AerSimulator().run(circuits, **o),
    )
    result = qamc.price(backend=backend, qubits=qubits, epsilon=0.02, method="monte-carlo", seed=1)
    (circuit,) = sent
    for step in circuit.data:
        on = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        assert backend.target.instruction_supported(step.name, on)
    assert covers(result) and np.sum([len(s.qubits) == 2 for s in circuit.data]) > 0
    assert device is not FakeCairoV2 or {"cx", "ecr"} <= {*circuit.count_ops()}


def test_jobs_keep_within_the_instructions_that_a_qubit_may_have(monkeypatch):
    """By IBM's table, each circuit has 7 · 500,000 on its first qubit: seven fit, and not eight."""
    a, b = cirq.LineQubit.range(2)
    step = cirq.FrozenCircuit(cirq.X(a) ** 0.5, cirq.CNOT(a, b))
    circuit = cirq.Circuit(cirq.CircuitOperation(step, 500_000), cirq.measure(a, b))
    backend, sizes = get_backend(IBM(monkeypatch).backend), []
    monkeypatch.setattr(
        IBMClient, "send", lambda _, programs, *__: sizes.append(len(programs)) or Sent(list)
    )
    list(backend.sent_in_parts([(circuit, 10, None)] * 9))
    assert sizes == [7, 2]
