"""The data files that a plug-in's code opens, as Python's audit events show them."""

from __future__ import annotations

import ast
import hashlib
import os
import stat
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.util import source_from_cache
from types import FrameType
from typing import Any

from qamc.files.origins import is_own_file

KEY = "__qamc_reads__"
"""In the builtins of a plug-in's modules, so that each of their frames leads to its `Reads`."""
_EVENTS = frozenset({"open", "sqlite3.connect", "os.listdir", "os.scandir"})
_NOT_DATA = {
    "importlib._bootstrap",
    "_frozen_importlib",
    "importlib.metadata",
    "linecache",
    "qamc.files.imports",
    __name__,
}
"""What these open is code, or what a library needs as it is imported."""
_OPENED_IN_C = (".parquet", ".feather", ".arrow", ".h5", ".hdf5", ".nc", ".duckdb")
_LARGE = 2**20


@dataclass
class Reads:
    folders: set[tuple[str, str]] = field(default_factory=set)
    """Those that it listed, each with the hash of its names."""
    written: set[str] = field(default_factory=set)
    _opened: set[tuple[str, str]] = field(default_factory=set)

    def __post_init__(self) -> None:
        _listen()

    @property
    def files(self) -> set[tuple[str, str]]:
        """Each path with its hash at the time. A log or a cache that it writes is no input."""
        return {pair for pair in self._opened.copy() if pair[0] not in self.written}

    def have_changed(self) -> bool:
        return any(hash_of(path) != then for path, then in self.files | self.folders)

    def add_named(self, source: bytes, file: str) -> None:
        """Some formats are opened with no audit event, so their names are sought in the text."""
        if not any(suffix.encode() in source for suffix in _OPENED_IN_C):
            return
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Constant) and str(node.value).endswith(_OPENED_IN_C):
                for folder in ("", os.path.dirname(file)):
                    if os.path.isfile(path := os.path.join(folder, str(node.value))):
                        self.add(path, os.O_RDONLY)

    def add(self, path: str, flags: int | None) -> None:
        """With the flags of `os.open`, or None for a folder that is listed."""
        if path.endswith(".pyc"):
            with suppress(ValueError):
                path = source_from_cache(path)
        if not is_own_file(path := os.path.abspath(path)):
            return
        if flags is None:
            self.folders.add((path, hash_of(path)))
        elif flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL):
            self.written.add(path)
        elif os.path.isfile(path) or not os.path.exists(path):
            self._opened.add((path, hash_of(path)))


def hash_of(path: str) -> str:
    """Of a file's bytes or a folder's names. It is empty if there is neither."""
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            return hashlib.sha256(os.fsencode("/".join(sorted(os.listdir(path))))).hexdigest()
        if not stat.S_ISREG(status.st_mode):
            return ""
        # Two quick edits can leave the same times, so only a large file is known by them.
        read = _hashed if status.st_size > _LARGE else _hashed.__wrapped__
        return read(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except (OSError, ValueError):
        return ""


@lru_cache(maxsize=256)
def _hashed(path: str, *version: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def _listen() -> None:
    """A hook cannot be removed, so a process has one, and none until it runs a plug-in."""
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _EVENTS or not isinstance(path := arguments[0], str | bytes | os.PathLike):
        return
    frame: FrameType | None = sys._getframe().f_back
    while frame and frame.f_globals.get("__name__") not in _NOT_DATA:
        if reads := frame.f_builtins.get(KEY):
            if event == "sqlite3.connect":
                database = os.fsdecode(path).removeprefix("file:").partition("?")[0]
                for name in filter(os.path.isfile, (database, f"{database}-wal")):
                    reads.add(name, os.O_RDONLY)
            else:
                reads.add(os.fsdecode(path), arguments[2] if event == "open" else None)
            return
        frame = frame.f_back
