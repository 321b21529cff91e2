import math

import cirq
import pytest
import qiskit.qasm2
import qiskit.qasm3
from qiskit import qasm2, qasm3
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Statevector

from qamc_backends.standard_gates import STANDARD_GATES
from qamc_compile import CompileError, export, get_target, natives, qasm_gates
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


class Homemade(cirq.testing.TwoQubitGate):
    """It has no JSON, and prints on several lines."""

    def _unitary_(self):
        return cirq.unitary(cirq.ISWAP**0.7)

    def __str__(self):
        return "my\r\ngate {0} \u2028é"


@pytest.mark.parametrize("format", export.FORMATS)
def test_each_entangler_keeps_its_own_matrix(format):
    a, b = cirq.NamedQubit("a\nx q[0];"), cirq.NamedQubit("b")
    gates = [cirq.H(a), natives.ECR.entangler(a, b), Homemade()(b, a), cirq.SQRT_ISWAP(a, b)]
    text = export.to_text(cirq.Circuit(gates, cirq.measure(a, b, key="m")), format)
    if format == "cirq-json":
        found = cirq.read_json(json_text=text)[:-1].unitary()
    else:
        loaded = (qasm2 if format == "qasm2" else qasm3).loads(text)
        found = Operator(loaded.remove_final_measurements(inplace=False)).reverse_qargs().data
    assert cirq.allclose_up_to_global_phase(found, cirq.Circuit(gates).unitary())


@pytest.mark.parametrize("kind", STANDARD_GATES)
def test_each_standard_gate_is_defined_as_qiskit_has_it(kind):
    angles, matrix = [0.7, 0.4, 1.9][: STANDARD_GATES[kind].angles], STANDARD_GATES[kind].matrix
    wanted = get_standard_gate_name_mapping()[kind].base_class(*angles)
    defined = qasm_gates.definition("own", kind, len(angles), lambda: matrix(*angles), 2)
    call = qasm_gates.spelling("own", angles, defined).text
    on = ",".join(f"q[{at}]" for at in range(wanted.num_qubits))
    text = f'include "qelib1.inc"; {defined} qreg q[{wanted.num_qubits}]; {call} {on};'
    assert Operator(qasm2.loads(text)).equiv(wanted)
