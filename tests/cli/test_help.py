import re
import shlex
import subprocess
import sys

import pytest
from typer.main import get_command

from qamc.cli import app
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
    _, out, _ = cli(f"{command} --help-all")
    assert "<bool>" not in out and "Examples:" in out
    assert out.index("Estimate ─") < out.index("--epsilon") < out.index("Circuit ─")
    for example in EXAMPLES[command]:
        assert cli(command, *shlex.split(example), "--help")[0] == 0


@pytest.mark.parametrize("command", EXAMPLES)
def test_plain_help_is_one_panel_and_help_all_has_every_flag(cli, command):
    flags = {flag for each in get_command(app).commands[command].params for flag in each.opts}
    (_, short, _), (status, whole, _) = (cli(command, flag) for flag in ("-h", "--help-all"))
    listed = [set(re.findall(r"(?m)^│ (--[\w-]+)", text)) - {"--help"} for text in (short, whole)]
    assert status == 0 and listed[1] == {flag for flag in flags if flag.startswith("--")}
    assert {"--payoff" if command != "book" else "--as-of", "--json", "--help-all"} < listed[0]
    assert len(listed[0]) <= 20 and short.count("─ Options ─") == 1 and "Estimate ─" not in short
