import csv
import io
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from qamc import InputError, studies

LABELS = [r"[a] 5% & $x_1^{2}$ #~\input{no}", "=1+1 | <b>*ε*</b>\n--x"]


@pytest.fixture
def labelled(swept):
    frame = studies.load(swept).query("method == 'mrqae' and max_k == 2")
    return frame.assign(label=np.where(frame["payoff"] == "call", *LABELS))


def test_the_cells_are_what_pandas_and_scipy_make_of_the_rows(swept):
    text = studies.table(swept, "method,payoff", "max_k", "oracle_calls,bias,rmse", "csv")
    found = pd.read_csv(io.StringIO(text), index_col=[0, 1])
    for key, rows in pd.read_csv(swept).query("max_k in (10, '10')").groupby(["method", "payoff"]):
        row, errors = found.loc[key], rows["price_error"]
        assert row["oracle_calls, max_k 10"] == rows["oracle_calls"].median()
        assert row["oracle_calls, max_k 10 high"] == rows["oracle_calls"].quantile(0.75)
        ends = row[["bias, max_k 10 low", "bias, max_k 10 high"]].tolist()
        assert ends == pytest.approx(stats.ttest_1samp(errors, 0).confidence_interval())
        assert row["rmse, max_k 10"] == pytest.approx(np.linalg.norm(errors) / 2)
    assert found["tasks_done"].tolist() == [12] * 4


def test_a_setting_that_was_not_named_gets_its_own_rows(swept, cli):
    status, out, err = cli(
        "study table", swept, *["--rows", "method", "--columns", "max_k", "--values", "coverage"]
    )
    header = [cell.strip() for cell in out.splitlines()[0].split("|")[1:-1]]
    assert status == 0 and header == ["method", "payoff", "max_k 2", "max_k 10", "max_k none"]
    assert "also differ in payoff" in err and "1.00 [0.40, 1.00]" in out and "Clopper" in out


def test_failed_and_absent_cells_say_so_and_a_repeated_task_counts_once(swept):
    frame = studies.load(swept).query("payoff == 'call' and not (method == 'mrqae' and max_k == 2)")
    is_lost = (frame["max_k"] == 10) & ((frame["method"] == "mrqae") | (frame["repetition"] == 0))
    frame = frame.assign(status=np.where(is_lost, "failed", "ok"))
    with pytest.warns(UserWarning, match="5 of the 20 tasks failed|no rows"):
        text = studies.table(pd.concat([frame, frame]), "method", "max_k", "shots", bands=False)
    bayesian, mrqae = ([c.strip() for c in line.split("|")] for line in text.splitlines()[2:4])
    assert bayesian[3].endswith("(1 failed)") and mrqae[2:4] == ["–", "failed"]
    assert "3 to 4 tasks" in text


def test_pooled_tasks_that_share_seeds_are_told_of(swept):
    frame = studies.load(swept).assign(seed=lambda rows: rows["repetition"])
    with pytest.warns(UserWarning, match="share a seed"):
        studies.table(frame, "method", "max_k", "coverage", pool="payoff")


def test_text_stays_text_in_csv_and_markdown(labelled):
    lines = list(csv.reader(io.StringIO(studies.table(labelled, "label", None, "bias", "csv"))))
    assert [line[0] for line in lines[1:]] == ["'=1+1 | <b>*ε*</b> --x", LABELS[0]]
    lines = studies.table(labelled, "label", None, "bias").splitlines()[:4]
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in lines} == {3}
    assert r"\<b\>\*ε\*" in lines[2]


def test_text_stays_text_in_latex(labelled):
    text = studies.table(labelled, "label", None, "bias", "latex")
    assert r"{}[a] 5\% \& \$x\_1\textasciicircum{}\{2\}\$ \#" in text and r"\input" not in text


@pytest.mark.skipif(not all(map(shutil.which, ["pdflatex", "pdftotext"])), reason="needs LaTeX")
def test_latex_sets_the_table(labelled, tmp_path):
    small = labelled.assign(price_error=-1.5e-7)
    studies.table(small, "label", "method", "bias,coverage", output=tmp_path / "table.tex")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    )
    for command in ("pdflatex -interaction=nonstopmode paper.tex", "pdftotext -layout paper.pdf"):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True, timeout=60)
    shown = (tmp_path / "paper.txt").read_text()
    assert all(each in shown for each in ("[a] 5% &", "| <b>*ε*</b> --x", "−1.5 × 10−7"))


@pytest.mark.parametrize("name", ["table.tex", "table.md", "table.csv"])
def test_only_a_table_as_qamc_wrote_it_is_written_over(swept, tmp_path, name):
    out = tmp_path / name
    studies.table(swept, values="error", output=out)
    text = studies.table(swept, values="shots", output=out)
    assert out.read_text(encoding="utf-8") == text and "shots" in text
    out.write_text("mine\n" + text, encoding="utf-8")
    with pytest.raises(InputError, match="left alone"):
        studies.table(swept, values="error", output=out)


def test_the_results_are_never_written_over(swept, tmp_path):
    before, link = swept.read_bytes(), tmp_path / "link.csv"
    link.symlink_to(swept)
    for results, message in ((swept, "is the results file"), (studies.load(swept), "left alone")):
        with pytest.raises(InputError, match=message):
            studies.table(results, values="error", output=link)
    assert swept.read_bytes() == before


def test_a_format_is_known_and_agrees_with_the_files_name(swept, tmp_path):
    with pytest.raises(InputError, match="did you mean 'latex'"):
        studies.table(swept, values="error", format="late")
    with pytest.raises(InputError, match="is named as latex"):
        studies.table(swept, values="error", format="csv", output=tmp_path / "a.tex")


def test_to_assume_no_noise_is_not_to_leave_the_option_out(swept):
    old = studies.load(swept).query("payoff == 'call' and method == 'mrqae' and max_k == 2")
    said = old["definition"].str.replace('"options":{', '"options":{"assume_noise":"none",')
    text = studies.table(
        pd.concat([old, old.assign(definition=said)]), values="shots", format="csv"
    )
    assert [line.split(",")[0] for line in text.split("\n")[:3]] == [
        "assume_noise",
        "none",
        "default",
    ]
