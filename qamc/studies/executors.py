"""Running tasks here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any

import loky

from qamc import worker
from qamc.errors import InputError, QamcError
from qamc.studies.tasks import Task, execute, failure

Outcome = tuple[Task, dict[str, Any]]
Outcomes = Generator[Outcome, None, None]
_QUEUED_PER_WORKER = 4


def locally(tasks: Iterator[Task], workers: int) -> Outcomes:
    """One worker means this process."""
    if workers == 1:
        yield from ((task, execute(task)) for task in tasks)
        return
    while suspects := (yield from _until_a_crash(tasks, workers, _QUEUED_PER_WORKER * workers)):
        # A crash takes the whole pool with it. One at a time shows which task, if any, is to blame.
        remaining = iter(suspects)
        while culprits := (yield from _until_a_crash(remaining, 1, 1)):
            yield (
                culprits[0],
                failure(QamcError("its worker process died, perhaps for lack of memory")),
            )


def _until_a_crash(
    tasks: Iterator[Task], workers: int, window: int
) -> Generator[Outcome, None, list[Task]]:
    """Yields outcomes, and returns the tasks that were in flight if a worker died."""
    # loky starts workers afresh, so they inherit no lock, and need no __main__ guard in a script.
    pool = loky.ProcessPoolExecutor(
        workers, initializer=worker.follow, initargs=(os.getpid(),), env=worker.ONE_THREAD
    )
    pending: list[Task] = []
    try:
        for task, future in _windowed(pool, tasks, window, pending):
            outcome = future.result()
            pending.remove(task)
            yield task, outcome
    except loky.BrokenProcessPool:
        return pending
    finally:
        pool.shutdown(kill_workers=True)
    return []


def on_dask(tasks: Iterator[Task], client: Any) -> Outcomes:
    """Dask reruns the tasks of a worker that dies, and gives up on one that kills several."""
    from distributed import KilledWorker

    window = max(_QUEUED_PER_WORKER * sum(client.nthreads().values()), 256)
    executor, pending = client.get_executor(pure=False), list[Task]()
    try:
        for task, future in _windowed(executor, tasks, window, pending, _execute_on_one_thread):
            pending.remove(task)
            try:
                yield task, future.result()
            except KilledWorker as error:
                yield task, failure(error)
    except (CancelledError, Exception) as error:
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


def _execute_on_one_thread(task: Task) -> dict[str, Any]:
    # The pipeline limits BLAS itself, and qsim reads this on each call.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    return execute(task)


def _windowed(
    executor: Executor, tasks: Iterator[Task], window: int, pending: list[Task], run: Any = execute
) -> Iterator[tuple[Task, Future[dict[str, Any]]]]:
    """Futures as they finish, with few submitted at a time so that memory stays flat."""
    running: dict[Future[dict[str, Any]], Task] = {}
    while True:
        for task in islice(tasks, window - len(running)):
            pending.append(task)
            running[executor.submit(run, task)] = task
        if not running:
            return
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future
