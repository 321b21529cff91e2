import errno
import resource

import pandas as pd
import portalocker
import pytest

import qamc
from qamc import studies
from qamc.studies.running import Study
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
