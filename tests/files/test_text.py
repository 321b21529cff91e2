import os

import pytest

import qamc
from qamc.files.text import read_text, write_file


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_and_line_ending_reads_alike(saved, encoding):
    assert read_text(saved("Société,1\r\nb,2\r".encode(encoding))) == "Société,1\nb,2\n"


def test_a_failed_write_leaves_the_old_file_and_no_draft(saved, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    path = saved("old")
    monkeypatch.setattr(type(path), "replace", fail)
    with pytest.raises(qamc.StorageError, match="No space left"):
        write_file(path, "new")
    assert path.read_text() == "old" and os.listdir(path.parent) == [path.name]
