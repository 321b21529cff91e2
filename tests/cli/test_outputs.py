import csv
import json


def test_resources_come_as_json_csv_and_a_plot(cli_json, tmp_path):
    table, plot = tmp_path / "costs.csv", tmp_path / "costs.png"
    found = cli_json(
        "resources --qubits 2 --device line all-to-all --max-k 5 --csv", table, "--plot", plot
    )
    assert [(row["device"], row["k"]) for row in found["rows"]] == [
        (d, k) for d in ("line", "all-to-all") for k in (0, 1, 2, 4, 5)
    ]
    header, *lines = (line.split(",") for line in table.read_text().splitlines())
    assert [json.loads(line[header.index("gates_by_kind.CZ")]) for line in lines] == [
        r["two_qubit_gates"] for r in found["rows"]
    ]
    assert plot.read_bytes().startswith(b"\x89PNG")
    bound, typical, uncapped = found["totals"][:3]
    assert bound["shots"] >= typical["shots"] > uncapped["shots"]
    assert bound["two_qubit_gates"] >= typical["two_qubit_gates"]


def test_what_was_not_counted_has_a_line_with_its_reason(cli, tmp_path):
    line = "resources --qubits 2 --k 1 1e9 --compiler qamc qiskit --csv"
    path = tmp_path / "costs.csv"
    assert cli(line, path)[0] == 0
    *counted, last = csv.DictReader(path.read_text().splitlines())
    assert [(row["compiler"], row["reason"]) for row in counted] == [
        (name, "") for name in ("qamc", "qamc", "qiskit")
    ]
    assert (last["compiler"], last["k"], last["grid_qubits"]) == ("qiskit", "1000000000", "2")
    assert not last["depth"] and "must be unrolled" in last["reason"]
