"""How many time steps an inexact scheme needs, from two step sizes on the same Brownian paths."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qamc.contracts.european import European
from qamc.finance.accuracy import least_sure
from qamc.finance.request import Request
from qamc.finance.stepping import TimeStepper
from qamc.finance.thinning import Thinned, with_steps
from qamc.sizing.averaging import EXACT, FULL_WORK, QUICK_WORK, Average, Measured, cost_of, halved
from qamc.sizing.clipping import Clip
from qamc.sizing.ladders import Ladder, Rung, ratio_of

_MOST_STEPS = {"platen": 128, "qe": 128, "euler": 1024}
_ORDERS = {"platen": 2}
_FAIR_STEPS = _FEWEST_THINNED = 16
_MARGIN = 1.2
"""Less than a grid's, since a time step's error falls smoothly, and does not swing about."""


def fine_stepper(request: Request) -> TimeStepper:
    """With the user's steps, or one for each date if that is exact, or else a fair number.

    It stands for the model where a scale is needed, such as the payoff's range.
    """
    model = request.stepper().model
    stepper = request.stepper(
        european_steps=1, scheme="exact" if model.is_solved else model.schemes[-1]
    )
    if request.steps is not None or stepper.scheme == "exact":
        return stepper
    return replace(
        stepper, steps=stepper.steps << (-(-_FAIR_STEPS // stepper.steps) - 1).bit_length()
    )


def fewest_steps(
    request: Request, clip: Clip, allowed: float, gamma: float
) -> tuple[TimeStepper, Measured]:
    """The stepper whose error is within what is allowed, or else the best; and that error."""
    first = request.stepper(european_steps=1)
    if first.scheme == "exact":
        return first, EXACT
    if request.scheme is None and first.scheme == "euler":
        # With many dates the plain scheme may do, at half the gates.
        if not isinstance(first.contract, European):
            stepper, error = _climbed(first, 0, clip, allowed, gamma)
            if error.bound <= allowed:
                return stepper, error
        first = replace(first, scheme="platen")
    doublings = max(_MOST_STEPS.get(first.scheme, 128) // first.steps, 1).bit_length() - 1
    return _climbed(first, doublings, clip, allowed, gamma)


def thinned(
    stepper: TimeStepper, error: Measured, clip: Clip, allowed: float, gamma: float
) -> tuple[TimeStepper, Measured]:
    """With fewer steps than dates, if their error and the stepper's own `error` are within what is
    allowed. Each halving of the steps halves the gates, and so is always worth its share of ε."""
    steps, left = _FEWEST_THINNED, allowed - error.bound
    while stepper.steps == stepper.dates and steps <= stepper.dates / 2 and left > 0:
        thin = with_steps(stepper, steps)
        assert isinstance(thin, Thinned)

        def gap(normals: np.ndarray, thin: Thinned = thin) -> np.ndarray:
            return clip.paid(thin, thin.normals_from(normals)) - clip.paid(stepper, normals)

        average = Average(gap, stepper, 2 * cost_of(stepper), gamma, clip.span(stepper))
        if average.forecast(FULL_WORK)[1] > left / 2:
            break
        while abs(average.mean) - average.noise + sum(average.forecast(FULL_WORK)) < left:
            if average.measured.bound < left / 2 or not average.can_extend(FULL_WORK):
                break
            average.extend()
        if (found := average.measured).bound <= left:
            sizing = least_sure(error.sizing, found.sizing)
            return thin, Measured(error.value + found.value, error.error + found.error, sizing)
        steps *= 2
    return stepper, error


def step_error(stepper: TimeStepper, span: float, tolerance: float, gamma: float) -> Measured:
    """Of steps that are given: to the tolerance, or if it is large, to a twentieth of itself."""
    if stepper.scheme == "exact":
        return EXACT
    found = _against_better(stepper, (-np.inf, np.inf), span, gamma).refine(
        tolerance, FULL_WORK / 3, 0.05
    )
    return found._replace(error=found.error + abs(found.value) * (not stepper.model.is_solved))


def _climbed(
    first: TimeStepper, doublings: int, clip: Clip, allowed: float, gamma: float
) -> tuple[TimeStepper, Measured]:
    def rung(at: int) -> Rung[TimeStepper]:
        stepper = replace(first, steps=first.steps << at) if at else first
        return Rung(
            stepper, _against_better(stepper, (clip.low, clip.high), clip.span(stepper), gamma)
        )

    ratio = ratio_of(_ORDERS.get(first.scheme, 1))
    # One or two steps are too few to follow any order, and would mislead about the rest.
    start = min((4 // first.steps).bit_length() - 1, doublings) if first.steps < 4 else 0
    return Ladder(
        rung,
        ratio,
        allowed,
        is_relative=not first.model.is_solved,
        is_dear=doublings > 0,
        patience=FULL_WORK,
        margin=_MARGIN,
        polish=3 * QUICK_WORK,
    ).climb(range(start, doublings + 1))


def _against_better(
    stepper: TimeStepper, ends: tuple[float, float], span: float, gamma: float
) -> Average:
    """Its payoff less a better stepper's: the exact one, or else one with twice the steps."""
    is_solved = stepper.model.is_solved
    better = (
        replace(stepper, scheme="exact")
        if is_solved
        else replace(stepper, scheme=stepper.model.schemes[-1], steps=2 * stepper.steps)
    )

    def gap(normals: np.ndarray) -> np.ndarray:
        coarse = stepper.payoffs(normals if is_solved else halved(normals, stepper.steps))
        return stepper.discount_factor * (
            np.clip(coarse, *ends) - np.clip(better.payoffs(normals), *ends)
        )

    return Average(gap, better, cost_of(stepper) * (2 if is_solved else 3), gamma, span)
