import errno
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import portalocker
import pytest

import qamc
from qamc import studies
from qamc.studies.running import Study
from tests.shared import ROOT
from tests.support.studies import SMALL, assert_rerun_completes, line_count, settled, start


def test_a_row_torn_at_any_byte_is_redone(tmp_path):
    out, study = (
        tmp_path / "results.csv",
        Study.of({"repetitions": 2, "base": {"volatility": 0, "label": "é"}}),
    )
    study.complete(out, 1)
    whole, expected = out.read_bytes(), settled(studies.load(out))
    for cut in [*range(0, len(whole), 23), *range(len(whole) - 4, len(whole))]:
        out.write_bytes(whole[:cut])
        study.complete(out, 1)
        pd.testing.assert_frame_equal(settled(studies.load(out)), expected)
        assert line_count(out) == 3


def test_a_full_disk_is_a_clear_error_and_loses_nothing(long_study, tmp_path):
    out = tmp_path / "results.csv"
    limit = (20_000, 20_000)
    driver = start(
        long_study[0],
        out,
        "--workers",
        "1",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit),
    )
    assert "free some disk space" in driver.communicate(timeout=120)[1]
    assert driver.returncode == 2
    assert out.read_bytes().endswith(b"\n")
    assert_rerun_completes(long_study, out)


def test_a_file_system_without_locks_is_used_with_a_warning(cli, tmp_path, monkeypatch):
    def no_locks(*_):
        raise portalocker.LockException(OSError(errno.ENOLCK, "No locks available"))

    monkeypatch.setattr(portalocker, "lock", no_locks)
    (spec := tmp_path / "spec.toml").write_text("[base]\nqubits = 1\n")
    status, _, err = cli("study run", spec, "--out", tmp_path / "results.csv")
    assert (status, "has no locks" in err, "another run" in err) == (0, True, False)
    with pytest.warns(UserWarning, match="has no locks"):
        assert len(studies.run(spec, tmp_path / "results.csv")) == 1


@pytest.mark.parametrize(
    "content", [b"name,amount\nrent,900\n", b"notes with no newline", b"\n", b"\xff\xfe\x00"]
)
def test_a_file_that_is_not_ours_is_left_alone(tmp_path, content):
    theirs = tmp_path / "theirs"
    theirs.write_bytes(content)
    with pytest.raises(qamc.InputError, match="left alone"):
        studies.run(SMALL, theirs)
    with pytest.raises(qamc.InputError, match="left alone"):
        studies.report(studies.run({"base": {"qubits": 1}}), theirs)
    assert theirs.read_bytes() == content


@pytest.mark.parametrize(
    ("old", "new", "words"), [(b"\n1,", b"\n2,", "newer qamc"), (b",ok,", b",", "row 2 is damaged")]
)
def test_a_newer_or_damaged_file_is_refused_untouched(tmp_path, old, new, words):
    out = tmp_path / "results.csv"
    studies.run(SMALL, out, workers=1)
    out.write_bytes(changed := out.read_bytes().replace(old, new, 1))
    for attempt in (lambda: studies.run(SMALL, out), lambda: studies.load(out)):
        with pytest.raises(qamc.InputError, match=words):
            attempt()
    assert out.read_bytes() == changed


@pytest.fixture
def old(tmp_path):
    """A file from before some columns, and a study that needs more still."""
    (folder := tmp_path / "kept").mkdir()
    (spec := tmp_path / "spec.toml").write_text("[base]\nqubits = 1\nepsilon = 0.05\nrate = 0.02\n")
    return spec, Path(shutil.copy(ROOT / "tests" / "stored" / "results-1.csv", folder))


def test_a_file_is_widened_through_a_link_and_stays_locked(old, tmp_path):
    spec, out = old
    out.chmod(0o640)
    (link := tmp_path / "link.csv").symlink_to(out)

    def another_run(done, total):
        with pytest.raises(qamc.InputError, match="another run has locked"):
            Study.of(spec).complete(out, 1)
        assert len(studies.load(out)) == 4 + done

    studies.run(spec, link, workers=1, on_progress=another_run)
    assert link.is_symlink() and out.stat().st_mode & 0o777 == 0o640
    assert pd.read_csv(out)[["rate", "method_used"]].iloc[-1].tolist() == [0.02, "mrqae"]


def test_a_disk_too_full_for_a_wider_copy_leaves_the_file(old):
    (spec, out), before = old, old[1].read_bytes()
    limit = (len(before) // 2,) * 2
    driver = start(spec, out, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit))
    assert "It is left as it was" in driver.communicate(timeout=120)[1]
    assert out.read_bytes() == before and list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize("step", ["os.fsync", "Store.append"])
def test_a_run_killed_as_it_widens_a_file_loses_nothing(old, step):
    (spec, out), before = old, studies.load(old[1])
    program = (
        "import os, sys, qamc.studies; from qamc.studies.store import Store; "
        f"{step} = lambda *_: os._exit(9); qamc.studies.run(*sys.argv[1:], workers=1)"
    )
    assert subprocess.run([sys.executable, "-c", program, spec, out]).returncode == 9
    pd.testing.assert_frame_equal(studies.load(out)[before.columns], before)
    assert Study.of(spec).complete(out, 1).ran == 1
    assert len(studies.load(out)) == 5 and list(out.parent.iterdir()) == [out]


def test_rows_sent_to_standard_output_follow_what_the_log_had(old, tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    command = [sys.executable, "-m", "qamc", "study", "run", old[0], "--out", "/dev/stdout"]
    with log.open("a") as stdout:
        subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, check=True)
    assert log.read_text().startswith("earlier\n")
    assert pd.read_csv(log, skiprows=1)["status"].tolist() == ["ok"]
    with pytest.raises(qamc.InputError, match="cannot be read back"):
        studies.run(old[0], os.devnull)
