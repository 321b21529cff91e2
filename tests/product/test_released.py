import csv
import shutil

from qamc import studies
from qamc.studies.running import Study
from tests.support import ROOT


def test_format_1_files_still_open_and_resume(tmp_path):
    stored = ROOT / "tests" / "stored"
    out = shutil.copy(stored / "results-1.csv", tmp_path)
    assert Study.of(stored / "spec-1.toml").complete(out).ran == 0
    with open(out, newline="") as file:
        assert studies.load(out)["price"].tolist() == [
            float(row["price"]) for row in csv.DictReader(file)
        ]
