"""Paths that stand for a device, a pipe or an open descriptor, and so are never replaced or cut."""

from __future__ import annotations

import os
import re
import stat
import sys
from contextlib import suppress
from io import FileIO

PathLike = str | os.PathLike[str]

_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(\d+)(?:/task/\d+)?)/fd/(\d+)")
_MOST_LINKS = 40


def is_stream(path: PathLike) -> bool:
    """A file to which the shell has sent this process's output is one too."""
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return _descriptor(path) is not None
    is_special = not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))
    return is_special or _descriptor(path) is not None or is_stdout(path) or _is_open_as(path, 2)


def is_stdout(path: PathLike) -> bool:
    return _is_open_as(path, 1)


def open_stream(path: PathLike) -> FileIO:
    """To write after whatever is there."""
    process, number = _descriptor(path) or (None, None)
    if process != os.getpid():
        number = next((each for each in (1, 2) if _is_open_as(path, each)), None)
    if number is None:
        return FileIO(path, "a")
    for printed in filter(None, (sys.stdout, sys.stderr)):
        printed.flush()
    # Opened again by name it would have a position of its own, and later output would overlap it.
    return FileIO(number, "w", closefd=False)


def _descriptor(path: PathLike) -> tuple[int, int] | None:
    """(process, number). Links are followed singly, as the last one leads on to the file itself."""
    name = os.fspath(path)
    with suppress(OSError):
        for _ in range(_MOST_LINKS):
            folder = os.path.realpath(os.path.dirname(name))
            if found := _DESCRIPTOR.fullmatch(os.path.join(folder, os.path.basename(name))):
                return int(found[1] or os.getpid()), int(found[2])
            name = os.path.join(folder, os.readlink(name))
    return None


def _is_open_as(path: PathLike, number: int) -> bool:
    try:
        named = os.stat(path)
        # On Windows every device and pipe has the inode 0.
        return bool(named.st_ino) and os.path.samestat(named, os.fstat(number))
    except OSError:
        return False
