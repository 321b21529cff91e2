"""The options for the time steps, each set against better steps on the same Brownian paths."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qamc.budget import FULL_WORK
from qamc.contracts.european import European
from qamc.finance.request import Request
from qamc.finance.stepping import TimeStepper
from qamc.finance.thinning import Thinned, with_steps
from qamc.sizing import constants as c
from qamc.sizing.allocator import Forecast, Option, proved
from qamc.sizing.clipping import Clip
from qamc.sizing.extrapolating import Trend, ratio_of
from qamc.sizing.measuring import Difference, cost_of, halved

_EXACT = proved(0.0, "by the model's exact scheme")


def fine_stepper(request: Request) -> TimeStepper:
    """With the user's steps, or one for each date if that is exact, or else a fair number.

    It stands for the model where a scale is needed, such as the payoff's range.
    """
    model = request.stepper().model
    scheme = "exact" if model.is_solved else model.schemes[-1]
    stepper = request.stepper(european_steps=1, scheme=scheme)
    if request.steps is not None or stepper.scheme == "exact":
        return stepper
    doublings = max(math.ceil(math.log2(c.FAIR_STEPS / stepper.steps)), 0)
    return replace(stepper, steps=stepper.steps << doublings)


def step_options(
    request: Request, clip: Clip, gamma: float, share: float
) -> Iterator[Option[TimeStepper]]:
    """Twice as many each time, from one for each date."""
    first = request.stepper(european_steps=1)
    if request.scheme is None and first.scheme == "euler":
        if not isinstance(first.contract, European):
            # With many dates the plain scheme may do, at half the gates.
            plain = _against_better(first, clip, gamma)
            yield _option(first, partial(plain.forecast, c.BAR * share, FULL_WORK, share))
        first = replace(first, scheme="platen")
    most = max(c.MOST_STEPS.get(first.scheme, c.MOST_STEPS["platen"]), first.steps)
    counts = [first.steps << level for level in range((most // first.steps).bit_length())]
    steppers = [replace(first, steps=steps) for steps in counts if 2 * steps > c.FEWEST_STEPS]
    coarse = [_against_better(each, clip, gamma) for each in steppers[:2]]
    trend = Trend(0, ratio_of(_order(first)), c.STEP_MARGIN, share, coarse)

    def forecast(level: int) -> Forecast:
        return trend.forecast(level, _against_better(steppers[level], clip, gamma), FULL_WORK)

    for level, stepper in enumerate(steppers):
        yield _option(stepper, partial(forecast, level))


def given_steps(stepper: TimeStepper, clip: Clip, gamma: float, bar: float) -> Option[TimeStepper]:
    if stepper.scheme == "exact":
        return _option(stepper, _EXACT)
    unclipped = _against_better(stepper, clip, gamma, is_clipped=False)
    return _option(stepper, partial(unclipped.forecast, bar, c.CHECK_WORK))


def thinned_options(
    stepper: TimeStepper, clip: Clip, gamma: float, share: float
) -> Iterator[Option[TimeStepper]]:
    """Fewer steps than dates, where a run of dates shares one price; and last, the stepper."""

    def forecast(thin: Thinned) -> Forecast:
        def gap(normals: np.ndarray) -> np.ndarray:
            return clip.paid(thin, thin.normals_from(normals)) - clip.paid(stepper, normals)

        cost, span = 2 * cost_of(stepper), clip.span(stepper)
        difference = Difference(gap, stepper, cost, span, gamma, "a step for each date")
        return difference.forecast(c.BAR * share, FULL_WORK, share)

    steps = c.FAIR_STEPS
    while stepper.steps == stepper.dates and steps <= stepper.dates / 2:
        thin = with_steps(stepper, steps)
        assert isinstance(thin, Thinned)
        yield Option(thin, f"{steps} prices for {thin.dates} dates", steps, partial(forecast, thin))
        steps *= 2
    yield Option(stepper, "none", stepper.steps, proved(0.0, "as each date has its own price"))


def _option(stepper: TimeStepper, find: Callable[[], Forecast]) -> Option[TimeStepper]:
    """A step of order 2 has about twice the gates of a plain one."""
    label = f"{stepper.steps}, by the scheme {stepper.scheme}"
    return Option(stepper, label, stepper.steps * _order(stepper), find)


def _order(stepper: TimeStepper) -> int:
    return 2 if stepper.scheme == "platen" else 1


def _against_better(
    stepper: TimeStepper, clip: Clip, gamma: float, *, is_clipped: bool = True
) -> Difference:
    """Its payoff less the exact scheme's, or if there is none, less that with twice the steps.

    Halving a step at least halves its error, so all further halvings add at most as much again.
    """
    cost, span = cost_of(stepper), clip.span(stepper)
    paid = (clip if is_clipped else replace(clip, low=-math.inf, high=math.inf)).paid
    if stepper.model.is_solved:
        exact = replace(stepper, scheme="exact")
        return Difference(
            lambda z: paid(stepper, z) - paid(exact, z), exact, 2 * cost, span, gamma, "exact steps"
        )
    finer = replace(stepper, scheme=stepper.model.schemes[-1], steps=2 * stepper.steps)

    def gap(normals: np.ndarray) -> np.ndarray:
        # Taking each pair of steps in both orders cancels most of the noise (Giles and Szpruch,
        # Annals of Applied Probability, 2014).
        swapped = normals.reshape(stepper.steps, 2, -1)[:, ::-1].reshape(normals.shape)
        both = (paid(finer, normals) + paid(finer, swapped)) / 2
        return paid(stepper, halved(normals, stepper.steps)) - both

    return Difference(gap, finer, 4 * cost, span, gamma, "twice the steps", 1.0, "extrapolated")
