import json


def test_resources_come_as_json_csv_and_a_plot(cli_json, tmp_path):
    csv, plot = tmp_path / "costs.csv", tmp_path / "costs.png"
    found = cli_json(
        "resources --qubits 2 --device line all-to-all --max-k 5 --csv", csv, "--plot", plot
    )
    assert [(row["device"], row["k"]) for row in found["rows"]] == [
        (d, k) for d in ("line", "all-to-all") for k in (0, 1, 2, 4, 5)
    ]
    header, *lines = (line.split(",") for line in csv.read_text().splitlines())
    assert [json.loads(line[header.index("gates_by_kind.CZ")]) for line in lines] == [
        r["two_qubit_gates"] for r in found["rows"]
    ]
    assert plot.read_bytes().startswith(b"\x89PNG")
    bound, typical, uncapped = found["totals"][:3]
    assert bound["shots"] >= typical["shots"] > uncapped["shots"]
    assert bound["two_qubit_gates"] >= typical["two_qubit_gates"]
