"""Small and long studies, and stopping one in mid-run."""

import re
import subprocess
import sys

import pandas as pd

from qamc import studies

SMALL = {
    "repetitions": 2,
    "seed": 3,
    "base": {"qubits": 2},
    "sweep": {"epsilon": [1e-2, 1e-3], "method": ["mrqae", "iqae"]},
}
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}
LONG = "repetitions = 100\n[base]\nqubits = 2\n[sweep]\nepsilon = [1e-3, 1e-5]\n"


def settled(frame):
    """What must not depend on order, workers or interruptions."""
    return frame.drop(columns="seconds").sort_values("task", ignore_index=True)


def line_count(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def start(spec, out, *more, **options):
    command = [sys.executable, "-m", "qamc", "study", "run", spec, "--out", out, *more]
    return subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )


def assert_rerun_completes(long_study, out):
    spec, expected = long_study
    assert 1 < line_count(out) <= len(expected)
    pd.testing.assert_frame_equal(settled(studies.run(spec, out, workers=1)), expected)
    assert line_count(out) == len(expected) + 1


def briefly(spec):
    """A study's text, with two repetitions."""
    return re.sub(r"(?m)^repetitions = \d+", "repetitions = 2", spec)
