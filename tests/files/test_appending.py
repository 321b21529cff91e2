import errno
import os
import sys
from types import SimpleNamespace

import pytest

import qamc
from qamc.files import appending


def test_on_windows_the_lock_keeps_out_a_run_and_covers_no_byte_of_the_file(saved, monkeypatch):
    held = []

    def locking(descriptor, mode, count):
        """As the C runtime's: from the file's position, and EACCES if any of it is taken."""
        start = os.lseek(descriptor, 0, os.SEEK_CUR)
        if any(start < end and begin < start + count for begin, end in held):
            raise OSError(errno.EACCES, "Permission denied")
        held.append((start, start + count))

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr(appending, "sys", SimpleNamespace(platform="win32"))
    with appending.open_to_append(path := saved("first\n")) as file:
        assert appending.lock(file, path, "--out")
        appending.append(file, path, "second\n")
        with (
            appending.open_to_append(path) as other,
            pytest.raises(qamc.InputError, match="locked"),
        ):
            appending.lock(other, path, "--out")
    assert path.read_text() == "first\nsecond\n" and held[0][0] > 10**12


def test_a_file_that_was_replaced_after_it_was_opened_is_not_written_to(saved):
    with appending.open_to_append(path := saved("narrow\n")) as file:
        saved("wide\n", "draft").replace(path)
        with pytest.raises(qamc.InputError, match="another run has locked"):
            appending.lock(file, path, "--out")
