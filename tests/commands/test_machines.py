from dataclasses import replace

import pytest

import qamc
from qamc.commands.machines import announced, read_machines

CODED = 'logical_qubits = 99\ncode = "Two Gross"\nphysical_error_rate = "0.1%"\ncycle_time = 1e-6\n'
PLAIN = "logical_qubits = 300\nerror = 1e-7\nclock = 5e4\n"


def test_each_built_in_machine_is_a_dated_announcement(cli_json):
    machines = read_machines(["all", "IBM Starling", "Blue_Jay"])
    assert (
        [m.name for m in machines]
        == [*announced()]
        == [m["name"] for m in cli_json("list")["machines"]]
    )
    assert all(m.is_announcement and m.year and "202" in m.source for m in machines)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("lab.toml", PLAIN),
        ("lab.toml", ("\ufeffformat = 1\r\n[[machine]]\r\n" + PLAIN).encode()),
        ("lab.txt", 'Qubits = "300"\nerror-rate = "0.00001%"\nclock_hz = 50_000'.encode("utf-16")),
        ("lab.json", '{"machine": {"logical qubits": 300.0, "error": 1e-7, "clock": 50000}}'),
    ],
)
def test_a_file_is_read_as_people_write_it(saved, name, text):
    (machine,) = read_machines([str(saved(text, name))])
    assert (machine.name, machine.logical_qubits, machine.error, machine.clock) == (
        "lab",
        300,
        1e-7,
        5e4,
    )
    assert not machine.is_announcement


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no logical_qubits"),
        (PLAIN.replace("clock", "clok"), "'clok' is unknown.*clock"),
        (PLAIN.replace("1e-7", "1e8"), "error must be a chance"),
        (PLAIN + "qubits = 5", "logical_qubits twice"),
        (PLAIN + "format = 2", "format is 2"),
        (PLAIN + "clifford_time = -1", "clifford.time must be in seconds"),
        (PLAIN + "measurement_error = 1", "measurement.error must be a chance"),
        (PLAIN + "speed_range = [2, 3]", "one at most 1"),
        (PLAIN + "speed_range = 2", "two multiples"),
        (PLAIN + "cycle_time = 1e-6", "cycle_time is for IBM's codes"),
        (PLAIN + "cases = [3]", "list of tables"),
        (PLAIN + "cases = [{qubits = 5}]", "cannot change logical_qubits"),
        (PLAIN + "cases = [{assumption = 'x'}]", "changes nothing"),
        (CODED + "error = 1e-8", "leave out error, or the code"),
        (CODED + "cases = [{clock = 5}]", "in case 1, its code sets"),
        (CODED.replace("Two", "Three"), "gross or two-gross"),
        (CODED.replace("0.1%", "0.05%"), "1e-3 or 1e-4"),
        (CODED.replace("cycle_time = 1e-6", ""), "has no cycle_time"),
        ("error: 1e-7", "not valid TOML"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(saved, text, message):
    with pytest.raises(qamc.InputError, match=f"the machine file .*{message}"):
        qamc.resources(fault_tolerant=True, machine=saved(text, "lab.toml"))


def test_an_unknown_name_lists_the_known_ones_and_the_flag_needs_fault_tolerance():
    with pytest.raises(qamc.InputError, match="starling, blue-jay"):
        qamc.resources(fault_tolerant=True, machine="sparrow")
    with pytest.raises(qamc.InputError, match="it is for --fault-tolerant"):
        qamc.resources(machine="all")


def test_a_study_sweeps_machines_and_reports_its_fault_tolerant_costs(tmp_path):
    (tmp_path / "lab.toml").write_text(PLAIN)
    (tmp_path / "spec.toml").write_text(
        'command = "resources"\n[base]\nfault_tolerant = true\nqubits = 2\n'
        '[sweep]\nmachine = ["libra", "lab.toml"]\nepsilon = [0.1, 0.01]'
    )
    frame = qamc.studies.run(tmp_path / "spec.toml", workers=1)
    assert frame["machine_k_max"][2] > 5 * frame["machine_k_max"][0] > 0
    assert (frame["circuit_qubits"] == frame["logical_qubits"]).all()
    page, *plots = qamc.studies.report(frame, tmp_path / "page.html", plots=tmp_path)
    assert [plot.stem for plot in plots] == ["tolerant"]
    assert all(
        word in page.read_text() for word in ("T gates", "logical qubits", "machine seconds")
    )


@pytest.mark.parametrize(("written", "name"), [("null", "lab"), ('" "', "lab"), ('"a\\nb"', "a b")])
def test_a_name_is_one_line_and_a_blank_one_is_the_files(saved, written, name):
    text = f'{{"name": {written}, "qubits": 9, "error": 1e-9, "clock": 1}}'
    assert read_machines([str(saved(text, "lab.json"))])[0].name == name


def test_a_file_or_an_object_can_say_all_that_a_built_in_machine_does(saved):
    text = CODED + "speed_range = [1, 0.5]\n[[case]]\ncode = 'gross'\n"
    (read,) = read_machines([str(saved(text, "lab.toml"))])
    figures = {"code": "two-gross", "physical_error_rate": 1e-3, "cycle_time": 1e-6}
    figures |= {"speed_range": (0.5, 1), "cases": ({"code": "gross"},)}
    assert read_machines([qamc.LogicalMachine("lab", 99, None, None, **figures)]) == (read,)
    for machine in announced().values():
        (wider,) = read_machines([replace(machine, logical_qubits=5000)])
        assert wider.hazards(99) == machine.hazards(99) and wider.cases == machine.cases
    with pytest.raises(qamc.InputError, match="leave out error"):
        read_machines([replace(announced()["starling"], error=1e-12)])
    with pytest.raises(qamc.InputError, match="clifford_time but no clock"):
        read_machines([qamc.LogicalMachine("lab", 99, 0.0, None, clifford_time=1e-6)])


def test_announced_machines_say_what_is_assumed_and_give_ranges(cli, tmp_path):
    options = {"fault_tolerant": True, "qubits": 2, "epsilon": 0.01, "machine": "all"}
    result = qamc.resources(report=tmp_path / "cost.html", **options)
    for row in result.to_dict()["fault_tolerant"]["machines"]:
        assert row["assumption"] == row["cases"][0]["assumption"] != ""
        for name in ("seconds", "k_max", "finest_epsilon"):
            low, high = row[f"{name}_range"]
            assert low <= row[name] <= high and low < high
    out = cli("resources --fault-tolerant --qubits 2 --epsilon 0.01 --machine starling --verbose")[
        1
    ]
    for text in (" ".join(out.split()), (tmp_path / "cost.html").read_text()):
        for words in ("two-gross code, p = 0.001", "a cycle of 1 µs", "it may take", "a forecast"):
            assert words in text
