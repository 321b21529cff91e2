import cirq
import pytest
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qamc
from tests.support.compiling import Ring
from tests.support.markets import MONTHLY
from tests.support.probes import KAISER, SCALED


def test_resources_and_export_count_the_circuit_that_is_priced():
    asked = MONTHLY | {"epsilon": 0.01}
    result = qamc.price(seed=1, **asked)
    last = result.rounds[-1]
    counted, exported = qamc.resources(k=last.k, **asked), qamc.circuit(k=last.k, **asked)
    assert (counted.k_bound, counted.qubits) == (result.k_bound, result.qubits)
    for row in (counted.rows[0], exported):
        assert (row.depth, row.gates) == (last.depth, last.gates)
    assert {"adder", "comparator", "loader"} < counted.rows[0].gates_by_block.keys()


@pytest.mark.parametrize("options", [KAISER, SCALED])
def test_resources_count_the_taper_and_the_circuit_that_is_exported(options):
    report, circuit = qamc.resources(**options), qamc.circuit(**options)
    row = report.rows[-1]
    assert (row.k, row.gates, row.qubits) == (circuit.k, circuit.gates, circuit.qubits)
    assert row.two_qubit_gates_by_block["taper"] > 0
    tolerant = qamc.resources(**options, fault_tolerant=True).fault_tolerant
    assert tolerant.costs[-1].toffolis_by_block["taper"] > 0


def test_resources_counts_the_twirled_circuit():
    options = {"qubits": 2, "twirl": True, "epsilon": 0.05}
    last = qamc.price(seed=1, **options).rounds[-1]
    (row,) = qamc.resources(k=last.k, **options).rows
    assert (row.gates, row.depth) == (last.gates, last.depth)
    assert row.gates > qamc.resources(k=last.k, qubits=2).rows[0].gates


def test_a_sweep_has_a_row_for_each_combination_as_if_asked_alone():
    lists = {"qubits": [1, 2], "device": ["line", "grid"], "compiler": ["qamc", "qiskit"]}
    report = qamc.resources(k=[0, "max"], epsilon=0.05, **lists)
    assert len(report.rows) == 16 and not report.uncounted
    for row in report.rows:
        one = {"qubits": row.grid_qubits, "device": row.device, "compiler": row.compiler}
        alone = qamc.resources(k=row.k, epsilon=0.05, **one)
        assert alone.rows == (row,) and row.k in (0, alone.k_bound)
    assert report.inputs["qubits"] == [1, 2] and report.inputs["compiler"] == "qamc,qiskit"
    curves = [line for line in report.plot().axes[3].get_lines() if line.get_label() != "k^max"]
    assert {line.get_label(): list(line.get_ydata()) for line in curves} == {
        f"{r.device}, {r.compiler}": [r.depth, report.rows[at + 1].depth]
        for at, r in enumerate(report.rows)
        if (r.grid_qubits, r.k) == (2, 0)
    }


def test_what_cannot_be_had_is_listed_and_the_rest_is_counted():
    asked = {"k": [1, 10**9], "device": FakeManilaV2(), "compiler": ["qamc", "qiskit"]}
    report = qamc.resources(qubits=[2, 5, 30], **asked)
    assert [(r.compiler, r.k) for r in report.rows] == [("qamc", 1), ("qamc", 10**9), ("qiskit", 1)]
    reasons = {(u.grid_qubits, u.compiler, u.k): u.reason for u in report.uncounted}
    assert len(reasons) == 9 and "9 of 12 circuits" in report.warnings[-1]
    assert f"k is at most {report.rows[-1].k_limit:,}" in reasons[2, "qiskit", 10**9]
    assert "needs 6 connected" in reasons[5, "qamc", 1] and "needs 6" in reasons[5, "qiskit", 1]
    assert "memory" in reasons[30, "qamc", 1]
    with pytest.raises(qamc.LimitError, match="must be unrolled"):
        qamc.resources(qubits=2, k=10**9, compiler="qiskit")


def test_devices_of_one_name_have_their_own_rows_and_curves():
    rings = [Ring(gate, cirq.PhasedXZGate) for gate in (cirq.CZ, cirq.SQRT_ISWAP)]
    report = qamc.resources(qubits=2, k=[0, 1], device=rings)
    assert len({row.device for row in report.rows}) == 2
    assert len({line.get_label() for line in report.plot().axes[0].get_lines()} - {"k^max"}) == 2


def test_at_one_k_the_plot_is_against_the_grid():
    report = qamc.resources(qubits=range(1, 4), k=1)
    (line,) = report.plot().axes[0].get_lines()
    assert line.get_xydata().tolist() == [[row.grid_qubits, row.depth] for row in report.rows]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": "most"}, "or max"),
        ({"compiler": []}, "at least one compiler"),
        ({"qubits": [2, 3], "fault_tolerant": True}, "give one --qubits"),
        ({"k": [0, 1], "passes": lambda circuit: circuit[1:]}, "not the logical circuit"),
    ],
)
def test_bad_input_is_refused_and_not_listed(options, message):
    with pytest.raises(qamc.InputError, match=message):
        qamc.resources(**{"qubits": 2} | options)
