"""Files that only grow, a line at a time, and that a killed run must leave readable."""

from __future__ import annotations

import errno
import os
import sys
from contextlib import suppress
from io import FileIO
from pathlib import Path

import portalocker

from qamc.errors import InputError, StorageError
from qamc.files.streams import is_stream
from qamc.files.text import PathLike

_PAST_ANY_END = 2**40


def open_to_append(path: PathLike) -> FileIO:
    """To read as well. The caller sees for itself whether it is a device or a pipe."""
    if os.path.isfile(path) and is_stream(path):
        raise InputError(f"{path} is open for other output too: name a file of its own")
    try:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        return FileIO(path, "a+")
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}") from None


def lock(file: FileIO, path: PathLike, flag: str) -> bool:
    """Keep out other runs, but not readers. False if the file system has no locks.

    `flag` is the option that names the file. The operating system drops the lock with the process,
    so it is never stale.
    """
    try:
        _take(file)
        # Another run may have put a wider file in its place since it was opened.
        if os.path.samestat(os.fstat(file.fileno()), os.stat(path)):
            return True
    except portalocker.AlreadyLocked:
        pass
    except (portalocker.LockException, OSError):
        return False
    raise InputError(f"another run has locked {path}: wait for it, or use another {flag}")


def _take(file: FileIO) -> None:
    if sys.platform != "win32":
        portalocker.lock(file, portalocker.LOCK_EX | portalocker.LOCK_NB)
    else:
        import msvcrt

        # Nobody else can read the bytes that Windows locks, and portalocker takes the first 64 KiB.
        position = file.tell()
        file.seek(_PAST_ANY_END)
        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        except OSError as error:
            if error.errno == errno.EACCES:
                raise portalocker.AlreadyLocked from error
            raise
        finally:
            file.seek(position)


def append(file: FileIO, path: PathLike, text: str | bytes, *, sync: bool = False) -> None:
    """Unbuffered, so a killed run loses no finished line; a failed write is taken back.

    With `sync`, it also outlasts a loss of power.
    """
    size = os.fstat(file.fileno()).st_size
    data = text.encode(errors="replace") if isinstance(text, str) else text
    try:
        while data:
            data = data[file.write(data) :]
        if sync:
            os.fsync(file.fileno())
    except OSError as error:
        # Others may have written to a stream meanwhile.
        if not is_stream(path):
            with suppress(OSError):
                file.truncate(size)
        raise StorageError(
            f"cannot write {path}: {error.strerror}. The rows so far are safe: "
            "free some disk space and run again to continue"
        ) from None
