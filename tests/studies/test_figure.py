import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.stats import binomtest

from qamc import InputError, studies

CALL = {"payoff": "call"}


def marks(panel):
    """Each point's height and its bar's ends, series by series, from left to right."""
    points = [(line.get_marker(), *xy) for line in panel.lines for xy in line.get_xydata()]
    points = [each for each in points if each[0] != "None"]
    bars = [s for c in panel.collections if isinstance(c, LineCollection) for s in c.get_segments()]
    pairs = sorted(zip(points, bars, strict=True), key=lambda pair: pair[0][:2])
    return np.array([(point[2], *bar[:, 1]) for point, bar in pairs])


def groups(path):
    frame = pd.read_csv(path).query("payoff == 'call'")
    caps = pd.to_numeric(frame["max_k"], errors="coerce").fillna(np.inf)
    return [rows for _, rows in frame.groupby(["method", caps])]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts if text.get_text() != "asked for"]


def test_points_are_medians_with_quartiles_and_shares_with_exact_intervals(swept):
    figure = studies.plot(swept, "max_k", "error,half-width,coverage", by="method", where=CALL)
    errors, widths, coverage = figure.axes
    quartiles = [0.5, 0.25, 0.75]
    assert marks(errors) == pytest.approx(
        np.array([g["price_error"].abs().quantile(quartiles) for g in groups(swept)])
    )
    assert marks(widths) == pytest.approx(
        np.array([((g["high"] - g["low"]) / 2).quantile(quartiles) for g in groups(swept)])
    )
    tests = [binomtest(int(g["covered"].sum()), len(g)) for g in groups(swept)]
    assert marks(coverage) == pytest.approx(
        np.array([(each.statistic, *each.proportion_ci()) for each in tests])
    )
    assert "quartiles" in errors.get_ylabel() and "95%" in coverage.get_ylabel()
    assert [tick.get_text() for tick in coverage.get_xticklabels()] == ["2", "10", "none"]
    assert np.all(np.diff(coverage.get_xticks()) > 0)
    joined = [
        line for line in errors.lines if len(line.get_xdata()) == 2 and line.get_marker() != "None"
    ]
    assert [list(line.get_xdata()) for line in joined] == [[2, 10]] * 2
    assert len({line.get_marker() for line in joined}) == 2
    assert len({line.get_linestyle() for line in joined}) == 2


def test_a_setting_on_no_axis_is_drawn_apart_unless_it_is_pooled(swept, cli, tmp_path):
    with pytest.warns(UserWarning, match="also differ in payoff"):
        figure = studies.plot(swept, "max_k", "error", by="method")
    assert [panel.get_title() for panel in figure.axes] == ["call", "put"]
    flags = "--x max-k --y coverage --by method --pool payoff --output"
    status, out, err = cli("study plot", swept, *flags.split(), tmp_path / "a.svg")
    assert (status, err) == (0, "") and "from 8 tasks" in out and "pools payoff: call, put" in out


@pytest.mark.parametrize("name", ["qamc_version", "plugin", "input_hash"])
def test_rows_of_other_code_are_drawn_apart(swept, name):
    old = studies.load(swept).query("payoff == 'call' and method == 'mrqae'")
    if name == "qamc_version":
        new = old.assign(qamc_version="9.0")
    else:
        opening = '"options":{'
        edited = f'{opening}"plugin":"a@1",' if name == "plugin" else f'"{name}":"a",{opening}'
        new = old.assign(definition=old["definition"].str.replace(opening, edited))
    with pytest.warns(UserWarning, match=f"see the column {name}"):
        figure = studies.plot(pd.concat([old, new]), "max_k", "error")
    assert len(legend(figure)) == 2 and all(name in each for each in legend(figure))


def test_failed_and_absent_rows_are_told_of(swept):
    frame = studies.load(swept).query("payoff == 'call' and not (method == 'mrqae' and max_k == 2)")
    frame = frame.copy()
    frame.loc[frame["max_k"] == 10, ["status", "reason"]] = "failed", "it broke"
    with pytest.warns(UserWarning) as caught:
        figure = studies.plot(frame, "max_k", "error", by="method")
    failed, absent = (str(each.message) for each in caught)
    assert re.match("8 of the 20 tasks failed.*at max_k 10.*it broke", failed)
    assert "no rows" in absent and "(mrqae, max_k 2)" in absent
    assert len(marks(figure.axes[0])) == 3


def test_a_result_may_be_the_horizontal_axis_of_the_callers_panel(swept):
    panel = Figure().subplots()
    figure = studies.plot(swept, "oracle_calls", "error", by="method", where=CALL, ax=panel)
    drawn = [x for line in panel.lines if line.get_marker() != "None" for x in line.get_xdata()]
    assert drawn == [g["oracle_calls"].median() for g in groups(swept)]
    assert figure is panel.figure and panel.get_legend()
    with pytest.raises(InputError, match="a list of 2 axes"):
        studies.plot(swept, "max_k", "error", facet="payoff", ax=panel)


def test_rates_of_noise_lie_by_their_size_and_none_comes_first(swept):
    frame = studies.load(swept).query("payoff == 'call' and method == 'mrqae'")
    names = {2: "depolarizing:1e-2", 10: "depolarizing:1e-4"}
    frame = frame.assign(max_k=[names.get(each) for each in frame["max_k"]])
    frame = frame.rename(columns={"max_k": "noise"}).assign(
        definition=frame["definition"].str.replace("max_k", "noise")
    )
    (panel,) = studies.plot(frame, "noise", "bias").axes
    ticks = sorted((tick.get_position()[0], tick.get_text()) for tick in panel.get_xticklabels())
    assert ticks[1:] == [(1e-4, "1e-4"), (1e-2, "1e-2")] and ticks[0][1] == "none"
    assert panel.get_xscale() == "log"


def test_a_figure_is_vector_fits_a_column_and_keeps_text_as_text(swept, tmp_path):
    frame = studies.load(swept)
    frame["method"] = frame["method"].map({"mrqae": r"_$\x^{$", "bayesian": "long " * 30})
    out = tmp_path / "figure.pdf"
    frame = frame.drop(columns="method_used")
    figure = studies.plot(frame, "max_k", "error", by="method", facet="payoff", output=out)
    content = out.read_bytes()
    assert (
        b"/FontFile2" in content and b"/Type3" not in content and b"/Subtype /Image" not in content
    )
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1]) <= 3.4 * 72
    assert figure.get_tightbbox().width <= 3.4 and legend(figure)[1].count("long") == 30


@pytest.mark.parametrize("suffix", ["pdf", "svg", "png"])
def test_only_a_figure_of_qamcs_is_written_over(swept, tmp_path, suffix):
    out = tmp_path / f"figure.{suffix}"
    asked = {"x": "max_k", "y": "shots", "where": CALL | {"method": "mrqae"}, "output": out}
    Figure(figsize=(1, 1)).savefig(out)
    theirs = out.read_bytes()
    with pytest.raises(InputError, match="left alone"):
        studies.plot(swept, **asked)
    assert out.read_bytes() == theirs
    out.unlink()
    studies.plot(swept, **asked)
    studies.plot(swept, **asked)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--x max_k --y coverge", "did you mean 'coverage'"),
        ("--x max_k --y error --by metod", "did you mean 'method'"),
        ("--x max_k --y guarantee", "must hold numbers"),
        ("--x max_k --y t_count", "empty in every row"),
        ("--x max_k --y error --by max_k", "in both --x and --by"),
        ("--x max_k --y error --where max_k=3", "choose from 2, 10, none"),
        ("--x max_k --y error --where max_k", "must be NAME=VALUE"),
        ("--x max_k --y error --pool qubits", "--pool has no effect"),
        ("--x max_k --y error --by seed", "would make 48 lines"),
        ("--x max_k --y error --width 0", "--width must be"),
    ],
)
def test_a_wrong_request_is_explained(swept, cli, tmp_path, flags, message):
    status, _, err = cli("study plot", swept, *flags.split(), "--output", tmp_path / "a.pdf")
    assert status == 2 and message in " ".join(err.split()) and not [*tmp_path.iterdir()]


def test_a_study_runs_without_the_library_that_draws():
    code = (
        "import sys, qamc.cli.study; assert 'matplotlib' not in sys.modules; import qamc;"
        "qamc.studies.run({'base': {'qubits': 1}}, workers=1); assert 'seaborn' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)


def test_no_line_joins_the_rows_of_an_edited_part_and_a_variant_is_named(swept):
    frame = studies.load(swept).query("payoff == 'call' and method == 'mrqae' and max_k in (2, 10)")
    frame = frame.assign(
        definition=[
            text.replace(
                '"options":{', f'"options":{{"variant":"staged","plugin":"a.py@{cap:012.0f}",'
            )
            for text, cap in zip(frame["definition"], frame["max_k"], strict=True)
        ]
    )
    with pytest.warns(UserWarning, match="different code of your own|no rows"):
        figure = studies.plot(frame, "max_k", "error", by="method")
    assert legend(figure) == [f"mrqae, staged, plugin a.py@{cap:012}" for cap in (2, 10)]
