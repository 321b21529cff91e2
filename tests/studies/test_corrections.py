import shutil

import pytest

from qamc import studies
from qamc.studies.corrections import doubt
from qamc.studies.running import Study
from tests.shared import ROOT


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(ROOT / "tests" / "stored" / "1.3.0" / "corrected", tmp_path / "old")


def doubts(path):
    return [doubt(row) for row in studies.load(path).to_dict("records")]


def test_each_row_that_1_3_0_priced_wrongly_is_named_in_its_report(folder):
    sound, formula, cap, total = doubts(folder / "corrected.csv")
    assert sound is None and "formula" in formula and "caps" in cap and "total" in total
    page = studies.report(folder / "corrected.csv", folder / "page.html")[0].read_text()
    assert page.count("qamc 1.3.0 or earlier priced 1 of these") == 3


def test_a_time_on_ibms_machine_is_warned_of_and_a_fresh_run_is_not(folder):
    libra, warning = Study.of(folder / "timed.toml").complete(folder / "timed.csv").warnings
    assert "1 of these tasks a time on an IBM machine" in warning and "T gates alone" in libra
    assert not Study.of(folder / "timed.toml").complete(folder / "new.csv", workers=1).warnings
    old, new = (studies.load(folder / f"{n}.csv")["machine_seconds"] for n in ("timed", "new"))
    assert new[1] > 0 and old[1] != new[1]


def test_a_study_of_machines_from_1_4_0_keeps_its_rows_and_a_file_its_meaning(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "1.4.0" / "machines", tmp_path / "old")
    study = Study.of(folder / "placed.toml")
    done = study.complete(folder / "placed.csv")
    assert done.ran == 0 and "placed 2 of these tasks on an announced" in done.warnings[0]
    assert not study.complete(folder / "new.csv", workers=1).warnings
    old, new = (studies.load(folder / f"{name}.csv") for name in ("placed", "new"))
    for lab in (old.iloc[0], new.iloc[0]):
        assert lab["machine_seconds"] == pytest.approx(lab["total_t_count"] / 5e4)
    starling = new.iloc[2]
    assert starling["machine_seconds_low"] < starling["machine_seconds"]
    assert starling["machine_seconds"] < starling["machine_seconds_high"]
    assert "two-gross" in starling["machine_assumption"] and starling["machine_sizing"]


def test_an_interval_of_no_width_is_doubted_only_if_shots_gave_it(folder):
    row = studies.load(folder / "corrected.csv").to_dict("records")[0]
    assert "no width" in doubt(row | {"low": 0.2, "high": 0.2})
    assert doubt(row | {"low": 0.2, "high": 0.2, "shots": 0}) is None
