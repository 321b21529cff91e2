import csv
import os
import shutil
import subprocess

import pytest

from qamc import studies
from qamc.studies.plots import supported
from tests.shared import ROOT
from tests.support import needs_qsim
from tests.support.studies import briefly

LABELS = ["<script>document.title='ran'</script>", "=1+1", "$x^{$", "'quoted\nline"]


@pytest.fixture
def labelled(tmp_path):
    out = tmp_path / "results.csv"
    frame = studies.run(
        {"repetitions": 2, "base": {"qubits": 1}, "sweep": {"label": LABELS}}, out, workers=1
    )
    return frame, out, studies.report(out, tmp_path / "report.html")[0]


@pytest.mark.parametrize(
    ("name", "plots"),
    [
        pytest.param("backends", {"calls", "coverage", "size", "time"}, marks=needs_qsim),
        ("gates", {"size"}),
        ("noise", {"calls", "coverage", "size", "bias", "rates", "time"}),
    ],
)
def test_the_example_specs_run_and_report(cli, tmp_path, saved, name, plots):
    spec = saved(briefly((ROOT / "examples" / "studies" / f"{name}.toml").read_text()), "spec.toml")
    out, page = tmp_path / "results.csv", tmp_path / "report.html"
    assert cli("study run --workers 1", spec, "--out", out)[0] == 0
    assert cli("study report --format pdf", out, "--out", page, "--plots", tmp_path)[0] == 0
    assert {path.stem for path in tmp_path.glob("*.pdf")} == plots
    assert (tmp_path / "report.html").read_text().count('src="data:') == len(plots)


def test_labels_stay_text_in_the_csv_and_the_page(labelled):
    frame, out, page = labelled
    assert frame["label"].unique().tolist() == LABELS
    with out.open(newline="") as file:
        assert {row["label"] for row in csv.DictReader(file)} == {
            LABELS[0],
            "'=1+1",
            LABELS[2],
            "''quoted line",
        }
    assert "<script" not in page.read_text()


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium on the PATH")
def test_the_page_in_headless_chromium(labelled, tmp_path):
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --dump-dom"
    )
    as_root = ["--no-sandbox"] * (os.geteuid() == 0)
    # The page has no script, so a probe is added to report whether its images decoded.
    probe = (
        "<script>onload = () => document.body.append("
        "'decoded ' + [...document.images].filter(i => i.naturalWidth).length)</script>"
    )
    page = labelled[2]
    page.write_text(page.read_text().replace("</body>", probe + "</body>"))
    command = [
        "chromium",
        *flags.split(),
        *as_root,
        f"--user-data-dir={tmp_path / 'profile'}",
        page.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "<title>Study report</title>" in dom
    assert "&lt;script&gt;document.title" in dom
    assert "decoded 3" in dom


def test_panels_and_series_come_from_what_was_varied_and_a_cap_gets_its_plot(swept):
    plots = {plot.name: plot.figure for plot in supported(studies.load(swept))}
    figure = plots["against-max-k"]
    assert [text.get_text() for text in figure.legends[0].texts][:2] == ["bayesian", "mrqae"]
    assert [panel.get_title() for panel in figure.axes[:2]] == ["call", "put"]
    assert [tick.get_text() for tick in figure.axes[-1].get_xticklabels()] == ["2", "10", "none"]


def test_each_warning_and_failure_appears_once_beside_its_settings(swept, tmp_path):
    frame = studies.load(swept)
    frame["warnings"] = [
        "always" + f" | moved by {repetition + 8}.5" * (method == "mrqae" and cap == 2)
        for method, cap, repetition in frame[["method", "max_k", "repetition"]].to_numpy()
    ]
    frame = frame[(frame["payoff"] == "put") & frame["max_k"].isin([2, 10])].copy()
    frame.loc[frame["max_k"] == 10, ["status", "reason"]] = "failed", "it broke"
    page = studies.report(frame, tmp_path / "page.html")[0].read_text()
    assert page.count("always") == page.count("moved by") == page.count("it broke") == 1
    assert "<td>moved by [8.5 to 11.5]</td><td>method mrqae; max_k 2</td><td>4</td>" in page
    assert "<td>it broke</td><td>max_k 10</td><td>8</td>" in page
