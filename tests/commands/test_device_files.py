from pathlib import Path

import pytest
from qiskit.converters import circuit_to_dag

import qamc

STORED = Path(__file__).parents[1] / "stored/1.4.0/device.toml"
HEAD = 'couplers = [[0, 1], [1, 2]]\ngates = ["u", "cz"]\n'


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "lab.toml").write_text(text)
        return path

    return write


def test_the_stored_files_errors_give_its_fidelity_and_guide_placement():
    (row,) = qamc.resources(qubits=2, k=1, device=STORED).rows
    circuit = qamc.circuit(qubits=2, k=1, device=STORED).to_qiskit()
    counts = circuit.count_ops()
    assert row.device == "lab" and "0" not in circuit.metadata["qubits"]
    # An average infidelity is d/(d + 1) of the chance of a Pauli error.
    pulses = (1 - 1.5 * 3e-4) ** (counts["sx"] + counts.get("x", 0))
    expected = pulses * (1 - 1.25 * 4e-3) ** counts["cz"] * 0.99 ** counts["measure"]
    assert row.fidelity == pytest.approx(expected, rel=1e-6)


def test_durations_give_a_shots_time(written):
    text = HEAD + '[durations]\nu = "1 us"\ncz = 1000\nreadout = "0.002ms"'
    (row,) = qamc.resources(qubits=2, k=0, device=written(text)).rows
    depth = circuit_to_dag(qamc.circuit(qubits=2, k=0, device=written(text)).to_qiskit()).depth()
    assert row.fidelity is None and row.device == "lab.toml"
    assert depth - 1 <= row.depth <= row.duration_us - 2 + 1e-9 <= row.gates


def test_errors_need_no_durations(written):
    (row,) = qamc.resources(qubits=2, k=1, device=written(HEAD + "[errors]\ncz = '1%'")).rows
    assert row.fidelity == pytest.approx((1 - 0.0125) ** row.two_qubit_gates)
    assert row.duration_us is None


def test_device_noise_is_the_files(written):
    options = {"qubits": 2, "epsilon": 0.3, "seed": 1, "max_k": 1}
    rated = qamc.price(device=written(HEAD + "[errors]\ncz = 0.008"), noise="device", **options)
    same = qamc.price(device=written(HEAD), noise="depolarizing:0.01:0", **options)
    assert rated.fidelity == pytest.approx(same.fidelity) and rated.fidelity < 0.99
    assert rated.price == pytest.approx(same.price)
    with pytest.raises(qamc.InputError, match=r"a device file with \[errors\]"):
        qamc.price(device=written(HEAD), noise="device", **options)


def test_an_error_of_one_takes_a_qubit_out_of_service(written):
    text = 'couplers = [[0,1],[1,2],[2,3]]\ngates = ["u", "cz"]\n[errors]\nu = {0 = 1, default = 0}'
    exported = qamc.circuit(qubits=2, device=written(text))
    assert {qubit.x for qubit in exported.compiled.all_qubits()} == {1, 2, 3}
    with pytest.raises(qamc.InputError, match="no working gates or readout on 0"):
        qamc.circuit(qubits=2, device=written(text), layout="0-2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs a list.*couplers"),
        ("couplers = [", "not valid TOML"),
        (HEAD + "format = 2", "format is 2"),
        (HEAD + "coupler = 1", "did you mean 'couplers'"),
        (HEAD + "name = 'all-to-all'", "another name"),
        (HEAD.replace("[1, 2]", "[1, 1]"), "to itself"),
        (HEAD.replace("[1, 2]", "[1, 2, 3]"), "two qubits"),
        (HEAD.replace("[1, 2]", "[1, -2]"), "whole number"),
        (HEAD.replace("cz", "iswop"), "did you mean 'iswap'"),
        (HEAD.replace("cz", "fsim"), "takes 2 angles"),
        (HEAD.replace("cz", "cp(pi/0)"), "not an angle"),
        (HEAD.replace("cz", "cp(0.01)"), "too weak"),
        (HEAD.replace("cz", "swap"), "gate that entangles"),
        (HEAD.replace('"u"', '"rz", "x"'), "cannot make every rotation"),
        (HEAD + "[durations]\ncz = 60", "none for u"),
        (HEAD + "[durations]\ncz = 6e-8\nu = 2e-8", "in nanoseconds"),
        (HEAD + "[errors]\ncx = 0.01", "not among its gates"),
        (HEAD + "[errors]\ncz = 2", "a chance"),
        (HEAD + "[errors]\ncz = {0-2 = 0.1}", "not a coupler"),
        (HEAD + "[errors]\ncz = {0-1 = 0.1}", "none for 1-2"),
        (HEAD + "[errors]\ndirected = true", "move it above"),
    ],
)
def test_a_bad_file_is_refused(written, text, message):
    with pytest.raises(qamc.InputError, match=f"the device file .*lab.toml.*{message}"):
        qamc.circuit(device=written(text))
