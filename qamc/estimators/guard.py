"""A user's estimator, fitted to the pipeline's protocol and held to the rules of its own."""

from __future__ import annotations

import math
import os
import sys
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from numbers import Real
from types import FrameType
from typing import Any, NoReturn, cast, get_args

import numpy as np

from qamc.checks import MAX_K
from qamc.errors import InputError
from qamc.estimators import protocol, public
from qamc.estimators.protocol import MAX_CIRCUITS, Abilities, Ask, Bounds, Estimate, Goal
from qamc.estimators.public import Reading
from qamc.parts.fingerprints import fingerprint

_DEEPEST = 1000
"""Over ε. A circuit of 1/ε steps already resolves ε, so one past this is a runaway."""
_MOST_SHOTS = 1e6
"""Over ε². Sampling with no Grover step needs under 100."""
_ROUNDING = 1e-9
_LIBRARIES = {"qamc", "numpy", "scipy", *sys.stdlib_module_names} - {"__main__"}


class EstimatorError(InputError):
    """A user's estimator broke the protocol, or raised an error of its own."""


class _Stop(BaseException):
    """Carries an error out through the user's code, past any `except Exception` in it."""


@dataclass(init=False, eq=False, repr=False)
class Guarded(protocol.Estimator):
    """It has no fields, as those are echoed as qamc's own options. The user's are in its `name`."""

    def __init__(self, own: public.Estimator, name: str) -> None:
        self.own, self.name = own, name
        allowed = {"guarantee": get_args(protocol.Guarantee)}
        for attribute in ("guarantee", "signed", "needs_hits"):
            choices = allowed.get(attribute, (False, True))
            if not isinstance(value := getattr(own, attribute), str | bool) or value not in choices:
                listed = " or ".join(map(repr, choices))
                raise self.fault(f"has {attribute} = {value!r}: make it {listed}")

    @property
    def checksum(self) -> str:
        """Of its fields, its code, and the functions and constants that those use."""
        return fingerprint(self.own)

    @property
    def abilities(self) -> Abilities:
        signed = self.own.signed
        return Abilities(
            self.own.guarantee,
            needs_signed=signed,
            reads_signed=signed,
            takes_sign=not signed,
            default_encoding="direct" if signed else "square-root",
            shifts=signed,
        )

    def bounds(self, goal: Goal) -> Bounds:
        found, place = self._called(self.own.bounds, _shown(goal)), _defined(self.own.bounds)
        if not isinstance(found, Bounds):
            raise self.fault(f"returned {found!r:.80} from bounds: return a Bounds", place)
        stated = {each.name: getattr(found, each.name) for each in fields(found)}
        stated = {name: value for name, value in stated.items() if value is not None}
        for name, value in stated.items():
            if not _is_whole(value) or value < 0:
                rule = "make it a whole number, 0 or more, or None"
                raise self.fault(f"has the bound {name} = {value!r}: {rule}", place)
        return replace(found, **{name: int(value) for name, value in stated.items()})

    def estimate(self, oracle: protocol.Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        bounds = replace(self.bounds(goal), k=self.bounds(replace(goal, max_k=None)).k)
        watched = _WatchedOracle(self, oracle, goal, bounds)
        try:
            returned = self._called(self.own.estimate, watched, _shown(goal), rng)
        except (_Stop, EstimatorError):
            if watched.failure is None:
                raise
        # The first failure counts, even if the user's code caught it and went on.
        if watched.failure is not None:
            raise watched.failure
        if not watched.rounds:
            what = "returned without reading the oracle: call oracle.read at least once"
            raise self.fault(what, _defined(self.own.estimate))
        return self._concluded(returned, goal)

    def fault(self, what: str, place: str = "") -> EstimatorError:
        return EstimatorError(f"--method {self.name}{f' ({place})' * bool(place)} {what}")

    def line(self, frames: Iterable[tuple[FrameType, int]]) -> str:
        """The first of these that is the user's, as against qamc's, NumPy's or Python's."""
        for frame, line in frames:
            if frame.f_code is Guarded._called.__code__:
                break
            if frame.f_globals.get("__name__", "").partition(".")[0] not in _LIBRARIES:
                return _place(frame.f_code.co_filename, line)
        return ""

    def _called(self, method: Callable[..., object], *arguments: object) -> object:
        try:
            return method(*arguments)
        except (Exception, SystemExit) as error:
            place = self.line(reversed([*traceback.walk_tb(error.__traceback__)]))
            what = f"raised {type(error).__name__}{f': {error}' * bool(str(error))}"
            if not place and isinstance(error, TypeError):
                what += ". Its methods are estimate(self, oracle, goal, rng) and bounds(self, goal)"
            raise self.fault(what, place or _defined(method)) from error

    def _concluded(self, returned: Any, goal: Goal) -> Estimate:
        def refusal(remedy: str) -> EstimatorError:
            return self.fault(f"returned {shown}: {remedy}", _defined(self.own.estimate))

        shown = f"{returned!r:.80}"
        numbers = returned.tolist() if isinstance(returned, np.ndarray) else returned
        is_sequence = isinstance(numbers, tuple | list) and len(numbers) in (2, 3)
        if not is_sequence or not all(isinstance(each, Real) for each in numbers):
            raise refusal("return the numbers (low, high), or (low, high, best)")
        low, high, *best = map(float, numbers)
        shown = f"({', '.join(f'{each:.6g}' for each in (low, high, *best))})"
        if fault := _interval_fault(low, high, goal):
            raise refusal(fault)
        if best and not low - _ROUNDING <= best[0] <= high + _ROUNDING:
            raise refusal("the third number, the best guess, must be between the first two")
        low, high, *best = np.clip([low, high, *best], *goal.readout.limits).tolist()
        found = Estimate.between(low, high)
        if (times := (high - low) / (2 * goal.epsilon)) > 1 + _ROUNDING + 1e-15 / goal.epsilon:
            reason = f"{self.name} stopped at {times:.3g} times the width of 2 · goal.epsilon"
            found = replace(found, shortfall=reason)
        return replace(found, value=min(max(best[0], low), high)) if best else found


class _WatchedOracle:
    """The public oracle. It checks each request before anything is spent on it."""

    def __init__(self, part: Guarded, oracle: protocol.Oracle, goal: Goal, bounds: Bounds) -> None:
        self._part, self._oracle, self._goal, self._bounds = part, oracle, goal, bounds
        self.rounds = self._shots = self._grover_calls = 0
        self.failure: Exception | None = None

    def read(self, shots: int, k: int, shift: float = 0.0) -> Reading:
        if fault := self._ask_fault(shots, k, shift):
            self._refuse(fault)
        ask = Ask(int(shots), int(k), float(shift))
        self.rounds, self._shots = self.rounds + 1, self._shots + ask.shots
        self._grover_calls += ask.shots * ask.k
        if fault := self._spending_fault(ask.k):
            self._refuse(fault)
        try:
            (tally,) = self._oracle.batch([ask])
        except Exception as error:
            # A backend's failure, or a limit of its own, is not the estimator's.
            self._stop(error)
        if tally.estimate is None:
            return Reading.of_hits(int(tally.hits), ask.shots, tally.dispersion)
        if self._part.own.needs_hits:
            self._refuse(
                "needs whole hits, and this run has only estimates with a variance: take each "
                "error from reading.variance or reading.interval, and set needs_hits = False"
            )
        return Reading(*tally.estimate, ask.shots)

    def narrowed(self, low: float, high: float) -> None:
        are_numbers = isinstance(low, Real) and isinstance(high, Real)
        if fault := _interval_fault(low, high, self._goal) if are_numbers else "give two numbers":
            self._refuse(f"called oracle.narrowed({low}, {high}): {fault}")
        self._oracle.narrowed(*np.clip([low, high], *self._goal.readout.limits).tolist())

    def _ask_fault(self, shots: Any, k: Any, shift: Any) -> str | None:
        goal = self._goal
        if not _is_whole(shots) or shots < 1:
            return f"asked for shots = {shots!r:.40}: make it a whole number, 1 or more"
        if not _is_whole(k) or k < 0:
            return f"asked for k = {k!r:.40}: make it a whole number, 0 or more"
        if goal.max_k is not None and k > goal.max_k:
            return (
                f"asked for k = {int(k):,}, past the cap of {goal.max_k:,}: use goal.capped(k), "
                "and take more shots"
            )
        if k > min(_DEEPEST / goal.epsilon, MAX_K):
            return f"asked for k = {int(k):,}, far deeper than ε needs: {self._stopping}"
        if not self._part.own.signed and (not isinstance(shift, Real) or shift != 0):
            return f"asked for shift = {shift!s:.40}: only an estimator with signed = True may"
        if not isinstance(shift, Real) or not -0.5 <= cast(float, shift) <= 0.5:
            return f"asked for shift = {shift!s:.40}: make it a number from -1/2 to 1/2"
        return None

    def _spending_fault(self, k: int) -> str | None:
        if self.rounds > MAX_CIRCUITS:
            remedy = f"take more shots in each, and {self._stopping}"
            return f"has not finished after {MAX_CIRCUITS:,} circuits: {remedy}"
        if self._shots > (most := min(_MOST_SHOTS / self._goal.epsilon**2, 2**62)):
            return f"asked for over {most:.3g} shots, far more than ε needs: {self._stopping}"
        spent = {"k": k, "rounds": self.rounds, "shots": self._shots}
        spent["grover_calls"] = self._grover_calls
        spent["oracle_calls"] = self._shots + 2 * self._grover_calls
        for name, amount in spent.items():
            if (bound := getattr(self._bounds, name)) is not None and amount > bound:
                return (
                    f"reached {name} = {amount:,}, past its own bound of {bound:,}: correct its "
                    "bounds, or leave that one out"
                )
        return None

    @property
    def _stopping(self) -> str:
        width = 2 * self._goal.epsilon
        return f"stop once the interval is within 2 · goal.epsilon, which is {width:.3g}"

    def _refuse(self, what: str) -> NoReturn:
        self._stop(self._part.fault(what, self._part.line(traceback.walk_stack(sys._getframe()))))

    def _stop(self, error: Exception) -> NoReturn:
        self.failure = self.failure or error
        raise _Stop


def _shown(goal: Goal) -> public.Goal:
    return public.Goal(goal.epsilon, goal.gamma, goal.max_k, goal.readout)


def _interval_fault(low: float, high: float, goal: Goal) -> str | None:
    least, most = goal.readout.limits
    if math.isnan(low) or math.isnan(high):
        return "an end is NaN. If nothing is known, give goal.limits"
    if low > high:
        return "the ends are reversed. Give the lower first, and do not let them cross"
    if high < least - goal.epsilon or low > most + goal.epsilon:
        return f"the value is in [{least:g}, {most:g}]. Turn an angle into one with goal.value"
    return None


def _is_whole(number: Any) -> bool:
    """8.0 is, as NumPy's ceil and floor give such."""
    is_number = isinstance(number, Real) and not isinstance(number, bool)
    return is_number and abs(number) < math.inf and number == int(number)


def _defined(method: object) -> str:
    code = getattr(method, "__code__", None)
    return _place(code.co_filename, code.co_firstlineno) if code else ""


def _place(file: str, line: int) -> str:
    return f"{os.path.basename(file)}, line {line}"
