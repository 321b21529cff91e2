"""Whole text files, in and out."""

from __future__ import annotations

import codecs
import errno
import glob
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedWriter
from pathlib import Path

from qamc.errors import InputError, StorageError
from qamc.files.streams import PathLike, is_stream, open_stream

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def encoding_of(data: bytes) -> str:
    """Which of Unicode's it would be. That codec reads a byte-order mark as a character."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    data = data.rstrip(b"\0")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return encoding


def read_text(path: PathLike) -> str:
    """UTF-8, UTF-16 or UTF-32, marked or not; failing those, Windows-1252.

    Every keyword and number is ASCII, so a wrong guess at a code page can only misspell a name.
    """
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(
            f"{path} is an archive, or an old or damaged workbook: save it as plain text"
        )
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path} is cut short or is not text: save it as UTF-8") from None
        # The five bytes that Windows-1252 lacks are kept distinct, so different names stay so.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "backslashreplace")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def refuse_missing(path: PathLike) -> None:
    """Raise the error that reading would, if there is no such file. One that exists is not read."""
    if not os.path.exists(path):
        read_text(path)


def write_file(path: PathLike, content: str | bytes) -> None:
    """A file is replaced whole, or not at all. A stream is added to."""
    data = content.encode() if isinstance(content, str) else content
    try:
        with BufferedWriter(open_stream(path)) if is_stream(path) else replacing(path) as file:
            file.write(data)
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[BufferedWriter]:
    """A draft beside the file, which takes its place once it is all on the disk.

    A link goes on leading to it, and it keeps its permissions.
    """
    target = Path(os.path.realpath(path))
    try:
        old = target.stat()
    except FileNotFoundError:
        old = None
        target.parent.mkdir(parents=True, exist_ok=True)
    if old and stat.S_ISDIR(old.st_mode):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if old and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with open(draft, "wb") as file:
            if old:
                _inherit(draft, old)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def discard_drafts(path: PathLike) -> None:
    """Those that killed processes left. Only the holder of the file's lock can know that."""
    target = Path(os.path.realpath(path))
    for draft in target.parent.glob(f".{glob.escape(target.name)}.*.tmp"):
        if draft.name[len(target.name) + 2 : -len(".tmp")].isdigit():
            with suppress(OSError):
                draft.unlink()


def _inherit(draft: Path, old: os.stat_result) -> None:
    """As far as the file system and our rights allow."""
    if sys.platform != "win32":
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))
