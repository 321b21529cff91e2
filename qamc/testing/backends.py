"""Checking that a backend does what qamc relies on, and all that it claims."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from dataclasses import dataclass, replace
from numbers import Integral
from time import process_time
from typing import Any, NoReturn

import numpy as np
import psutil  # type: ignore[import-untyped]
from scipy.stats import binom, chi2

from qamc.commands.backends import read_backend
from qamc.errors import InputError
from qamc.parts.blame import whereabouts
from qamc.parts.kinds import Kinds
from qamc.testing import trials
from qamc.testing.trials import Trial
from qamc_backends import Backend, get_backend
from qamc_backends.program import Program

_FALSE_ALARM = 1e-9
"""Of each outcome's test. A sound backend then fails for under one seed in 10^5."""
_NOISY = 0.3
"""How far a noisy machine may be from a probability, on the shortest circuits."""
_FEW_SHOTS, _FIRST_SHOTS, _MOST_SHOTS, _REPEATS = 100, 2000, 2 * 10**9, 64


def check_backend(backend: Any, *, seed: int = 0) -> None:
    """Check that a backend gives the right outcomes, against Cirq's simulator and qamc's own.

    It tries the order of bits, loops, gates and a price's own circuits; and channels, measurements
    on the way and path circuits, if the backend claims them. Shots must be independent, and repeat
    for the same `rng`. It finds a bias of about 1% from 200,000 shots, and of 0.01% in an exact
    simulator. A backend that `is_noisy` need only be within 0.3, on the shortest circuits.

    It runs about a hundred circuits, so do not give it a machine that charges for them.

    Args:
        backend: Anything that `backend=` takes.
        seed: Seeds the check.

    Raises:
        AssertionError: If it fails. The message says what to change.
    """
    try:
        choice = Kinds().resolved("backend", backend)
        made = read_backend(choice) or get_backend("auto")
        # A built-in name may stand for another simulator under noise.
        noisy = get_backend(made.name, noisy=True) if isinstance(choice, str) else made
    except InputError as error:
        raise AssertionError(str(error).removeprefix("--backend").lstrip(": ")) from error
    check = _Check(made, np.random.default_rng(seed))
    # A backend with a device of its own takes only circuits that were compiled for that.
    is_general = not made.runs_paths and made.native_device() is None
    for trial in trials.of_gates(made) if is_general else ():
        (replace(check, backend=noisy) if trial.has_channels else check).outcomes(trial)
    with check.failing("the circuits of a price", "look at what it claims"):
        priced = list(trials.of_pricing(made))
    for trial in priced:
        with _little_memory() if trial.is_wide else nullcontext():
            check.outcomes(trial)
    coin = trials.coin() if is_general else priced[0]
    check.randomness(trials.uniform() if is_general and (made.max_qubits or 3) > 2 else coin)
    check.outcomes(coin, patience=0.2)
    check.jobs([coin, *priced[:2]])


@dataclass(frozen=True)
class _Check:
    backend: Backend
    seeds: np.random.Generator

    def outcomes(self, trial: Trial, patience: float = 0.02) -> None:
        """The shots grow tenfold while they take under `patience` seconds, to see a finer bias."""
        if not self._suits(trial):
            return
        slack = self._slack(trial)
        # Under noise, one that runs gate by gate has a state for each shot.
        is_exact = not (trial.has_channels and self.backend.runs_gatewise)
        if self.backend.gives_probabilities and is_exact:
            self._probabilities(trial, slack)
        is_slow = trial.has_channels or trial.is_slow or self._is_rough(trial)
        shots = min(_FEW_SHOTS if is_slow else _FIRST_SHOTS, self._most_shots)
        # How many rounds there are must not change the seeds of later checks.
        rng = self._rng()
        while True:
            began = process_time()
            counts = self._counts(trial, shots, rng)
            is_quick = process_time() - began < patience
            self._judge(trial, counts, slack)
            if not is_quick or self._is_rough(trial) or shots == self._most_shots:
                return
            shots = min(10 * shots, self._most_shots)

    def randomness(self, trial: Trial) -> None:
        shots, rng = min(10_000 if trial.pooled else 200, self._most_shots), self._rng()
        shots = min(shots, 200) if self._is_rough(trial) else shots
        for few in (1, 7):
            self._counts(trial, min(few, shots), self._rng())
        twin, repeats = deepcopy(rng), 4 if self._is_rough(trial) else _REPEATS
        runs = np.array([self._counts(trial, shots, rng) for _ in range(repeats)])
        distinct = len(np.unique(runs, axis=0))
        if shots >= 200 and distinct <= (repeats - 4 if len(trial.law) > 2 else repeats // 4):
            self._fail(
                f"gave only {distinct} different results in {repeats} calls on one circuit",
                "draw from rng on every call, as by seed=int(rng.integers(2**32)), and keep no "
                "fixed seed, copy of rng or earlier result",
            )
        # A machine's randomness is its own, and so is that of another party's sampler.
        if not (self.backend.is_noisy or self.backend.wraps_sampler):
            again = [self._counts(trial, shots, twin) for _ in range(4)]
            if not np.array_equal(again, runs[:4]):
                self._fail(
                    "gave other shots for the same rng, so no seed could repeat a run",
                    "take all randomness from the rng of each call",
                )
        if not self._is_rough(trial):
            self._spread(runs, shots)

    def jobs(self, several: list[Trial]) -> None:
        limits = self.backend.job_limits
        several = [*filter(self._suits, several)][: limits.circuits]
        shots = min(_FIRST_SHOTS, self._most_shots // max(len(several), 1))
        if len(several) < 2 or not shots or limits.two_qubit_gates:
            return
        job = [(trial.circuit, shots, self._rng()) for trial in several]
        remedy = "sample_job must give each circuit's own counts, in the job's order"
        with self.failing(f"a job of {len(job)} circuits", remedy):
            results = list(self.backend.sample_job(job))
        if len(results) != len(job):
            self._fail(f"gave {len(results)} results for a job of {len(job)} circuits", remedy)
        for trial, result in zip(several, results, strict=True):
            in_job = replace(trial, what=f"{trial.what} in a job", remedy=remedy)
            self._judge(in_job, self._tallied(in_job, result, shots), self._slack(trial))

    @contextmanager
    def failing(self, what: str, remedy: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raised = f"{type(error).__name__}: {error}{whereabouts(error)}"
            raise AssertionError(
                f"{self.backend.name} failed on {what}, with {raised}. To mend it, {remedy}"
            ) from error

    @property
    def _most_shots(self) -> int:
        return min(
            self.backend.max_shots, self.backend.job_limits.shots or _MOST_SHOTS, _MOST_SHOTS
        )

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seeds.integers(2**63))

    def _fail(self, fault: str, remedy: str) -> NoReturn:
        raise AssertionError(f"{self.backend.name} {fault}. To mend it, {remedy}")

    def _is_rough(self, trial: Trial) -> bool:
        width = len(trial.circuit.all_qubits())
        return self.backend.is_noisy or self.backend.approximation_at(width) is not None

    def _suits(self, trial: Trial) -> bool:
        """Whether it is within what the backend says that it can do."""
        backend, limits = self.backend, self.backend.job_limits
        program = Program.of(trial.circuit, feedback=True)
        if len(program.qubits) > (backend.max_qubits or len(program.qubits)):
            if trial.is_wide:
                self._fail(f"has too small a max_qubits for {trial.what}", trial.remedy)
            return False
        gates = sum(run.repetitions for run in program.runs for _ in run.operations())
        most = (backend.max_unrolled_gates, limits.gates, limits.moments, limits.two_qubit_gates)
        fits = all(limit is None or gates < limit for limit in most)
        return fits and (trial.is_gross or not self._is_rough(trial))

    def _slack(self, trial: Trial) -> float:
        """In a probability, from what the backend says of its own errors."""
        if self._is_rough(trial):
            return _NOISY
        with self.failing(trial.what, trial.remedy):
            gates = sum(1 for _ in trial.circuit.all_operations())
            error = max(self.backend.resolution_at(gates), 1e-12)
            if self.backend.runs_paths:
                error += float(self.backend.own_error(trial.circuit, 1e-3, 1e-4))
        return 2 * trial.calls * error

    def _probabilities(self, trial: Trial, slack: float) -> None:
        with self.failing(trial.what, trial.remedy):
            found = np.asarray(self.backend.probabilities(trial.circuit), np.float64)  # type: ignore[attr-defined]
        if found.ndim != 1 or not (trial.pooled or len(found) == len(trial.law)):
            fault = f"gave probabilities of the shape {found.shape} for {trial.what}"
            self._fail(fault, f"give one for each of the outcomes, and {trial.remedy}")
        gaps = np.abs(_pooled(trial, found) - trial.law)
        if not gaps.max() <= slack:
            at = int(np.argmax(gaps))
            rounding = "raise its resolution to its rounding error, as 1e-6 for single precision"
            self._fail(
                f"gave {_outcome(trial, at)} a probability {gaps[at]:.2g} away from "
                f"{trial.law[at]:.6g}, on {trial.what}",
                rounding if gaps[at] < 1e-5 * trial.calls else trial.remedy,
            )

    def _counts(self, trial: Trial, shots: int, rng: np.random.Generator) -> np.ndarray:
        circuit = trial.circuit.copy()
        many = f"lower max_shots, as it was asked for {shots:,}"
        with self.failing(trial.what, many if shots > _FIRST_SHOTS else trial.remedy):
            result = self.backend.sample(circuit, shots, rng)
        if circuit.moments != trial.circuit.moments:
            self._fail("changed the circuit that it was given", "work on a copy")
        return self._tallied(trial, result, shots)

    def _tallied(self, trial: Trial, result: object, shots: int) -> np.ndarray:
        size = len(trial.law)
        if not isinstance(result, Mapping) or not all(
            isinstance(each, Integral) and int(each) >= 0
            for pair in result.items()
            for each in pair
        ):
            remedy = "return a dict from each outcome to its count, both whole numbers"
            self._fail(f"returned {result!r:.60}", remedy)
        if (total := sum(result.values())) != shots:
            remedy = "return exactly as many as are asked for, or set max_shots"
            self._fail(f"returned {total:,} shots of {trial.what}, and not {shots:,}", remedy)
        if not trial.pooled and (last := max(result)) >= size:
            self._fail(f"gave the outcome {last}, which {trial.what} has not", trial.remedy)
        counts = np.zeros(size, np.int64)
        for outcome, count in result.items():
            counts[min(outcome, size - 1)] += count
        return counts

    def _judge(self, trial: Trial, counts: np.ndarray, slack: float) -> None:
        """An exact binomial test of each outcome."""
        shots = int(counts.sum())
        low, high = (np.clip(trial.law + each, 0, 1) for each in (-slack, slack))
        tails = np.minimum(binom.cdf(counts, shots, low), binom.sf(counts - 1, shots, high))
        if tails.min() < _FALSE_ALARM:
            at = int(np.argmin(tails))
            self._fail(
                f"gave {_outcome(trial, at)} in {counts[at] / shots:.6g} of {shots:,} shots of "
                f"{trial.what}, where its probability is {round(trial.law[at], 12):.6g}",
                trial.remedy,
            )

    def _spread(self, runs: np.ndarray, shots: int) -> None:
        """Pearson's test that the runs differ as independent shots would."""
        means = runs.mean(axis=0)
        if means.min() < 10:
            return
        freedom = (len(runs) - 1) * (len(means) - 1)
        statistic = ((runs - means) ** 2 / means).sum()
        if min(chi2.cdf(statistic, freedom), chi2.sf(statistic, freedom)) < 1e-7:
            self._fail(
                f"gave counts of {shots:,} shots with {statistic / freedom:.2g} times the variance "
                "of independent ones",
                "draw every shot on its own, as rng.multinomial does",
            )


@contextmanager
def _little_memory() -> Iterator[None]:
    """A simulator that only claims to run paths then gets a MemoryError, and is not killed."""
    if sys.platform != "linux":
        yield
        return
    process = psutil.Process()
    soft, hard = process.rlimit(psutil.RLIMIT_AS)
    most = process.memory_info().vms + 2**30
    process.rlimit(psutil.RLIMIT_AS, (most if soft < 0 else min(most, soft), hard))
    try:
        yield
    finally:
        process.rlimit(psutil.RLIMIT_AS, (soft, hard))


def _pooled(trial: Trial, law: np.ndarray) -> np.ndarray:
    return np.array([law[0], law[1:].sum()]) if trial.pooled else law


def _outcome(trial: Trial, at: int) -> str:
    if trial.pooled:
        return "outcomes other than 0" if at else "the outcome 0"
    return f"the outcome {at:0{len(trial.law).bit_length() - 1}b}"
