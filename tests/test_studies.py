import csv
import errno
import os
import pickle
import resource
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import portalocker
import psutil
import pytest
from distributed import Client, KilledWorker, LocalCluster

import qamc
from qamc import studies
from qamc.studies.executors import locally, on_dask
from qamc.studies.running import Study
from qamc.studies.tasks import Task, tasks
from tests.support import ROOT

SMALL = {
    "repetitions": 2,
    "seed": 3,
    "base": {"qubits": 2},
    "sweep": {"epsilon": [1e-2, 1e-3], "method": ["mrqae", "iqae"]},
}
LONG = "repetitions = 200\n[base]\nqubits = 2\n[sweep]\nepsilon = [1e-3, 1e-5]\n"
LABELS = ["<script>document.title='ran'</script>", "=1+1", "$x^{$", "'quoted\nline"]


def settled(frame):
    """What must not depend on order, workers or interruptions."""
    return frame.drop(columns="seconds").sort_values("task", ignore_index=True)


def line_count(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def long_study(tmp_path_factory):
    spec = tmp_path_factory.mktemp("study") / "spec.toml"
    spec.write_text(LONG)
    return spec, settled(studies.run(spec, workers=1))


def start(spec, out, *more, **options):
    command = [sys.executable, "-m", "qamc", "study", "run", spec, "--out", out, *more]
    return subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )


def assert_rerun_completes(long_study, out):
    spec, expected = long_study
    assert 1 < line_count(out) <= len(expected)
    pd.testing.assert_frame_equal(settled(studies.run(spec, out, workers=1)), expected)
    assert line_count(out) == len(expected) + 1


def test_a_row_is_what_price_gives_for_its_seed():
    frame = studies.run(SMALL, workers=1)
    assert len(frame) == frame["seed"].nunique() == 8
    for row in frame.itertuples():
        result = qamc.price(qubits=2, epsilon=row.epsilon, method=row.method, seed=row.seed)
        assert (row.price, row.oracle_calls, row.depth) == (
            result.price,
            result.oracle_calls,
            max(r.depth for r in result.rounds),
        )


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


def test_a_row_torn_at_any_byte_is_redone(tmp_path):
    out, study = (
        tmp_path / "results.csv",
        Study.of({"repetitions": 2, "base": {"volatility": 0, "label": "é"}}),
    )
    study.complete(out, 1)
    whole, expected = out.read_bytes(), settled(studies.load(out))
    for cut in [*range(0, len(whole), 23), *range(len(whole) - 4, len(whole))]:
        out.write_bytes(whole[:cut])
        study.complete(out, 1)
        pd.testing.assert_frame_equal(settled(studies.load(out)), expected)
        assert line_count(out) == 3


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


def test_a_full_disk_is_a_clear_error_and_loses_nothing(long_study, tmp_path):
    out = tmp_path / "results.csv"
    limit = (20_000, 20_000)
    driver = start(
        long_study[0],
        out,
        "--workers",
        "1",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit),
    )
    assert "free some disk space" in driver.communicate(timeout=120)[1]
    assert driver.returncode == 2
    assert out.read_bytes().endswith(b"\n")
    assert_rerun_completes(long_study, out)


def test_dask_gives_the_same_rows_though_a_worker_is_killed(long_study, tmp_path, cli):
    (spec, expected), out = long_study, tmp_path / "results.csv"
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=tmp_path, **loopback
        ) as cluster,
        Client(cluster) as client,
    ):
        victim, _ = client.run(os.getpid).values()

        def kill_at_twenty(done, total):
            if done == 20:
                os.kill(victim, signal.SIGKILL)

        found = studies.run(spec, out, client=client, on_progress=kill_at_twenty)
        pd.testing.assert_frame_equal(settled(found), expected)
        assert victim not in client.run(os.getpid).values()
        out.write_text("".join(out.read_text().splitlines(keepends=True)[:-7]))
        status, printed, _ = cli(
            "study run", spec, "--out", out, "--scheduler", cluster.scheduler_address
        )
    assert (status, printed.splitlines()[0]) == (0, "400 tasks: 7 run now, 393 already done")
    pd.testing.assert_frame_equal(settled(studies.load(out)), expected)


def test_a_malformed_scheduler_address_is_one_message(cli, tmp_path):
    spec = ROOT / "examples" / "studies" / "gates.toml"
    status, _, err = cli("study run --scheduler nonsense://", spec, "--out", tmp_path / "out.csv")
    assert status == 2
    assert "--scheduler nonsense:// cannot be reached" in err


class Fatal(Task):
    @property
    def seed(self):
        os._exit(1)


def test_a_task_that_kills_its_worker_fails_alone():
    study = Study.of(SMALL)
    first, *rest = tasks(study.spec, study.configurations)
    doomed = iter([Fatal(first.definition, first.folder), *rest])
    outcomes = {task.id: outcome for task, outcome in locally(doomed, 2)}
    assert "died" in outcomes.pop(first.id)["reason"]
    assert [outcome["status"] for outcome in outcomes.values()] == ["ok"] * 7


class Cluster(ThreadPoolExecutor):
    """As Dask does, it fails every task that was in flight beside the one that kills workers."""

    def __init__(self):
        super().__init__(1)
        self.in_flight = []

    def nthreads(self):
        return {"worker": 1}

    def get_executor(self, pure):
        return self

    def submit(self, function, batch):
        self.in_flight = [pair for pair in self.in_flight if not pair[1].done()]
        sent = pickle.dumps(batch)
        assert b"pathlib" not in sent

        def run():
            time.sleep(0.05)
            if any(isinstance(task, Fatal) for task in flying + batch):
                raise KilledWorker("task", None, 3)
            return function(pickle.loads(sent))

        flying = [tasks[0] for tasks, _ in self.in_flight]
        self.in_flight.append((batch, super().submit(run)))
        return self.in_flight[-1][1]


def test_on_dask_the_tasks_beside_a_fatal_one_are_rerun_alone():
    study = Study.of(SMALL)
    first, *rest = tasks(study.spec, study.configurations)
    doomed = iter([Fatal(first.definition, first.folder), *rest])
    outcomes = {task.id: outcome for task, outcome in on_dask(doomed, Cluster())}
    assert "died" in outcomes.pop(first.id)["reason"]
    assert [outcome["status"] for outcome in outcomes.values()] == ["ok"] * 7


def test_a_file_system_without_locks_is_used_with_a_warning(cli, tmp_path, monkeypatch):
    def no_locks(*_):
        raise portalocker.LockException(OSError(errno.ENOLCK, "No locks available"))

    monkeypatch.setattr(portalocker, "lock", no_locks)
    (spec := tmp_path / "spec.toml").write_text("[base]\nqubits = 1\n")
    status, _, err = cli("study run", spec, "--out", tmp_path / "results.csv")
    assert (status, "has no locks" in err, "another run" in err) == (0, True, False)
    with pytest.warns(UserWarning, match="has no locks"):
        assert len(studies.run(spec, tmp_path / "results.csv")) == 1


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


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("repetition = 2", "did you mean 'repetitions'"),
        ("[base]\nvolatilty = 0.2", "did you mean 'volatility'"),
        ("[sweep]\nepsilon = 0.1", "must be a list"),
        ("[sweep]\nepsilon = []", "must be a list"),
        ("[sweep]\nvolatility = [0.1, 0.2, -1]", "at volatility = -1"),
        ("[sweep]\nnoise = ['readout:0.1', 'radout:0.1']", "unknown noise model"),
        ("[base]\nq = 3\n[sweep]\nmethod = ['iqae', 'qpe']", "--q has no effect"),
        ("[base]\nk = 3", 'command = "resources"'),
        ("[base]\nstrike = 2025-01-01", "--strike must be a number"),
        ("epsilon = 0.1", "under [base]"),
        ("repetitions = 0", "repetitions must be"),
        ("format = 2", "format is 2"),
        ("[base", "not valid TOML"),
        ("", "is empty"),
    ],
)
def test_the_whole_spec_is_checked_first(cli, tmp_path, text, words):
    (tmp_path / "spec.toml").write_text(text)
    status, _, err = cli("study run", tmp_path / "spec.toml", "--out", tmp_path / "results.csv")
    assert status == 2
    assert words in err
    assert not (tmp_path / "results.csv").exists()


def test_an_option_is_left_out_where_it_has_no_effect():
    frame = studies.run({"sweep": {"method": ["mrqae", "iqae"], "q": np.array([2, 3])}}, workers=1)
    assert frame[["method", "q"]].fillna(0).to_numpy().tolist() == [
        ["mrqae", 2],
        ["mrqae", 3],
        ["iqae", 0],
    ]


def test_a_changed_input_file_makes_new_tasks(tmp_path):
    (tmp_path / "spec.toml").write_text('[base]\ndistribution = "values.csv"\nrate = 0\n')
    for value in (3, 5):
        (tmp_path / "values.csv").write_text(f"value\n{value}\n")
        assert studies.run(tmp_path / "spec.toml", tmp_path / "results.csv")["price"].tolist() == [
            value - 1
        ]


@pytest.mark.parametrize(
    "content", [b"name,amount\nrent,900\n", b"notes with no newline", b"\n", b"\xff\xfe\x00"]
)
def test_a_file_that_is_not_ours_is_left_alone(tmp_path, content):
    theirs = tmp_path / "theirs"
    theirs.write_bytes(content)
    with pytest.raises(qamc.InputError, match="left alone"):
        studies.run(SMALL, theirs)
    with pytest.raises(qamc.InputError, match="left alone"):
        studies.report(studies.run({"base": {"qubits": 1}}), theirs)
    assert theirs.read_bytes() == content


@pytest.mark.parametrize(
    ("old", "new", "words"), [(b"\n1,", b"\n2,", "newer qamc"), (b",ok,", b",", "row 2 is damaged")]
)
def test_a_newer_or_damaged_file_is_refused_untouched(tmp_path, old, new, words):
    out = tmp_path / "results.csv"
    studies.run(SMALL, out, workers=1)
    out.write_bytes(changed := out.read_bytes().replace(old, new, 1))
    for attempt in (lambda: studies.run(SMALL, out), lambda: studies.load(out)):
        with pytest.raises(qamc.InputError, match=words):
            attempt()
    assert out.read_bytes() == changed


def test_format_1_files_still_open_and_resume(tmp_path):
    stored = ROOT / "tests" / "stored"
    out = shutil.copy(stored / "results-1.csv", tmp_path)
    assert Study.of(stored / "spec-1.toml").complete(out).ran == 0
    with open(out, newline="") as file:
        assert studies.load(out)["price"].tolist() == [
            float(row["price"]) for row in csv.DictReader(file)
        ]


@pytest.mark.parametrize(
    ("name", "plots"),
    [
        ("backends", {"calls", "coverage", "size", "time"}),
        ("gates", {"size"}),
        ("noise", {"calls", "coverage", "size", "bias", "time"}),
    ],
)
def test_the_example_specs_run_and_report(cli, tmp_path, name, plots):
    out = tmp_path / "results.csv"
    assert (
        cli(
            "study run",
            ROOT / "examples" / "studies" / f"{name}.toml",
            "--out",
            out,
            "--workers",
            1,
        )[0]
        == 0
    )
    assert (
        cli(
            "study report",
            out,
            "--out",
            tmp_path / "report.html",
            "--plots",
            tmp_path,
            "--format",
            "pdf",
        )[0]
        == 0
    )
    assert {path.stem for path in tmp_path.glob("*.pdf")} == plots
    assert (tmp_path / "report.html").read_text().count('src="data:') == len(plots)


def test_the_quick_paper_study_shows_the_papers_findings(cli, tmp_path):
    assert cli("study paper --quick --workers 1 --out", tmp_path)[0] == 0
    assert len(list(tmp_path.glob("*.png"))) == 6
    frame = studies.load(tmp_path / "results.csv")
    naive = frame["sign"] == "absolute"
    assert frame[naive]["price_error"].min() > 1
    assert frame[~naive]["covered"].mean() > 0.95


@pytest.fixture
def labelled(tmp_path):
    out = tmp_path / "results.csv"
    frame = studies.run(
        {"repetitions": 2, "base": {"qubits": 1}, "sweep": {"label": LABELS}}, out, workers=1
    )
    return frame, out, studies.report(out, tmp_path / "report.html")[0]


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
