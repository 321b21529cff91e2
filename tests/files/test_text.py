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


def test_padding_does_not_make_a_short_file_utf_16(saved):
    assert read_text(saved(b"a,1\n" + bytes(500))) == "a,1\n"


def test_a_link_and_a_private_files_permissions_outlast_a_write(saved, tmp_path):
    (path := saved("old")).chmod(0o600)
    (link := tmp_path / "link").symlink_to(path)
    write_file(link, "new")
    assert link.is_symlink() and (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_loop_of_links_or_a_folder_is_an_error(tmp_path):
    (loop := tmp_path / "loop").symlink_to(loop)
    for path in (loop, tmp_path):
        with pytest.raises(qamc.StorageError, match="cannot write"):
            write_file(path, "new")
    assert loop.is_symlink() and os.listdir(tmp_path) == ["loop"]
