import qamc


def test_the_table_has_a_line_for_each_combination(cli):
    status, out, _ = cli(
        "resources --qubits 1 2 --k 1 1e9 --device line grid --compiler qamc,qiskit"
    )
    lists = {"qubits": [1, 2], "device": ["line", "grid"], "compiler": ["qamc", "qiskit"]}
    report, lines = qamc.resources(k=[1, 10**9], **lists), [*map(str.split, out.splitlines())]
    assert status == 0 and len(report.uncounted) == 4
    for row in (row for row in report.rows if row.k == 1):
        figures = 1, row.depth, row.two_qubit_depth, row.gates
        assert [row.device, row.compiler, *map(str, figures)] in [line[:6] for line in lines]
    assert ["grid", "qiskit", "1,000,000,000", *"----"] in [line[:7] for line in lines]
    text = " ".join(out.split())
    assert "Not counted: grid, qiskit, 2 grid qubits, at k = 1,000,000,000: the circuit" in text
    assert f"qiskit must unroll the steps, so k is at most {report.rows[2].k_limit:,} on 1" in text
