import math

import cirq
import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2, Options
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import qamc
from qamc_backends import QiskitBackend, get_backend
from tests.support import covers
from tests.support.devices import qiskit_target
from tests.support.ibm import SMALL, heavy_hex

NOISELESS = [
    AerSimulator,
    BasicSimulator,
    lambda: SamplerV2(seed=5),
    lambda: StatevectorSampler(seed=5),
    lambda: BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": 5}),
]


@pytest.mark.parametrize("make", NOISELESS)
def test_noiseless_backends_and_samplers_keep_the_guarantee(make):
    result = qamc.price(backend=make(), **SMALL | {"epsilon": 0.05})
    assert covers(result) and (result.guarantee, result.warnings) == ("proved", ())


@pytest.mark.parametrize("make", NOISELESS)
def test_bits_keep_their_order_and_rounds_have_their_own_seed_reuse(make):
    a, b, c = cirq.LineQubit.range(3)
    gates = [cirq.ry(np.pi)(a), cirq.ry(0)(b), cirq.ry(np.pi / 2)(c)]
    circuit, backend = cirq.Circuit(gates, cirq.measure(a, b, c)), get_backend(make())
    rngs = np.random.default_rng(0).spawn(6)
    together = backend.sample_job(
        [(circuit, 5000 + at // 3, rng) for at, rng in enumerate(rngs[:4])]
    )
    counts = [*together, *(backend.sample(circuit, 5000, rng) for rng in rngs[4:])]
    assert [sum(each.values()) for each in counts] == [5000, 5000, 5000, 5001, 5000, 5000]
    assert all(each.keys() == {0b100, 0b101} for each in counts)
    assert counts[0] != counts[1] and counts[4] != counts[5]


@pytest.mark.parametrize("entangler", ["ecr", "cz", "cx"])
def test_what_runs_on_a_device_is_native_and_is_what_is_counted(entangler, monkeypatch):
    device, sent = heavy_hex(entangler, noise_info=False), []
    ideal = AerSimulator()
    monkeypatch.setattr(
        device, "run", lambda circuits, **o: sent.append(circuits) or ideal.run(circuits, **o)
    )
    result = qamc.price(backend=device, **SMALL | {"qubits": 3, "epsilon": 0.05})
    assert covers(result) and result.inputs["device"] == device.name
    assert len(sent[0]) == 2
    for circuit, done in zip((c for job in sent for c in job), result.rounds, strict=True):
        for step in circuit.data:
            on = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
            assert device.target.instruction_supported(step.name, on)
        ops = circuit.count_ops()
        assert (ops[entangler], circuit.size() - ops["measure"]) == (
            done.two_qubit_gates,
            done.gates,
        )
        assert circuit.depth(lambda step: step.name != "measure") == done.depth


def test_a_twirled_price_goes_end_to_end_through_a_noisy_backend():
    backend = AerSimulator.from_backend(heavy_hex(), method="density_matrix")
    options = {"qubits": 1, "epsilon": 0.02, "method": "noise-aware", "twirl": True, "twirls": 8}
    result = qamc.price(backend=backend, seed=1, **options)
    assert covers(result) and result.guarantee == "none"
    assert {done.circuits for done in result.rounds} == {8}


def test_a_noise_model_is_seen_and_its_gates_are_used():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.3, 2), "cx")
    wrapped = SamplerV2(options={"backend_options": {"noise_model": model}})
    for backend in (AerSimulator(noise_model=model), wrapped):
        result = qamc.price(backend=backend, method="monte-carlo", **SMALL)
        assert result.guarantee == "none" and not covers(result)
    assert not QiskitBackend(heavy_hex(), is_noisy=False).is_noisy


def test_what_a_backend_cannot_run_is_refused_before_any_shot(monkeypatch):
    device = heavy_hex()
    monkeypatch.setattr(device, "run", None)
    with pytest.raises(qamc.InputError, match="leave out --device"):
        qamc.price(backend=device, device="line", **SMALL)
    with pytest.raises(qamc.InputError, match="cannot simulate --noise"):
        qamc.price(backend=device, noise="depolarizing:0.01", **SMALL)
    with pytest.raises(qamc.InputError, match="needs one of cz, ecr, cx"):
        qamc.resources(device=GenericBackendV2(3, ["swap", "rz", "sx"]))


def test_a_backends_own_names_and_fixed_angles_are_sent():
    aer, sent = AerSimulator(), set()

    class Lab(BackendV2):
        target, max_circuits = qiskit_target("rz rx(pi) rx(pi/2) rzz(pi/4)", [(0, 1)]), None

        @classmethod
        def _default_options(cls):
            return Options()

        def run(self, circuits, shots):
            sent.update((i.name, *i.params) for c in circuits for i in c.data if i.name != "rz")
            plain = [circuit.decompose("rx_2") for circuit in circuits]
            return aer.run(plain, shots=shots, seed_simulator=1)

    assert covers(qamc.price(qubits=1, epsilon=0.1, seed=1, backend=Lab(name="lab")))
    assert sent - {("rx", math.pi)} == {("rx_2", math.pi / 2), ("rzz", math.pi / 4), ("measure",)}
