import math

import cirq
import pytest
import qiskit.qasm2
import qiskit.qasm3
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Statevector

from qamc_compile import CompileError, export, get_target
from tests.support import amplified, cirq_probabilities
from tests.support.blocks import looped


@pytest.mark.parametrize("format", ["qasm2", "qasm3"])
def test_past_the_limit_qasm_defines_each_block_once(format, monkeypatch):
    load = {"qasm2": qiskit.qasm2.loads, "qasm3": qiskit.qasm3.loads}[format]
    compiled = looped()
    flat = load(compiled.to_text(format, {"k": 2}))
    monkeypatch.setattr(export, "MAX_UNROLLED_GATES", 10)
    text = compiled.to_text(format, {"k": 2})
    assert text.count("gate adder") == 1
    assert load(text).decompose(["*_*"]) == flat
    assert flat.count_ops()["cz"] == compiled.counts({"k": 2}).two_qubit_gates
    with pytest.raises(CompileError, match="lower k"):
        compiled.to_text(format, {"k": 10**9})


@pytest.mark.parametrize("device", ["all-to-all", "line", "sycamore"])
@pytest.mark.parametrize("format", ["qasm2", "qasm3"])
@pytest.mark.parametrize("encoding", ["direct", "square-root"])
def test_qiskit_reads_the_export_alike(cli_json, tmp_path, device, format, encoding):
    path = tmp_path / "circuit.qasm"
    summary = cli_json(
        f"export --k 2 --qubits 3 --ancillas 1 --device {device} "
        f"--format {format} --encoding {encoding} --output",
        path,
    )
    loaded = (qasm2 if format == "qasm2" else qasm3).loads(path.read_text())
    assert [register.name for register in loaded.cregs] == ["m"]
    measured = [loaded.find_bit(i.qubits[0]).index for i in loaded.data if i.name == "measure"]
    loaded.remove_final_measurements()
    assert Statevector(loaded).probabilities(measured)[0] == pytest.approx(
        summary["probability"], abs=1e-9
    )
    assert (loaded.num_nonlocal_gates(), loaded.depth()) == (
        summary["two_qubit_gates"],
        summary["depth"],
    )


def test_cirq_reads_the_json_export_alike(cli_json, tmp_path):
    path = tmp_path / "circuit.json"
    summary = cli_json(
        "export --k 3 --payoff digital-call --qubits 2 --encoding square-root "
        "--device willow --output",
        path,
    )
    loaded = cirq.read_json(path)
    get_target("willow").device.validate_circuit(loaded)
    expected = amplified(math.sqrt(0.5 * math.erfc(0.23 / math.sqrt(2))), 3)
    assert cirq_probabilities(loaded)[0] == pytest.approx(expected) == summary["probability"]
