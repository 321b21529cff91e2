"""Running tasks here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import os
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any

import loky

from qamc import worker
from qamc.errors import InputError, QamcError
from qamc.studies.tasks import Task, execute, failure

Outcome = tuple[Task, dict[str, Any]]
Outcomes = Generator[Outcome, None, None]
_QUICK_SECONDS, _QUICK_BATCH = 0.05, 8
_DIED = failure(QamcError("its worker process died, perhaps for lack of memory"))


def locally(tasks: Iterator[Task], workers: int) -> Outcomes:
    """One worker means this process."""
    if workers == 1:
        yield from ((task, execute(task)) for task in tasks)
        return
    while suspects := (yield from _until_a_crash(tasks, workers)):
        # A crash takes the whole pool with it. One at a time shows which task, if any, is to blame.
        remaining = iter(suspects)
        while culprits := (yield from _until_a_crash(remaining, workers=1)):
            yield culprits[0], _DIED


def _until_a_crash(tasks: Iterator[Task], workers: int) -> Generator[Outcome, None, list[Task]]:
    """Yields outcomes, and returns the tasks that were in flight if a worker died."""
    # A worker that has grown, as path circuits make it, is replaced. That loses nothing.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
    # loky starts workers afresh, so they inherit no lock, and need no __main__ guard in a script.
    pool = loky.ProcessPoolExecutor(
        workers, initializer=worker.follow, initargs=(os.getpid(),), env=worker.ONE_THREAD
    )
    pending: dict[str, Task] = {}
    size = 1

    def batches() -> Iterator[list[Task]]:
        while batch := list(islice(tasks, size)):
            pending.update((task.id, task) for task in batch)
            yield batch

    try:
        for batch, future in _windowed(pool, batches(), 2 * workers - 1):
            outcomes = future.result()
            for task, outcome in zip(batch, outcomes, strict=True):
                yield pending.pop(task.id), outcome
            # Handing over a task costs a millisecond or two, so quick ones travel together.
            slowest = max(outcome.get("seconds", 1) for outcome in outcomes)
            size = 1 if workers == 1 or slowest > _QUICK_SECONDS else _QUICK_BATCH
    except loky.BrokenProcessPool:
        return list(pending.values())
    finally:
        pool.shutdown(kill_workers=True)
    return []


def on_dask(tasks: Iterator[Task], client: Any) -> Outcomes:
    """Dask reruns the tasks of a worker that dies, and gives up on those that see several die."""
    from distributed import KilledWorker

    window = max(4 * sum(client.nthreads().values()), 256)
    executor = client.get_executor(pure=False)
    try:
        suspects = []
        for (task,), future in _windowed(executor, ([task] for task in tasks), window):
            try:
                yield task, future.result()[0]
            except KilledWorker:
                suspects.append(task)
        # Most of them only shared a worker with the task that is to blame.
        for (task,), future in _windowed(executor, ([task] for task in suspects), window=1):
            try:
                yield task, future.result()[0]
            except KilledWorker:
                yield task, _DIED
    except Exception as error:
        raise QamcError(
            f"the Dask cluster failed ({type(error).__name__}: {error}). Check that it is up, with "
            "this version of qamc, and run again to continue"
        ) from error
    finally:
        executor.shutdown(wait=False)


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of a running scheduler. A client listens on no port."""
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise InputError(
            "--scheduler needs the 'dask' extra: run `pip install distributed`"
        ) from None
    try:
        # A client given a malformed address is left half built, and complains when collected.
        resolve_address(address)
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address} cannot be reached: {error}") from None
    with client:
        yield client


def _execute_in_worker(batch: list[Task]) -> list[dict[str, Any]]:
    # The pipeline limits BLAS itself, and qsim reads this on each call.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    return [execute(task) for task in batch]


def _windowed(
    executor: Executor, batches: Iterator[list[Task]], window: int
) -> Iterator[tuple[list[Task], Future[list[dict[str, Any]]]]]:
    """Futures as they finish, with few submitted at a time so that memory stays flat."""
    running: dict[Future[list[dict[str, Any]]], list[Task]] = {}
    while True:
        for batch in islice(batches, window - len(running)):
            running[executor.submit(_execute_in_worker, batch)] = batch
        if not running:
            return
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future
