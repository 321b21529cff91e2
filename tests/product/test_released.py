import csv
import json
import runpy
import shlex
import shutil

import pytest

import qamc
from qamc import studies
from qamc.commands.machines import read_machines
from qamc.estimators import METHODS
from qamc.fault_tolerance.placing import LogicalMachine
from qamc.sizing.fitting import Sizer
from qamc.studies.running import Study
from tests.backends.clients.test_google import virtual
from tests.shared import ROOT, references
from tests.support import covers
from tests.support.desk_files import black


def test_format_1_files_still_open_and_resume(tmp_path):
    stored = ROOT / "tests" / "stored"
    out = shutil.copy(stored / "results-1.csv", tmp_path)
    assert Study.of(stored / "spec-1.toml").complete(out).ran == 0
    with open(out, newline="") as file:
        assert studies.load(out)["price"].tolist() == [
            float(row["price"]) for row in csv.DictReader(file)
        ]


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Works in a copy of what a version stored."""

    def enter(version):
        shutil.copytree(ROOT / "tests" / "stored" / version, tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)
        return tmp_path

    return enter


def test_a_program_for_the_first_release_still_passes_its_own_checks(stored):
    assert runpy.run_path(stored("1.0.0") / "program.py")["shots"].calls


def test_a_program_with_its_own_parts_still_passes_its_own_checks(stored):
    assert len(runpy.run_path(stored("1.4.0") / "program.py")["prices"]) == 6


@pytest.mark.parametrize("version", ["1.0.0", "1.4.0"])
def test_a_releases_commands_still_run(version, stored, cli):
    for line in (stored(version) / "commands.txt").read_text().splitlines()[1:]:
        status, _, err = cli("", *shlex.split(line))
        assert status == 0, (line, err)


@pytest.mark.parametrize(
    ("version", "name", "column"),
    [("1.0.0", "paths", "price"), ("1.0.0", "gates", "gates"), ("1.1.0", "tolerant", "tie_hz")],
)
def test_a_stored_study_resumes_untouched_opens_whole_and_reports(stored, version, name, column):
    out = stored(version) / f"{name}.csv"
    before = out.read_bytes()
    assert Study.of(f"{name}.toml").complete(out).ran == 0 and out.read_bytes() == before
    with open(out, newline="") as file:
        written = [float(row[column]) for row in csv.DictReader(file)]
    assert studies.load(out)[column].tolist() == written
    assert "<table>" in studies.report(out, "report.html")[0].read_text()


def test_the_first_releases_path_prices_are_kept_and_warned_of(stored, cli):
    """Its cliquet is "proved" to be near 0, beside a closed form of -0.049."""
    folder = stored("1.0.0")
    status, _, err = cli("study run paths.toml --out paths.csv")
    assert status == 0 and "1.0.0 priced 2 of these tasks on paths" in err
    assert "1.0.0 priced 2 of" in studies.report("paths.csv", "page.html")[0].read_text()
    assert not cli("study run gates.toml --out gates.csv")[2]
    assert "1.0.0" not in cli("study run paths.toml --workers 1 --out", folder / "new.csv")[2]
    cliquet = studies.load("new.csv").iloc[0]
    assert cliquet["low"] <= cliquet["closed_form_price"] <= cliquet["high"]


def test_a_stored_journal_of_probes_is_replayed(stored):
    journal = stored("1.1.0") / "probes.jsonl"
    before = journal.read_bytes()
    result = qamc.price(method="qpe", window="kaiser", qubits=2, epsilon=1e-3, journal=journal)
    assert result.price == pytest.approx(0.202000594, abs=1e-9) and journal.read_bytes() == before


def test_stored_books_and_portfolios_read_as_they_did(stored):
    stored("1.1.0")
    options, june = {"as_of": "2026-12-18", "epsilon": 1e6}, 182 / 365
    for name in ("book.xlsx", "book.ods"):
        expected = 10 * black("Call", 105, june) - 4 * black("Put", 95, june, 0.25)
        assert qamc.price_book(name, **options).grid_price == pytest.approx(expected)
    assert qamc.price_book("export.csv", **options).grid_price == pytest.approx(
        1000 * black("Call", 105, june, 0.2, 0.01)
        - 400 * black("Put", 95, june, 0.25, 0.01)
        + 600 * black("Put", 48, 91 / 365, 0.35, spot=50)
    )
    assert qamc.price(portfolio="portfolio.csv", epsilon=0.1).closed_form_price == -0.65


def test_a_program_with_its_own_contract_models_and_block_still_passes_its_own_checks(stored):
    assert runpy.run_path(stored("1.1.0") / "program.py")["problem"].graph


def test_a_stored_journal_of_a_path_table_is_replayed(stored):
    journal = stored("1.1.0") / "compact.jsonl"
    before = journal.read_bytes()
    result = qamc.price(payoff="asian-call", dates=3, qubits=2, epsilon=0.01, journal=journal)
    assert result.shots > 0 and journal.read_bytes() == before


def test_a_stored_journal_of_another_path_circuit_says_which_version_can_resume_it(stored):
    journal = stored("1.1.0") / "path.jsonl"
    before = journal.read_bytes()
    terms = {"payoff": "barrier-call", "dates": 24, "epsilon": 0.005, "method": "bayesian"}
    terms["batch"] = 20
    with pytest.raises(qamc.InputError, match=r"builds another\. Resume it with qamc 1\.1\.0"):
        qamc.price(barrier=1.8, journal=journal, **terms)
    with pytest.raises(qamc.InputError, match=r"another run: its barrier is 1\.8, and not 1\.7"):
        qamc.price(barrier=1.7, journal=journal, **terms)
    assert journal.read_bytes() == before


def path_runs(version):
    return json.loads((ROOT / "tests" / "stored" / version / "paths" / "runs.json").read_text())


@pytest.mark.parametrize(
    ("version", "name"), [("1.3.0", "barrier"), *(("1.4.0", name) for name in path_runs("1.4.0"))]
)
def test_a_stored_path_journal_is_replayed(version, name, stored, monkeypatch):
    journal, run = stored(version) / "paths" / f"{name}.jsonl", path_runs(version)[name]
    before = journal.read_bytes()
    if b'"sizes"' in before:
        monkeypatch.setattr(Sizer, "fit", lambda *_: pytest.fail("its sizes were chosen again"))
    result = qamc.price(journal=journal, **run["options"])
    assert result.interval == pytest.approx(run["interval"], abs=1e-7)
    assert journal.read_bytes() == before


@pytest.mark.parametrize(("name", "command"), [("asian", qamc.price), ("risk", qamc.risk)])
def test_a_path_journal_that_cannot_go_on_shows_every_round(name, command, stored):
    journal = stored("1.3.0") / "paths" / f"{name}.jsonl"
    before = journal.read_text()
    with pytest.raises(qamc.InputError, match=r"Resume it with qamc 1\.3\.0") as caught:
        command(journal=journal, **path_runs("1.3.0")[name]["options"])
    jobs = [c for line in before.splitlines() for c in json.loads(line).get("job", [])]
    shown = [line.replace(",", "").split() for line in str(caught.value).splitlines()[2:]]
    assert [(int(k), int(shots), int(hits)) for _, _, k, _, shots, hits in shown] == [
        (each["k"], sum(each["counts"].values()), each["counts"].get("0", 0)) for each in jobs
    ]
    assert jobs and journal.read_text() == before


def test_earlier_rows_of_variance_scaled_are_kept_and_warned_of(tmp_path):
    spec, out = {"base": {"method": "variance-scaled", "epsilon": 0.05}}, tmp_path / "out.csv"
    assert not Study.of(spec).complete(out, workers=1).warnings
    out.write_text(out.read_text().replace(qamc.__version__, "1.2.0"))
    (warning,) = Study.of(spec).complete(out, workers=1).warnings
    assert "1 of these tasks by variance-scaled" in warning


def test_a_stored_journal_of_format_2_is_replayed(stored):
    journal = stored("1.3.0") / "willow.jsonl"
    before = journal.read_bytes()
    result = qamc.price(backend=virtual(), qubits=1, epsilon=0.02, journal=journal)
    assert result.price == pytest.approx(0.202459718, abs=1e-9) and journal.read_bytes() == before


def test_a_stored_machine_file_reads_as_it_did(stored):
    assert read_machines([str(stored("1.3.0") / "lab.toml")]) == (
        LogicalMachine("ours", 300, 1e-7, 5e4, 1e-10, "Our prototype", 2031, "a guess"),
        LogicalMachine("lab 2", 10, 1e-9, 1e3),
    )


def test_a_stored_study_with_a_plug_in_resumes_untouched(stored, cli):
    out = stored("1.3.0") / "desk.csv"
    before = out.read_bytes()
    assert "2 already done" in "".join(cli("study run desk.toml --plugin desk.py --out", out)[1:])
    assert out.read_bytes() == before and studies.load(out)["gearing"].tolist() == [1, 2]


def test_a_stored_book_of_trades_that_have_begun_prices_as_it_did(stored):
    # With one date left of four, the average is (288 + S)/4.
    asian = black("Call", 112, 0.25) / 4
    market = {"spot": 100, "rate": 0.03, "volatility": 0.25}
    barrier = references.watched("barrier-call", 100, 90, "down-and-out", 3, 1, **market)
    result = qamc.price_book(stored("1.3.0") / "seasoned.csv", epsilon=0.05, seed=1)
    assert covers(result, asian + 2 * barrier)


RUNS = {
    (version, name): run
    for version in ("1.3.0", "1.4.0")
    for name, run in json.loads(
        (ROOT / "tests" / "stored" / version / "methods" / "runs.json").read_text()
    ).items()
}


def test_a_journal_of_every_method_is_stored():
    assert {run["options"].get("method") for run in RUNS.values()} >= METHODS.keys()


@pytest.mark.parametrize(("version", "name"), RUNS)
def test_a_stored_journal_of_each_method_is_replayed_and_resumes_from_half_way(
    stored, version, name
):
    journal, run = stored(version) / "methods" / f"{name}.jsonl", RUNS[version, name]
    lines = journal.read_bytes().splitlines(keepends=True)
    for kept in (lines, lines[: max(len(lines) // 2 + 1, 3)]):
        journal.write_bytes(b"".join(kept))
        result = qamc.price(journal=journal, **run["options"])
        assert (result.price, result.shots) == (pytest.approx(run["price"], abs=1e-9), run["shots"])
        assert len(journal.read_bytes().splitlines()) == len(lines)


def cells(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["1.0.0/paths", "1.0.0/gates", "1.1.0/tolerant", "1.3.0/desk"])
def test_a_stored_study_keeps_every_cell_as_it_gains_columns(stored, name):
    out = stored(name[:5]) / f"{name[6:]}.csv"
    before = cells(out)
    base = {"qubits": 1, "epsilon": 0.05, "noise": "depolarizing:1e-4", "robust": True}
    row = studies.run({"base": base}, out, workers=1).iloc[0]
    *old, new = cells(out)
    assert [{name: each[name] for name in before[0]} for each in old] == before
    assert {each["method_used"] + each["noise_bias"] + each["robust"] for each in old} == {""}
    assert (new["method_used"], new["robust"], list(new)[-1]) == ("mrqae", "True", "definition")
    assert float(new["noise_bias"]) == qamc.price(seed=int(row["seed"]), **base).noise_bias > 0


def test_a_stored_study_whose_plug_in_imports_resumes_and_keeps_a_term_named_as_a_new_column(
    stored,
):
    folder = stored("1.3.0") / "fees"
    out, before = folder / "fees.csv", (folder / "fees.csv").read_bytes()
    assert Study.of(folder / "fees.toml", folder / "fees.py").complete(out).ran == 0
    assert out.read_bytes() == before
    assert studies.load(out)["noise_bias"].isna().all()
    studies.run({"base": {"qubits": 1}}, out, workers=1)
    found = [(row["term_noise_bias"], row["noise_bias"]) for row in cells(out)]
    assert found == [("1.0", ""), ("2.0", ""), ("", "")]


def test_a_stored_study_of_objects_resumes_though_their_classes_have_gained_terms(stored):
    out = stored("1.3.0") / "objects.csv"
    before = out.read_bytes()
    assert Study.of(runpy.run_path("objects.py")["spec"]).complete(out).ran == 0
    assert out.read_bytes() == before
