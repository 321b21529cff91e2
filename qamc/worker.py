"""Setting up a study's worker process. It imports nothing heavy, so that this happens first."""

import os
import signal
import threading
from contextlib import suppress

import psutil  # type: ignore[import-untyped]

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def follow(driver: int) -> None:
    """Leave Ctrl-C to the driver, and end when it does, even if it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(driver,), daemon=True).start()


def _end_with(driver: int) -> None:
    # On POSIX an orphan gets a new parent at once, while the driver lingers until it is reaped. On
    # Windows the parent's id never changes, and only waiting on the process shows its end.
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(driver)
        while os.name != "posix" or os.getppid() == driver:
            with suppress(psutil.TimeoutExpired):
                process.wait(0.2)
                break
    os._exit(1)
