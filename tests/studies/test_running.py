import os
import shutil
import signal
import time
import tomllib

import pandas as pd
import psutil
import pytest

import qamc
from qamc import studies
from qamc.studies.running import Study
from tests.shared import ROOT
from tests.support import needs_qsim
from tests.support.studies import SMALL, assert_rerun_completes, line_count, settled, start


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_rows_do_not_depend_on_order_or_workers():
    reordered = {**SMALL, "sweep": {"method": ["iqae", "mrqae"], "epsilon": ["1e-3", 0.01]}}
    one, two = settled(studies.run(SMALL, workers=1)), settled(studies.run(reordered, workers=2))
    pd.testing.assert_frame_equal(one, two)
    assert not set(one["seed"]) & set(studies.run({**SMALL, "seed": 4}, workers=1)["seed"])


def test_a_rerun_does_only_what_is_missing(tmp_path):
    out = tmp_path / "results.csv"
    studies.run(SMALL, out, workers=1)
    before = out.read_bytes()
    assert Study.of(SMALL).complete(out, 1).ran == 0
    assert Study.of({**SMALL, "repetitions": 3}).complete(out, 1).ran == 4
    assert studies.run({"base": {"strike": 1.2}}, out)["strike"].tolist() == [1.2]
    assert out.read_bytes().startswith(before)


@pytest.mark.parametrize("how", ["SIGKILL", "Ctrl-C"])
def test_a_stopped_run_resumes_to_the_same_rows(long_study, tmp_path, how):
    out = tmp_path / "results.csv"
    # A shell starts background jobs with Ctrl-C ignored, and the child would inherit that.
    driver = start(
        long_study[0],
        out,
        "--workers",
        "2",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: line_count(out) > 5)
    driver.send_signal(signal.SIGSTOP)
    children = psutil.Process(driver.pid).children()
    with pytest.raises(qamc.InputError, match="another run has locked"):
        studies.run(long_study[0], out)
    if how == "SIGKILL":
        driver.kill()
    else:
        os.killpg(driver.pid, signal.SIGINT)
        driver.send_signal(signal.SIGCONT)
    errors = driver.communicate(timeout=60)[1]
    assert driver.returncode == (-9 if how == "SIGKILL" else 130)
    assert "Traceback" not in errors
    wait_until(
        lambda: not any(c.is_running() and c.status() != psutil.STATUS_ZOMBIE for c in children)
    )
    assert_rerun_completes(long_study, out)


@needs_qsim
def test_a_failed_task_is_recorded_and_the_rest_go_on(cli, tmp_path):
    spec, out = tmp_path / "spec.toml", tmp_path / "results.csv"
    spec.write_text('[base]\nbackend = "qsim"\n[sweep]\nepsilon = [1e-9, 1e-2]\n')
    for more, lines in ([], 3), ([], 3), (["--retry-failed"], 4):
        status, _, err = cli("study run", spec, "--out", out, "--workers", 1, *more)
        assert (status, line_count(out)) == (1, lines)
        assert "1 of the tasks failed" in err
    frame = studies.load(out)
    assert frame["status"].tolist() == ["failed", "ok"]
    assert "finer than qsim" in frame["reason"][0]
    assert "finer than qsim" in studies.report(out, tmp_path / "report.html")[0].read_text()


@pytest.mark.parametrize("name", ["prices", "gates", "paired"])
def test_a_study_from_1_4_resumes_and_rows_of_two_versions_are_told_apart(
    tmp_path, monkeypatch, name
):
    shutil.copytree(ROOT / "tests/stored/1.4.0/studies", tmp_path, dirs_exist_ok=True)
    spec, out = tomllib.loads((tmp_path / f"{name}.toml").read_text()), tmp_path / f"{name}.csv"
    before, written = out.read_bytes(), pd.read_csv(out)
    counts = Study.of(spec).complete(out)
    assert (counts.ran, counts.warnings, out.read_bytes()) == (0, (), before)
    assert "qamc_version" not in studies.load(out).attrs["options"]
    monkeypatch.setattr("qamc.studies.tasks.__version__", "9.0.0")
    with pytest.warns(UserWarning, match=rf"versions of qamc \({len(written)} by 1.4.0, \d+ by 9"):
        frame = studies.run(spec | {"repetitions": 3}, out, workers=1)
    assert "qamc_version" in frame.attrs["options"]
    old = frame[frame["qamc_version"] == "1.4.0"]
    assert old["oracle_calls"].tolist() == written["oracle_calls"].tolist()
    if name == "prices":
        assert old["robust"].tolist() == [False] * 4 + [True] * 2
    elif name == "paired":
        assert studies.run(spec, workers=1)["seed"].tolist() == written["seed"].tolist()
    else:
        assert frame["loader_calls"].notna().equals(frame["qamc_version"] == "9.0.0")
