import shlex
import subprocess
import sys

import pytest

from qamc.cli.help import EXAMPLES


@pytest.mark.parametrize("command", ["", "price", "study run"])
def test_help_imports_nothing_heavy(command):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "qamc", *command.split(), "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "Usage" in done.stdout
    assert "typer" in imported
    assert not imported & {"cirq", "numpy", "sympy", "pandas"}


@pytest.mark.parametrize("command", EXAMPLES)
def test_help_has_groups_and_examples_whose_flags_exist(cli, command):
    _, out, _ = cli(f"{command} --help")
    assert "<bool>" not in out and "Examples:" in out
    assert out.index("Estimate ─") < out.index("--epsilon") < out.index("Circuit ─")
    for example in EXAMPLES[command]:
        assert cli(command, *shlex.split(example), "--help")[0] == 0
