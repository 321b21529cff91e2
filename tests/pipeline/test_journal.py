import shutil
import signal
import subprocess
import sys

import cirq
import pytest

import qamc
from qamc.pipeline import design
from qamc.pipeline.journal import open_journal
from qamc_backends import Backend, Depolarizing, Limits, get_backend
from tests.shared import ROOT
from tests.support.probes import KAISER, SCALED

SMALL = {"qubits": 2, "epsilon": 0.01}


class Metered(Backend):
    """Fails once it has run so many circuits."""

    name = "statevector"

    def __init__(self, lasts=10**9, limits=None):
        self.lasts, self.shots, self.job_limits = lasts, 0, limits or Limits()

    def sample(self, circuit, shots, rng):
        if not self.lasts:
            raise OSError("the queue is closed")
        self.lasts, self.shots = self.lasts - 1, self.shots + shots
        return get_backend("statevector").sample(circuit, shots, rng)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "shots.jsonl"


KILLED = """
import os, sys, qamc

def on_round(done):
    if done.k:
        os.kill(os.getpid(), 9)

qamc.price(qubits=2, epsilon=0.01, journal=sys.argv[1], on_round=on_round)
"""


@pytest.mark.parametrize(
    ("command", "options", "limits"),
    [
        (qamc.price, {}, None),
        (qamc.price, {"method": "bayesian"}, None),
        (qamc.price, {"method": "miqae", "payoff": "forward", "sign": "split"}, None),
        (qamc.price, {"method": "qpe", "epsilon": 0.1}, Limits(shots=1)),
        (qamc.price, {"method": "monte-carlo"}, Limits(shots=1000)),
        (qamc.risk, {"payoff": "forward", "epsilon": 0.1}, None),
        (lambda **o: qamc.price_book(ROOT / "examples" / "book.csv", **o), {"epsilon": 2}, None),
    ],
)
def test_a_run_that_keeps_failing_ends_as_one_that_never_did(command, options, limits, path):
    spent, options = 0, SMALL | options
    for attempt in range(500):
        backend = Metered(1 + attempt, limits)
        try:
            result = command(backend=backend, journal=path, **options)
            break
        except qamc.SamplerError:
            continue
        finally:
            spent += backend.shots
    whole = command(backend=(backend := Metered(limits=limits)), seed=result.seed, **options)
    assert attempt > 0 and spent == backend.shots
    assert result.to_dict() == whole.to_dict()
    assert command(backend=Metered(0, limits), journal=path, **options).to_dict() == whole.to_dict()


def test_twirls_are_recorded_one_by_one(path):
    class Noisy(Metered):
        is_noisy = True

    options = {**SMALL, "epsilon": 0.1, "method": "monte-carlo", "twirl": True, "journal": path}
    with pytest.raises(qamc.SamplerError):
        qamc.price(backend=(first := Noisy(5)), **options)
    assert qamc.price(backend=(second := Noisy()), **options).shots == first.shots + second.shots


def test_a_cut_at_any_byte_loses_at_most_the_line_that_it_tears(path):
    options = {"qubits": 1, "epsilon": 0.1, "seed": 3, "journal": path}
    whole = qamc.price(backend=Metered(), **options)
    content = path.read_bytes()
    ends = [at for at, byte in enumerate(content) if byte == ord("\n")]
    for cut in sorted({*range(0, len(content), 23), *ends, *(end + 1 for end in ends), 5}):
        path.write_bytes(content[:cut])
        assert qamc.price(backend=(backend := Metered()), **options).price == whole.price
        kept = sum(end <= cut for end in ends[2:])
        assert backend.shots == sum(done.shots for done in whole.rounds[kept:])
        assert path.read_bytes() == content


def test_it_survives_sigkill(path):
    assert subprocess.run([sys.executable, "-c", KILLED, path]).returncode == -signal.SIGKILL
    result = qamc.price(backend=(backend := Metered()), journal=path, **SMALL)
    assert backend.shots == sum(done.shots for done in result.rounds[3:]) > 0
    assert result.price == qamc.price(seed=result.seed, **SMALL).price


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"strike": 1.1}, "its strike is 1.0, and not 1.1"),
        ({"epsilon": 0.02}, "its epsilon is 0.01, and not 0.02"),
        ({"seed": 2}, "its seed is 1, and not 2"),
        ({"backend": "qsim"}, "its backend is statevector"),
        ({"twirl": True}, "its twirl is not given"),
        ({"backend": Metered(limits=Limits(shots=50))}, "has other circuits"),
    ],
)
def test_another_runs_journal_is_refused_and_kept(change, message, path):
    qamc.price(journal=path, seed=1, **SMALL)
    before = path.read_bytes()
    with pytest.raises(qamc.InputError, match=message):
        qamc.price(journal=path, **SMALL | change)
    assert path.read_bytes() == before


def test_tables_and_noise_objects_are_told_apart(path):
    def run(payoffs, rate):
        problem = qamc.Problem.from_table([0.25, 0.5, 0.25], payoffs)
        return qamc.price(problem, epsilon=0.2, noise=Depolarizing(rate), journal=path)

    run([0, 1, 2], 1e-3)
    for arguments, message in (
        (([2, 1, 0], 1e-3), "checksum"),
        (([0, 1, 2], 2e-3), "noise-models"),
    ):
        with pytest.raises(qamc.InputError, match=message):
            run(*arguments)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: "id,payoff\n", "not a qamc journal"),
        (lambda text: text.replace('"qamc_journal":2', '"qamc_journal":3'), "newer qamc"),
        (lambda text: text.replace('"compiler":2', '"compiler":3'), "newer qamc"),
        (lambda text: text.replace('{"job"', '{"jo', 1), "line 3 is damaged"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_left_alone(spoil, message, path):
    qamc.price(journal=path, **SMALL)
    path.write_text(text := spoil(path.read_text()))
    with pytest.raises(qamc.InputError, match=message):
        qamc.price(journal=path, **SMALL)
    assert path.read_text() == text


def test_a_run_that_spent_nothing_ties_up_no_file(path):
    with pytest.raises(qamc.SamplerError):
        qamc.price(backend=Metered(0), journal=path, **SMALL)
    assert qamc.price(backend=cirq.Simulator(), journal=path, qubits=1, epsilon=0.1).shots


def test_where_a_journal_has_no_place(path, cli):
    with open_journal(str(path)), pytest.raises(qamc.InputError, match="another run has locked"):
        qamc.price(journal=path, **SMALL)
    with pytest.raises(qamc.InputError, match="own results file"):
        qamc.studies.run({"base": {"journal": str(path)}})
    assert "it is for price, book and risk" in cli("compare --journal", path)[2]
    assert "ordinary file" in cli("price --journal /dev/null")[2]


def test_a_journal_of_format_1_resumes(path):
    shutil.copy(ROOT / "tests" / "stored" / "journal-1.jsonl", path)
    result = qamc.price(backend=(backend := Metered()), journal=path, **SMALL)
    assert result.seed == 7 and [done.hits for done in result.rounds[:3]] == [9, 66, 753]
    assert backend.shots == result.shots - sum(done.shots for done in result.rounds[:3])


@pytest.mark.parametrize("options", [KAISER, SCALED])
def test_a_journal_replays_probes(options, tmp_path):
    first = qamc.price(**options, journal=(path := tmp_path / "j"))
    before = path.read_bytes()
    again = qamc.price(**options, journal=path)
    assert (first.price, first.rounds) == (again.price, again.rounds)
    assert b'"job"' in before and path.read_bytes() == before


@pytest.mark.parametrize(("header", "revision"), [(',"compiler":2', 2), ("", 1)])
def test_a_journal_goes_on_with_the_compiler_that_began_it(header, revision, path, monkeypatch):
    qamc.price(journal=path, device="line", **SMALL)
    lines = path.read_text().splitlines(keepends=True)
    assert ',"compiler":2' in lines[0]
    path.write_text("".join(lines[:3]).replace(',"compiler":2', header))
    asked, compile = set(), design._compile

    def spy(*args, **options):
        asked.add(options["revision"])
        return compile(*args, **options)

    monkeypatch.setattr(design, "_compile", spy)
    qamc.price(journal=path, device="line", **SMALL)
    assert asked == {revision}
