"""The times at which a model changes abruptly, where a time step must end.

A scheme reads the model only at the ends of its steps. So it steps over a week of high volatility,
and so does the scheme with twice the steps that its error is measured against.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from qamc import checks
from qamc.errors import LimitError
from qamc.fixed_point.formulas import Formula, filled
from qamc.lineage import is_built_in
from qamc.models.curves import INSTANT
from qamc.models.processes import Diffusion, Process

MOST_CHANGES = 2000
_LOOKS_A_YEAR, _FEWEST_LOOKS, _MOST_LOOKS = 1461, 1024, 2**14
_PHASE = math.sqrt(2) - 1
"""Keeps the looks off the round times at which a step may have an event of its own."""
_SCALES = 1.15 ** np.arange(-8.0, 9)
_BRIEF = 1e-6
"""The length of the step that shows a model with no `coefficients`."""
_PANELS, _UNRESOLVED = 8, 0.02
"""A span needs no cut if so many panels show the model to within this share of how far it moves."""
_LEAST_SCALE = 1e-3
_Look = Callable[[float], np.ndarray]


def changes(model: Any, end: float) -> tuple[float, ...]:
    """Those before `end` that it names in `change_times`, and those that a search finds.

    An exact step allows for them itself, and so needs none.
    """
    if not isinstance(model, Process) or model.is_solved or end <= 0:
        return ()
    named = _named(model)
    is_own = isinstance(model, Diffusion) or not is_built_in(type(model))
    times = list[float]()
    for time in sorted([*named, *(_found(model, end) if is_own else [])]):
        if -INSTANT < time < end + INSTANT and not (times and time - times[-1] < 4 * INSTANT):
            times.append(time)
    if len(times) > MOST_CHANGES:
        raise LimitError(
            f"{type(model).__name__} changes abruptly more than {MOST_CHANGES:,} times, and each "
            "needs a time step: average its terms over longer spans"
        )
    return tuple(times)


def reads_coefficients(model: Process) -> bool:
    """Whether it is stepped by one of qamc's schemes."""
    return type(model).step is Process.step and type(model).coefficients is not Process.coefficients


def _named(model: Process) -> list[float]:
    given = getattr(model, "change_times", None)
    given = given() if callable(given) else given
    times = [] if given is None else np.ravel(np.array(given, dtype=object)).tolist()
    for time in times:
        checks.finite(change_times=time)
    return [float(time) for time in times]


def _found(model: Process, end: float) -> list[float]:
    """The states that it is tried from are made up, so it may refuse all but today's. If it fails
    on its own paths too, the stepper says where."""
    for scales in (_SCALES, np.ones(2)):
        try:
            with np.errstate(all="ignore"):
                return _sought(_looking(model, end, scales), end)
        except LimitError:
            raise
        except Exception:
            continue
    return []


def _sought(look: _Look, end: float) -> list[float]:
    # What is not repeatable would seem to change at every instant.
    if not np.array_equal(look(0.0), look(0.0)):
        return []
    count = min(max(math.ceil(_LOOKS_A_YEAR * end), _FEWEST_LOOKS), _MOST_LOOKS)
    times = np.array([0, *((np.arange(count) + _PHASE) * end / count), end - 2 * _BRIEF * end])
    seen = np.array([look(time) for time in times.tolist()])
    reach, size = np.ptp(seen, axis=0), np.abs(seen).max(axis=0)
    if not (moves := reach > 1e-6 * size + 1e-13).any():
        return []
    return _cuts(lambda t: look(t)[moves] / reach[moves], times, seen[:, moves] / reach[moves])


def _looking(model: Process, end: float, scales: np.ndarray) -> _Look:
    """What the model does at a time, from states around today's."""
    scheme, shocks = model.schemes[0], len(model.mixing(False))

    def stepped(noise: Iterator[Any]) -> Any:
        z = next(noise)
        state = [filled(z, part) for part in model.today]
        return model.price(model.step(scheme, 0.0, state, _BRIEF * end, [z] * shocks))

    # Tracing has the guards against a user's code that is wrong or never ends.
    Formula(stepped).run([np.zeros(1)])
    around = [part * scales if part else np.log(scales) for part in model.today]
    if reads_coefficients(model):
        prices = around[0]
        return lambda time: _row(model.coefficients(time, prices.copy()), prices)
    # Each state is stepped with no shock, which shows the drift, and then with each shock alone.
    state = np.tile(around, shocks + 1)
    noise = np.repeat(np.eye(shocks + 1)[1:], len(scales), axis=1)
    size = np.maximum(np.abs(state), 1).ravel()

    def look(time: float) -> np.ndarray:
        moved = model.step(scheme, time, list(state.copy()), _BRIEF * end, list(noise.copy()))
        return (_row(moved, state[0]) - state.ravel()) / size

    return look


def _row(parts: Any, like: np.ndarray) -> np.ndarray:
    row = np.concatenate([np.zeros_like(like) + part for part in parts])
    return np.where(np.isfinite(row), row, 0.0)


def _cuts(look: _Look, times: np.ndarray, seen: np.ndarray) -> list[float]:
    """Jumps first, each to rounding; and then what is smooth, but too brief for a few steps.

    Between two jumps, a change is judged beside that span's own, or a large one would hide it.
    """
    rises = np.abs(np.diff(seen, axis=0)).max(axis=1)
    beside = np.pad(rises, 1, constant_values=np.inf)
    sudden = rises * (rises > 2 * np.minimum(beside[:-2], beside[2:]))
    cuts, spans = list[float](), [(0, len(times), 1.0)]
    while spans and len(cuts) <= MOST_CHANGES:
        low, high, scale = spans.pop()
        steep = (low + np.flatnonzero(sudden[low : high - 1] > scale * _UNRESOLVED / 2)).tolist()
        found = ((i + 1, _jump(look, *times[i : i + 2].tolist())) for i in steep)
        if jumps := {i: time for i, time in found if time is not None}:
            cuts += jumps.values()
            for a, b in pairwise([low, *jumps, high]):
                spans.append((a, b, max(float(np.ptp(seen[a:b], axis=0).max()), _LEAST_SCALE)))
        elif at := _least_resolved(times[low:high], seen[low:high] / scale):
            cuts.append(float(times[low + at]))
            spans += [(low, low + at + 1, scale), (low + at, high, scale)]
    return cuts


def _jump(look: _Look, low: float, high: float) -> float | None:
    """By bisection, into the half that changes more. None if the change turns out to be smooth."""
    before, after = look(low), look(high)
    whole = np.abs(after - before).max()
    while high - low > INSTANT / 100:
        between = look(middle := (low + high) / 2)
        if np.abs(between - before).max() > np.abs(after - between).max():
            high, after = middle, between
        else:
            low, before = middle, between
        if np.abs(after - before).max() < whole / 16:
            # A step that averages over its own brief length makes a ramp of a jump.
            return float(high) if high - low < _BRIEF else None
    return float(high)


def _least_resolved(times: np.ndarray, seen: np.ndarray) -> int:
    """Where a few equally spaced looks mislead most; or 0, if they show the span well enough."""
    if len(times) <= _PANELS + 1:
        return 0
    nodes = np.linspace(0, len(times) - 1, _PANELS + 1).round().astype(int)
    if (
        np.abs(scipy.interpolate.CubicSpline(times[nodes], seen[nodes])(times) - seen).max()
        <= _UNRESOLVED
    ):
        return 0
    share = ((times - times[0]) / (times[-1] - times[0]))[:, None]
    return int(np.abs(seen - seen[0] - share * (seen[-1] - seen[0])).max(axis=1)[:-1].argmax())
