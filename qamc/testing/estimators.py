"""Checking an estimator against a classical coin whose value is known."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from qamc import checks
from qamc.commands.methods import read_method
from qamc.errors import InputError
from qamc.estimators.guard import Guarded
from qamc.estimators.protocol import (
    AngleMap,
    Ask,
    ContradictionError,
    Estimate,
    Estimator,
    Goal,
    Tally,
)
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.coin import IdealCoin

FALSE_ALARM = 1e-3
"""The most chance that an estimator fails, if its intervals miss each value with at most γ."""
_EPSILON, _COARSE, _FINE = 0.02, 0.05, 0.001
_GAMMA, _TINY_GAMMA = 0.05, 1e-6
_CAPS = (0, 2)
_SEEMS_SOUND = math.log(0.02)
"""A test ends once the odds of its fault have fallen by this much."""
_MOST_CIRCUITS = 10_000
"""In one test. If it is undecided by then, the estimator passes."""
_BAD_LUCK = 6
"""In standard deviations."""
_OVERHEAD = 9
"""An estimate's variance over the most that a coin's can be."""
_UNSURE = 0.25, 2
"""With no guarantee, it may miss so often by so many ε."""

_SHARES = "widen each round's interval, so that all the rounds' chances of a miss sum to goal.gamma"
_BASICS = (
    "check that it takes a hit's chance as sin²((2k + 1)θ), with 2k + 1 and not 2k, and that "
    f"goal.value turns θ into the value. If it misses narrowly, {_SHARES}"
)
_ENCODING = "turn angles into values with goal.value, which knows the encoding"
_SIGN = "a hit shows no sign, so shift the value until it cannot be negative"
_AT_AN_END = (
    "near the range's ends, all the shots may come out alike. Use reading.interval, which is "
    "right there too, and let the interval reach goal.limits"
)
_AT_AN_EDGE = (
    "there (2k + 1)θ is near a quadrant's edge for some k, where two slopes meet. Choose a k that "
    f"keeps the whole interval on one slope, or keep both. If it misses narrowly, {_SHARES}"
)


class _Case(NamedTuple):
    value: float
    goal: Goal
    coin: type[IdealCoin] = IdealCoin

    def but(self, **changed: Any) -> _Case:
        return self._replace(goal=replace(self.goal, **changed))

    def __str__(self) -> str:
        goal = self.goal
        encoding = "square-root" if goal.readout.root else "direct"
        cap = "no cap" if goal.max_k is None else f"max_k = {goal.max_k}"
        return (
            f"the value {self.value:.6g} in the {encoding} encoding, with epsilon = "
            f"{goal.epsilon:g}, gamma = {goal.gamma:g} and {cap}"
        )


class _Run(NamedTuple):
    asked: list[tuple[int, int]]
    found: Estimate | None
    """None if a built-in method's rounds contradicted each other, which counts as a miss."""

    def holds(self, value: float, spare: float = 0.0) -> bool:
        found, spare = self.found, spare + 1e-12
        return found is not None and found.low - spare <= value <= found.high + spare


class _Trial(NamedTuple):
    """A kind of case, in which misses are counted."""

    draw: Callable[[], _Case]
    faulty: float
    """The rate of misses that it looks for. The lower that is, the more runs it takes."""
    remedy: str


def check_estimator(estimator: object, *, seed: int = 0) -> None:
    """Check that an estimator keeps to the protocol, by a few thousand runs on a classical coin.

    It must repeat itself from a seed, and heed ε, γ, a cap and its own bounds. It must cover the
    value as its `guarantee` says: in each encoding, at the range's ends, and at the edges of
    quadrants.

    A sound estimator fails for at most one seed in 1,000. A pass is evidence and no proof: the
    check is made to detect 93% coverage where 95% is claimed, or 50% at one difficult value.

    Args:
        estimator: Anything that `method=` takes.
        seed: Seeds the check.

    Raises:
        AssertionError: If it fails. The message says what to change.
    """
    is_seed = isinstance(seed, int | np.integer) and seed >= 0
    checks.require(is_seed, "seed", "a whole number, 0 or more", seed)
    try:
        if estimator is None:
            raise InputError("check_estimator needs an estimator, and not None")
        settings = Settings(PriceOptions, {"method": estimator})
        name, built = read_method(settings, only_circuits=False)
        settings.finish()
    except InputError as error:
        raise AssertionError(_unflagged(error)) from error
    bench = _Bench(name, built, np.random.default_rng(seed))
    with one_thread():
        _check_repeats(bench)
        _check_heeds_goal(bench)
        trials = list(_trials(bench))
        for trial in trials:
            _check_coverage(bench, trial, FALSE_ALARM / len(trials))


@dataclass(frozen=True)
class _Bench:
    name: str
    estimator: Estimator
    rng: np.random.Generator

    @property
    def readouts(self) -> list[AngleMap]:
        """Each that the pipeline may give it."""
        able, found = self.estimator.abilities, []
        if not able.needs_signed:
            found.append(AngleMap(root=True))
        if able.reads_signed:
            found.append(AngleMap(signed=True))
        if able.takes_sign and not able.needs_signed and not able.only_root:
            found.append(AngleMap())
        return found

    def case(self, share: float, epsilon: float = _EPSILON) -> _Case:
        """At this share of the way up the range, in its first encoding."""
        readout = self.readouts[0]
        return _Case(readout.limits[0] + float(share), Goal(epsilon, _GAMMA, readout))

    def seed(self) -> int:
        return int(self.rng.integers(2**63))

    def run(self, case: _Case, seed: int) -> _Run:
        """With the checks that every run must pass."""
        goal, (shots, choices) = case.goal, np.random.default_rng(seed).spawn(2)
        coin = case.coin(case.value, goal.readout, shots)
        try:
            found = self.estimator.estimate(coin, goal, choices)
        except ContradictionError:
            return _Run(coin.asked, None)
        except InputError as error:
            without = ". Its readings had no whole hits" * (case.coin is _EstimatingCoin)
            raise AssertionError(f"{_unflagged(error)}. That was for {case}{without}") from error
        if found.shortfall or found.high - found.low > 2 * goal.epsilon * (1 + 1e-9):
            raise self.failure(
                f"returned an interval {found.high - found.low:.3g} wide for {case}: go on until "
                "it is at most 2 · goal.epsilon wide, as values and not as angles. Under a cap, "
                "take more shots"
            )
        # A user's estimator is held to these as it runs.
        deepest = max(k for k, _ in coin.asked)
        bounds = self.estimator.bounds(goal)
        spent = [
            ("the cap", goal.max_k, deepest),
            ("its bound on k", self.estimator.bounds(replace(goal, max_k=None)).k, deepest),
            ("its bound on shots", bounds.shots, coin.shots),
            ("its bound on grover_calls", bounds.grover_calls, sum(k * n for k, n in coin.asked)),
        ]
        for what, most, amount in spent:
            if most is not None and amount > most:
                raise self.failure(f"reached {amount:,}, past {what} of {most:,}, for {case}")
        return _Run(coin.asked, found)

    def failure(self, what: str) -> AssertionError:
        return AssertionError(f"{self.name} {what}")


@dataclass
class _EstimatingCoin(IdealCoin):
    """Gives what error mitigation would: no bias, more variance, and no regard for [0, 1]."""

    def batch(self, asks: Sequence[Ask]) -> list[Tally]:
        return [self._estimate(*ask) for ask in asks]

    def _estimate(self, shots: int, k: int, shift: float) -> Tally:
        self._note(k, shots)
        variance = _OVERHEAD / (4 * shots)
        chance = float(self.rng.normal(self.chance(k, shift), math.sqrt(variance)))
        return Tally(0, estimate=(chance, variance))


@dataclass
class _UnluckyCoin(IdealCoin):
    """Every count is far to one side or the other of its mean."""

    def hits(self, shots: int, k: int, shift: float = 0.0) -> int:
        self._note(k, shots)
        error = self.rng.choice([-1, 1]) * _BAD_LUCK / (2 * math.sqrt(shots))
        angle = math.asin(math.sqrt(self.chance(k, shift))) + error
        return round(shots * math.sin(min(max(angle, 0), math.pi / 2)) ** 2)


def _check_repeats(bench: _Bench) -> None:
    """A journal resumes, and a study's rows repeat, only if a run follows from its seed."""
    cases = [(bench.case(share), bench.seed()) for share in (0.31, 0.83, 0.08)]
    # Copies from before any run show what a run does with no earlier one behind it.
    copies = [bench] * (len(cases) + 1)
    with suppress(Exception):
        copies = [replace(bench, estimator=deepcopy(bench.estimator)) for _ in copies]
    fresh = [copy.run(*case) for copy, case in zip(copies, cases, strict=False)]
    if copies[-1].run(*cases[0]) != fresh[0]:
        raise bench.failure(
            "ran differently on the same seed and readings: take every random number from rng, "
            "and keep no state in its class or module"
        )
    for case, first in zip(cases * 2, fresh * 2, strict=True):
        if bench.run(*case) != first:
            raise bench.failure(
                "ran differently after other runs: keep its state in estimate's own variables, "
                "and not on self; and take every random number from rng"
            )


def _check_heeds_goal(bench: _Bench) -> None:
    tries = [(bench.case(share, _FINE), bench.seed()) for share in np.linspace(0.1, 0.9, 12)]

    def is_alike(**changed: Any) -> bool:
        return all(
            bench.run(case, seed) == bench.run(case.but(**changed), seed) for case, seed in tries
        )

    def survives_bad_luck() -> bool:
        """Then it has so many shots to spare that any γ is met."""
        unlucky = ((case._replace(coin=_UnluckyCoin), seed) for case, seed in tries)
        with suppress(AssertionError):
            return all(bench.run(case, seed).holds(case.value) for case, seed in unlucky)
        return False

    if is_alike(epsilon=_COARSE):
        raise bench.failure("runs alike whatever goal.epsilon is: stop once that is reached")
    is_sure = bench.estimator.abilities.guarantee != "none"
    if is_sure and is_alike(gamma=_TINY_GAMMA) and not survives_bad_luck():
        raise bench.failure(f"runs alike whatever goal.gamma is: {_SHARES}")


def _trials(bench: _Bench) -> Iterator[_Trial]:
    """The plainest come first, so that a failure is put down to what is new in its own."""
    able, rng = bench.estimator.abilities, bench.rng
    goals = [Goal(_EPSILON, _GAMMA, readout) for readout in bench.readouts]
    first, least = goals[0], goals[0].readout.limits[0]

    def anywhere(*among: Goal, coin: type[IdealCoin] = IdealCoin) -> Callable[[], _Case]:
        def draw() -> _Case:
            goal = among[rng.integers(len(among))]
            # At one ε, the last round might always overshoot, and so hide what it misses.
            goal = replace(goal, epsilon=round(goal.epsilon * 2 ** rng.uniform(-0.5, 1), 5))
            return _Case(rng.uniform(*goal.readout.limits), goal, coin)

        return draw

    def between(low: float, high: float, goal: Goal) -> Callable[[], _Case]:
        return lambda: _Case(rng.uniform(low, high), goal)

    yield _Trial(between(least + 0.55, least + 0.95, first), 0.5, _BASICS)
    for goal in goals:
        if goal.readout.signed:
            yield _Trial(between(-0.45, -0.05, goal), 0.5, _SIGN)
        yield _Trial(anywhere(goal), 0.3, _BASICS if goal is first else _ENCODING)
    for goal in goals:
        for value, remedy in _hard_values(goal.readout):
            yield _Trial(between(value, value, goal), 0.5, remedy)
    yield _Trial(anywhere(*goals), 1.4 * _GAMMA, _SHARES)

    def near_an_end() -> _Case:
        goal, gap = goals[rng.integers(len(goals))], 10 ** rng.uniform(-3, -1)
        low, high = goal.readout.limits
        return _Case(low + gap if rng.random() < 0.5 else high - gap, goal)

    yield _Trial(near_an_end, 3 * _GAMMA, _AT_AN_END)
    fine = [replace(goal, epsilon=_FINE) for goal in goals]
    yield _Trial(anywhere(*fine), 0.2, f"let nothing limit its resolution, and {_SHARES}")
    if able.guarantee != "none":
        strict = [replace(goal, gamma=_TINY_GAMMA) for goal in goals]
        yield _Trial(
            anywhere(*strict), 0.005, "take every round's chance of a miss from goal.gamma"
        )
    for cap in _CAPS if able.honours_cap else ():
        capped = [replace(goal, max_k=cap, epsilon=_COARSE) for goal in goals]
        yield _Trial(anywhere(*capped), 0.2, f"use the capped k in every formula, and {_SHARES}")
    if isinstance(bench.estimator, Guarded) and not bench.estimator.own.needs_hits:
        yield _Trial(
            anywhere(*goals, coin=_EstimatingCoin),
            0.15,
            "its readings had no whole hits. Take each error from reading.variance or "
            "reading.interval, and not from the shots; or set needs_hits = True",
        )


def _hard_values(readout: AngleMap) -> Iterator[tuple[float, str]]:
    low, high = readout.limits
    for end, gap in product((low, high), (0, _EPSILON / 4)):
        yield end + (gap if end == low else -gap), _AT_AN_END
    for turns in (1 / 3, 2 / 3, 1 / 5, 2 / 5, 3 / 5, 3 / 7, 4 / 9, 1 / 2):
        for gap in (0, _EPSILON / 2):
            if (value := float(readout.value(turns * math.pi / 2)) + gap) < high:
                yield value, _AT_AN_EDGE
    if readout.signed:
        for value in (0.0, -_EPSILON / 2, _EPSILON / 2):
            yield value, "near 0 the sign is in doubt, so keep both until a shift tells them apart"


def _check_coverage(bench: _Bench, trial: _Trial, false_alarm: float) -> None:
    """Wald's sequential test, of the rate of misses that is allowed against the trial's.

    By Ville's inequality, a sound estimator's odds ever reach 1/α with a chance of at most α.
    """
    is_sure = bench.estimator.abilities.guarantee != "none"
    log_odds, runs, misses, circuits = 0.0, 0, 0, 0
    while log_odds > _SEEMS_SOUND and circuits < _MOST_CIRCUITS:
        case = trial.draw()
        allowed, times = (case.goal.gamma, 0) if is_sure else _UNSURE
        faulty = trial.faulty if is_sure else max(trial.faulty, 2 * allowed)
        run = bench.run(case, bench.seed())
        is_miss = not run.holds(case.value, times * case.goal.epsilon)
        log_odds += math.log(faulty / allowed if is_miss else (1 - faulty) / (1 - allowed))
        runs, misses, circuits = runs + 1, misses + is_miss, circuits + len(run.asked)
        if log_odds >= -math.log(false_alarm):
            last = f"({run.found.low:.6g}, {run.found.high:.6g})" if run.found else "no interval"
            raise bench.failure(
                f"missed the value{'' if is_sure else f' by over {times} epsilon'} in {misses} of "
                f"{runs} runs, where {100 * allowed:g}% may. The last gave {last} for {case}. "
                f"To mend it: {trial.remedy}"
            )


def _unflagged(error: InputError) -> str:
    return str(error).removeprefix("--method ")
