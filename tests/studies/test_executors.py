import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
from distributed import Client, KilledWorker, LocalCluster

from qamc import studies
from qamc.studies.code import Code
from qamc.studies.executors import locally, on_dask
from qamc.studies.running import Study
from qamc.studies.tasks import Task, tasks
from tests.shared import ROOT
from tests.support.studies import LOOPBACK, SMALL, settled


class Fatal(Task):
    @property
    def seed(self):
        os._exit(1)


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


def test_dask_gives_the_same_rows_though_a_worker_is_killed(long_study, tmp_path, cli):
    (spec, expected), out = long_study, tmp_path / "results.csv"
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=tmp_path, **LOOPBACK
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
    assert (status, printed.splitlines()[0]) == (0, "200 tasks: 7 run now, 193 already done")
    pd.testing.assert_frame_equal(settled(studies.load(out)), expected)


def test_a_malformed_scheduler_address_is_one_message(cli, tmp_path):
    spec = ROOT / "examples" / "studies" / "gates.toml"
    status, _, err = cli("study run --scheduler nonsense://", spec, "--out", tmp_path / "out.csv")
    assert status == 2
    assert "--scheduler nonsense:// cannot be reached" in err


def test_a_task_that_kills_its_worker_fails_alone():
    study = Study.of(SMALL)
    first, *rest = tasks(study.spec, study.configurations, Code())
    doomed = iter([Fatal(first.definition, first.folder), *rest])
    outcomes = {task.id: outcome for task, outcome in locally(doomed, 2)}
    assert "died" in outcomes.pop(first.id)["reason"]
    assert [outcome["status"] for outcome in outcomes.values()] == ["ok"] * 7


def test_on_dask_the_tasks_beside_a_fatal_one_are_rerun_alone():
    study = Study.of(SMALL)
    first, *rest = tasks(study.spec, study.configurations, Code())
    doomed = iter([Fatal(first.definition, first.folder), *rest])
    outcomes = {task.id: outcome for task, outcome in on_dask(doomed, Cluster())}
    assert "died" in outcomes.pop(first.id)["reason"]
    assert [outcome["status"] for outcome in outcomes.values()] == ["ok"] * 7


def test_a_worker_ends_with_its_driver_where_the_parents_id_never_changes():
    """As on Windows. The driver is a sibling here, so that nothing but its end can be seen."""
    program = (
        "import os, sys; from qamc import worker; os.name = 'nt'; driver = int(sys.argv[1]); "
        "os.getppid = lambda: driver; worker.follow(driver); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([sys.executable, "-c", "input()"], **pipes) as driver,
        subprocess.Popen([sys.executable, "-c", program, str(driver.pid)], **pipes) as worker,
    ):
        assert worker.stdout.readline() and worker.poll() is None
        driver.kill()
        driver.wait()
        assert worker.wait(timeout=60) == 1
