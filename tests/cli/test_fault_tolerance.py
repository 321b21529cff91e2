import qamc
from qamc.fault_tolerance.units import roughly


def test_the_command(cli, cli_json, tmp_path):
    line = "resources --qubits 2 --epsilon 0.01 --method bayesian"
    assert "fault_tolerant" not in cli_json(line)
    status, out, _ = cli(f"{line} --fault-tolerant --verbose --plot", tmp_path / "cost.svg")
    assert status == 0 and "To tie with" in out and "physical qubits for" in out
    assert "quasi-Monte Carlo" in (tmp_path / "cost.svg").read_text()
    usual, better = (
        cli_json(f"{line} --fault-tolerant {more}")["fault_tolerant"]
        for more in ("", "--physical-error-rate 1e-4 --cycle-time 1e-7 --reaction-time 1e-6")
    )
    assert better["physical_qubits"] < usual["physical_qubits"] / 2
    assert better["seconds"] < usual["seconds"] / 10
    for flags, message in {
        "--verbose": "it is for --fault-tolerant",
        "--cycle-time 1e-6": "it is for --fault-tolerant",
        "--fault-tolerant --cycle-time 400": "in seconds",
        "--fault-tolerant --physical-error-rate 0.005": "2e-3",
    }.items():
        status, _, err = cli(f"{line} {flags}")
        assert status == 2 and message in err


def test_the_volume_and_the_reaction_depth_are_in_the_terminal_the_page_and_a_study(cli, tmp_path):
    options = {"fault_tolerant": True, "qubits": 2, "epsilon": 0.01, "seed": 0}
    found = qamc.resources(report=tmp_path / "cost.html", **options).fault_tolerant
    out = cli("resources --fault-tolerant --verbose --qubits 2 --epsilon 0.01")[1]
    for text in (" ".join(out.split()), (tmp_path / "cost.html").read_text()):
        assert f"{roughly(found.spacetime_volume)} blocks" in text and "volume by part" in text
        assert f"{found.reaction_depth:,} a step" in text
    spec = {"command": "resources", "base": options}
    row = qamc.studies.run(spec, out=tmp_path / "rows.csv", workers=1).iloc[0]
    assert row["spacetime_volume"] == found.spacetime_volume > 0
    assert row["reaction_depth"] == found.reaction_depth > 0


def test_the_answer_comes_first_and_the_rest_only_when_asked_for(cli, cli_json):
    line = "resources --fault-tolerant --qubits 2 --epsilon 0.01 --paths-per-second 1e7"
    found = cli_json(line)
    report = found["fault_tolerant"]
    short, long = (cli(line, *more)[1] for more in ([], ["--verbose"]))
    assert short.startswith(
        f"It takes {report['logical_qubits']} logical qubits and {roughly(report['t_count'])} T"
    )
    assert len(short.splitlines()) < 15 and len(long.splitlines()) > 50
    assert short.splitlines()[0] == long.splitlines()[0] and "--verbose" in short
    assert found == cli_json(line, "--verbose") and report["flasq"] and report["costs"]


def test_a_users_term_named_verbose_is_still_theirs(cli, cli_json, saved):
    source = """
from dataclasses import dataclass
from qamc.contracts import Call

@dataclass(frozen=True)
class Loud(Call):
    verbose: bool = False

@dataclass(frozen=True)
class Quiet(Call):
    pass
"""
    line = f"resources --qubits 2 --epsilon 0.01 --plugin {saved(source, 'own.py')} --payoff"
    assert cli_json(f"{line} Loud --verbose true")["inputs"]["verbose"] is True
    assert "T count by block" in cli(f"{line} Quiet --verbose --fault-tolerant")[1]
