import cirq
import pytest
from qiskit import qasm2, qasm3
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qamc
from qamc.commands import export
from qamc_compile import get_target


def forms(exported):
    yield exported.to_qiskit()
    yield qasm2.loads(exported.to_text("qasm2", physical=True))
    yield qasm3.loads(exported.to_text("qasm3", physical=True))


def test_ibms_sampler_runs_each_form_as_it_is():
    exported = qamc.circuit(qubits=1, k=0, shift_value=0.5, device="ibm:manila", layout="3,4")
    sampler = SamplerV2(FakeManilaV2(), options={"simulator": {"seed_simulator": 1}})
    for circuit in forms(exported):
        counts = sampler.run([circuit], shots=2000).result()[0].data.m.get_int_counts()
        assert counts[0] / 2000 == pytest.approx(exported.probability, abs=0.06)


def test_a_grids_qubits_are_numbered_row_by_row(cli, tmp_path):
    order = sorted(get_target("willow").device.metadata.qubit_set)
    path = tmp_path / "circuit.qasm"
    cli("export --qubits 1 --device willow --layout 4_5,5_5 --physical --output", path)
    first, second = (order.index(cirq.GridQubit(row, 5)) for row in (4, 5))
    assert f"// q[{first}] is q(4, 5); q[{second}] is q(5, 5)" in path.read_text()
    circuit = qasm2.loads(path.read_text())
    assert circuit.num_qubits == 105
    assert {circuit.find_bit(q).index for i in circuit.data for q in i.qubits} == {first, second}


def test_feedback_becomes_conditions():
    options = {"qubits": 1, "method": "qpe", "epsilon": 0.2}
    exported = qamc.circuit(variant="iterative", device="ibm:manila", **options)
    shots = cirq.Simulator(seed=0).run(exported.compiled, repetitions=100).measurements
    for circuit in forms(exported):
        assert "if_else" in circuit.count_ops()
        memory = AerSimulator(seed_simulator=0).run(circuit, shots=600, memory=True).result()
        bits = [shot.split()[::-1] for shot in memory.get_memory()]
        for at, register in enumerate(circuit.cregs):
            share = sum(shot[at][-1] == "1" for shot in bits) / 600
            assert share == pytest.approx(shots[register.name][:, 0].mean(), abs=0.15)
    with pytest.raises(qamc.InputError, match="no if_else"):
        qamc.circuit(variant="iterative", device="ibm:almaden", **options).to_qiskit()


def test_what_has_no_physical_form_is_refused(monkeypatch):
    exported = qamc.circuit(qubits=1)
    for format in "cirq-json", "diagram":
        with pytest.raises(qamc.InputError, match=f"--physical has no effect on --format {format}"):
            exported.to_text(format, physical=True)
    tolerant = qamc.circuit(qubits=1, k=0, fault_tolerant=True, epsilon=1.0)
    with pytest.raises(qamc.InputError, match="has no device"):
        tolerant.to_text("qasm3", physical=True)
    assert tolerant.to_qiskit().count_ops() == qasm2.loads(tolerant.to_text("qasm2")).count_ops()
    monkeypatch.setattr(export, "MAX_UNROLLED_GATES", 3)
    with pytest.raises(qamc.InputError, match="lower --k"):
        exported.to_qiskit()


def test_a_path_circuit_has_one_instruction_for_each_gate():
    options = {"payoff": "asian-call", "dates": 2, "qubits": 1}
    exported = qamc.circuit(form="arithmetic", k=0, **options)
    for circuit in exported.to_qiskit(), qasm2.loads(exported.to_text("qasm2", physical=True)):
        circuit.remove_final_measurements()
        assert (circuit.size(), circuit.depth()) == (exported.gates, exported.depth)
