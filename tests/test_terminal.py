"""Slips of units, help, forecasts, and terminals without Unicode."""

import os
import re
import shlex
import subprocess
import sys

import pytest

import qamc
from qamc import progress
from qamc.cli.help import EXAMPLES
from qamc.pipeline import forecast
from qamc_backends import qsim

AT_100 = {"spot": 100, "strike": 100}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rate": 5}, "--rate 5 is 500%"),
        ({"rate": "1:2%,2:3"}, "--rate 3 is 300%"),
        ({"dividend": 2}, "--dividend 2 is 200%"),
        ({"maturity": 30, "volatility": 0.1}, "--maturity 30 is in years"),
        ({"spot": 100}, "--strike is left at 1"),
        ({"strike": 100}, "--strike 100 is far from --spot 1"),
        ({"spots": [100, 90], "volatilities": [0.2, 0.2]}, "--strike is left at 1"),
        ({"spots": [1, 1], "volatilities": [0.2, 4]}, "--volatilities 4 is 400%"),
        (
            {**AT_100, "model": "ornstein-uhlenbeck", "volatility": 20},
            "--long-run-mean is left at 1",
        ),
        ({**AT_100, "model": "ornstein-uhlenbeck", "long_run_mean": 100}, "for 50%, give 50"),
        (
            {**AT_100, "model": "cev", "volatility": 0.2},
            "is 2% a year at --spot 100: for 20%, give 2",
        ),
        ({**AT_100, "payoff": "barrier-call", "barrier": 90}, "already at or beyond --barrier 90"),
        ({"payoff": "cliquet", "cap": 5, "floor": 0}, "--cap 5 is 500%"),
        (
            {"payoff": "bond", "model": "vasicek", "volatility": 0.01, "long_run_mean": 4},
            "--long-run-mean 4",
        ),
    ],
)
def test_a_slip_of_units_is_warned_of(options, words):
    assert any(words in warning for warning in qamc.price(**options, epsilon=1e3).warnings)


@pytest.mark.parametrize(
    "options",
    [
        {"spot": 1.5},
        {"spot": 100, "payoff": "lookback-call"},
        {"spot": 100, "payoff": "forward", "strike": 0},
        {**AT_100, "model": "cev", "volatility": 2},
        {**AT_100, "rate": "12%", "maturity": 10},
    ],
)
def test_an_ordinary_trade_is_not(options):
    assert not qamc.price(**options, epsilon=1e3).warnings


class Heard(Exception):
    pass


def first_notice(**options):
    def listen(text):
        if isinstance(text, progress.Notice):
            raise Heard(text)

    with pytest.raises(Heard) as heard:
        qamc.price(**options, on_progress=listen, on_round=pytest.fail)
    return str(heard.value)


def test_a_long_run_says_so_before_its_first_circuit():
    slow = {"backend": "qsim", "noise": "depolarizing:1e-4"}
    assert re.fullmatch(r"the estimate will take about \d+ \w+", first_notice(**slow, epsilon=3e-3))
    assert "hours. To be quicker, leave out --backend" in first_notice(**slow, epsilon=1e-5)
    assert "lower --qubits" in first_notice(qubits=10, noise="depolarizing:1e-4")


def test_with_no_listener_a_very_long_run_is_a_warning():
    with pytest.warns(RuntimeWarning, match="about 3 hours. To be quicker, wait"):
        progress.forecast("it", 11_000, "wait")


def test_an_unknown_backend_is_timed_as_it_goes(monkeypatch):
    clock, heard = iter(range(0, 10**6, 20)), []
    monkeypatch.setattr(forecast, "time", type("Clock", (), {"monotonic": clock.__next__}))
    qamc.price(backend="marginal", seed=1, on_progress=heard.append)
    assert any(isinstance(text, progress.Notice) for text in heard)


def test_a_quick_run_makes_no_forecast():
    heard = []
    qamc.price(method="bayesian", epsilon=1e-6, seed=1, on_progress=heard.append)
    assert not any(isinstance(text, progress.Notice) for text in heard)


@pytest.mark.parametrize("command", EXAMPLES)
def test_help_has_groups_and_examples_whose_flags_exist(cli, command):
    _, out, _ = cli(f"{command} --help")
    assert "<bool>" not in out and "Examples:" in out
    assert out.index("Estimate ─") < out.index("--epsilon") < out.index("Circuit ─")
    for example in EXAMPLES[command]:
        assert cli(command, *shlex.split(example), "--help")[0] == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("price --vol 0.2", "did you mean '--volatility'"),
        ("price --div=0.2", "did you mean '--dividend'"),
        ("export --noise device", "--noise is not supported by qamc export"),
        ("risk --greek delta", "--greek is not supported on risk"),
        ("price --q 3 --method bayesian", "--q has no effect"),
    ],
)
def test_a_wrong_flag_says_what_is_wrong_with_it(cli, line, words):
    status, _, err = cli(line)
    assert status == 2 and words in err


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_narrow_encoding_gets_plain_characters(encoding):
    program = (
        "from qamc.cli import main\nfor line in 'list', 'price', 'export --format diagram':\n"
        "    try: main(line.split())\n    except SystemExit: pass"
    )
    environment = {**os.environ, "PYTHONIOENCODING": encoding}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
    text = done.stdout.decode(encoding)
    assert "?" not in text and "\\u" not in text
    assert "1/eps" in text and "---U_S---" in text
    assert ("+/-" if encoding == "ascii" else "±") in text


def test_json_for_sycamore_says_what_reads_it(cli):
    assert "import cirq_google" in cli("export --qubits 2 --device sycamore --format cirq-json")[2]
    assert not cli("export --qubits 2 --format cirq-json")[2]


def test_qsims_threads_follow_the_affinity(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 5, 7}, raising=False)
    assert qsim._options(None, 20, 0)["t"] == 3
