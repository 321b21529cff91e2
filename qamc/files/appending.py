"""Files that only grow, a line at a time, and that a killed run must leave readable."""

from __future__ import annotations

import os
from contextlib import suppress
from io import FileIO
from pathlib import Path

import portalocker

from qamc.errors import InputError, StorageError
from qamc.files.text import PathLike


def open_to_append(path: PathLike) -> FileIO:
    try:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        return FileIO(path, "a+")
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}") from None


def lock(file: FileIO, path: PathLike, flag: str) -> bool:
    """False if the file system has no locks. `flag` is the option that names the file."""
    try:
        # The operating system drops the lock with the process, so it is never stale.
        portalocker.lock(file, portalocker.LOCK_EX | portalocker.LOCK_NB)
    except portalocker.AlreadyLocked:
        raise InputError(
            f"another run has locked {path}: wait for it, or use another {flag}"
        ) from None
    except portalocker.LockException:
        return False
    return True


def append(file: FileIO, path: PathLike, text: str, *, sync: bool = False) -> None:
    """Unbuffered, so a killed run loses no finished line; a failed write is taken back.

    With `sync`, it also outlasts a loss of power.
    """
    size, data = os.fstat(file.fileno()).st_size, text.encode(errors="replace")
    try:
        while data:
            data = data[file.write(data) :]
        if sync:
            os.fsync(file.fileno())
    except OSError as error:
        with suppress(OSError):
            file.truncate(size)
        raise StorageError(
            f"cannot write {path}: {error.strerror}. The rows so far are safe: "
            "free some disk space and run again to continue"
        ) from None
