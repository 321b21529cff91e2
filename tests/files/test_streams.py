import os
import socket
import subprocess
import sys

import pytest

import qamc
from qamc.files.text import write_file

PROGRAM = (
    "import sys; from qamc.files.text import write_file; "
    "print('before'); write_file(sys.argv[1], 'written\\n'); print('after')"
)


@pytest.mark.parametrize(
    ("name", "mode"),
    [("/dev/stdout", "a"), ("/dev/stdout", "r+"), ("/dev/fd/1", "a"), ("link", "a"), ("log", "a")],
)
def test_standard_output_is_added_to_in_order_by_any_name(tmp_path, name, mode):
    (tmp_path / "link").symlink_to("/dev/stdout")
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open(mode) as stdout:
        stdout.seek(0, os.SEEK_END)
        subprocess.run([sys.executable, "-c", PROGRAM, tmp_path / name], stdout=stdout, check=True)
    assert log.read_text() == "earlier\nbefore\nwritten\nafter\n"


def test_an_exported_circuit_follows_what_the_log_had(saved):
    command = [sys.executable, "-m", "qamc", "export", "--qubits", "1", "--output", "/dev/stdout"]
    with (log := saved("earlier\n", "log")).open("a") as stdout:
        subprocess.run(command, stdout=stdout, check=True)
    assert log.read_text() == "earlier\n" + qamc.circuit(qubits=1).to_text("qasm2")


def test_a_report_is_added_to_a_log(saved):
    with (log := saved("earlier\n", "log")).open("a") as file:
        qamc.studies.report(qamc.studies.run({"base": {"qubits": 1}}), f"/dev/fd/{file.fileno()}")
    assert log.read_text().startswith("earlier\n<!")


@pytest.mark.parametrize("folder", ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"])
def test_any_descriptor_is_written_as_it_was_opened(saved, folder):
    if not os.path.isdir(folder):
        pytest.skip(f"this system has no {folder}")
    with (log := saved("earlier\n")).open("a") as file, log.open() as only_read:
        write_file(f"{folder}/{file.fileno()}", "written\n")
        with pytest.raises(qamc.StorageError, match="Bad file descriptor"):
            write_file(f"{folder}/{only_read.fileno()}", "lost")
        with pytest.raises(qamc.InputError, match="a file of its own"):
            qamc.price(journal=f"{folder}/{file.fileno()}")
    assert log.read_text() == "earlier\nwritten\n"


def test_a_pipe_a_socket_and_a_device_stay_what_they_are(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as end:
        write_file(pipe, "through")
        assert end.read() == b"through" and pipe.is_fifo()
    ours, theirs = socket.socketpair()
    with ours, theirs:
        write_file(f"/dev/fd/{ours.fileno()}", "across")
        assert theirs.recv(9) == b"across"
    terminal, device = os.openpty()
    with open(terminal, "rb", buffering=0) as screen, open(device, "rb"):
        write_file(os.ttyname(device), "shown")
        assert screen.read(9) == b"shown"
