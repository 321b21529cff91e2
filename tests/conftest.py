import json
import os

# Before NumPy loads: the tests run in parallel, and their matrices are small.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from qamc.cli import main

pytest.register_assert_rewrite("tests.support")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys):
    """Runs the command in this process, and returns (exit status, stdout, stderr)."""

    def run(line, *more):
        with pytest.raises(SystemExit) as stopped:
            main([*line.split(), *map(str, more)])
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def cli_json(cli):
    def run(line, *more):
        status, out, err = cli(line, *more, "--json")
        assert status == 0, err
        return json.loads(out)

    return run
