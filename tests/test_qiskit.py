"""Qiskit's simulators, backends and targets. Everything here is local."""

import sys

import cirq
import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import qamc
from qamc_backends import Noise, QiskitBackend, get_backend, parse_noise
from qamc_backends.program import Program
from qamc_backends.qiskit_circuits import to_qiskit
from qamc_compile import natives
from tests.support import FORWARD, covers

SMALL = {"qubits": 2, "epsilon": 0.02, "seed": 1}


def heavy_hex(entangler="ecr", **options):
    couplers = CouplingMap.from_heavy_hex(3, bidirectional=entangler == "cz")
    gates = [entangler, "id", "rz", "sx", "x"]
    return GenericBackendV2(19, gates, coupling_map=couplers, seed=3, **options)


@pytest.mark.parametrize("basis", natives.ONE_QUBIT_BASES, ids=lambda basis: basis.__name__)
@pytest.mark.parametrize(
    "gate", [cirq.CZ, cirq.CNOT, natives.ECR.entangler, cirq.ISWAP**0.3], ids=str
)
def test_gates_keep_their_matrices(gate, basis):
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit([g.on(a) for g in basis(0.3, 1.1, -2)], gate.on(b, a))
    program = Program.of(circuit + cirq.Circuit(cirq.measure(a)))
    theirs = Operator(to_qiskit(program, program.wires, 2)).reverse_qargs()
    assert theirs.equiv(circuit.unitary())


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
def test_bits_keep_their_order_and_rounds_have_their_own_luck(make):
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


def test_placement_follows_the_calibration():
    target = heavy_hex("cz").target

    def used():
        return {qubit.x for qubit in qamc.circuit(qubits=2, device=target).compiled.all_qubits()}

    for name, error in (("cz", 1.0), ("sx", 0.05), ("measure", 0.4)):
        spoilt = min(used())
        for on in [on for on in target[name] if spoilt in on]:
            target.update_instruction_properties(name, on, InstructionProperties(1e-7, error))
        assert spoilt not in used()
    (row,) = qamc.resources(qubits=2, device=target, k=1).rows
    assert row.duration_us > 1 and 0 < row.fidelity < 1


def test_device_noise_is_aers_model_of_the_same_calibration():
    device = heavy_hex()
    circuit = qamc.circuit(qubits=2, k=2, device=device, method="bayesian").compiled
    noisy = Noise(parse_noise("device", device.target)).attach(circuit)
    program = Program.of(circuit)
    theirs = to_qiskit(program, {qubit: qubit.x for qubit in program.qubits}, 19)
    theirs.save_probabilities([measured := program.measurement.qubits[0].x])
    simulator = AerSimulator(noise_model=NoiseModel.from_backend(device), method="density_matrix")
    zero, one = simulator.run(theirs).result().data()["probabilities"]
    misread = device.target["measure"][measured,].error
    found = get_backend("superoperator").probabilities(noisy)[0]
    assert found == pytest.approx(zero * (1 - misread) + one * misread, abs=1e-9)
    assert abs(found - get_backend("statevector").probabilities(circuit)[0]) > 1e-3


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


def test_a_missing_extra_names_itself(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_aer", None)
    with pytest.raises(qamc.InputError, match="'qiskit' extra"):
        qamc.price(backend="aer")
