"""How many time steps an inexact scheme needs, from pairs of walks on the same Brownian paths."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qamc.contracts.european import European
from qamc.finance.accuracy import least_sure
from qamc.finance.request import Request
from qamc.finance.thinning import Thinned, with_steps
from qamc.finance.walks import Walk
from qamc.sizing.averaging import EXACT, FULL_WORK, QUICK_WORK, Average, Measured, cost_of, halved
from qamc.sizing.clipping import Clip
from qamc.sizing.ladders import Ladder, Rung, ratio_of

_MOST_STEPS = {"platen": 128, "qe": 128, "euler": 1024}
_ORDERS = {"platen": 2}
_FAIR_STEPS = _FEWEST_THINNED = 16
_MARGIN = 1.2
"""Less than a grid's, since a time step's error falls smoothly, and does not swing about."""


def fine_walk(request: Request) -> Walk:
    """With the user's steps, or one for each date if that is exact, or else a fair number.

    It stands for the model where a scale is needed, such as the payoff's range.
    """
    model = request.walk().model
    walk = request.walk(european_steps=1, scheme="exact" if model.is_solved else model.schemes[-1])
    if request.steps is not None or walk.scheme == "exact":
        return walk
    return replace(walk, steps=walk.steps << (-(-_FAIR_STEPS // walk.steps) - 1).bit_length())


def fewest_steps(
    request: Request, clip: Clip, allowed: float, gamma: float
) -> tuple[Walk, Measured]:
    """The walk whose steps' error is within what is allowed, or else the best; and that error."""
    first = request.walk(european_steps=1)
    if first.scheme == "exact":
        return first, EXACT
    if request.scheme is None and first.scheme == "euler":
        # With many dates the plain scheme may do, at half the gates.
        if not isinstance(first.contract, European):
            walk, error = _climbed(first, 0, clip, allowed, gamma)
            if error.bound <= allowed:
                return walk, error
        first = replace(first, scheme="platen")
    doublings = max(_MOST_STEPS.get(first.scheme, 128) // first.steps, 1).bit_length() - 1
    return _climbed(first, doublings, clip, allowed, gamma)


def thinned(
    walk: Walk, error: Measured, clip: Clip, allowed: float, gamma: float
) -> tuple[Walk, Measured]:
    """With fewer steps than dates, if their error and the walk's own `error` are within what is
    allowed. Each halving of the steps halves the gates, and so is always worth its share of ε."""
    steps, left = _FEWEST_THINNED, allowed - error.bound
    while walk.steps == walk.dates and steps <= walk.dates / 2 and left > 0:
        thin = with_steps(walk, steps)
        assert isinstance(thin, Thinned)

        def gap(normals: np.ndarray, thin: Thinned = thin) -> np.ndarray:
            return clip.paid(thin, thin.normals_from(normals)) - clip.paid(walk, normals)

        average = Average(gap, walk, 2 * cost_of(walk), gamma, clip.span(walk))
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
    return walk, error


def step_error(walk: Walk, span: float, tolerance: float, gamma: float) -> Measured:
    """Of steps that are given: to the tolerance, or if it is large, to a twentieth of itself."""
    if walk.scheme == "exact":
        return EXACT
    found = _against_better(walk, (-np.inf, np.inf), span, gamma).refine(
        tolerance, FULL_WORK / 3, 0.05
    )
    return found._replace(error=found.error + abs(found.value) * (not walk.model.is_solved))


def _climbed(
    first: Walk, doublings: int, clip: Clip, allowed: float, gamma: float
) -> tuple[Walk, Measured]:
    def rung(at: int) -> Rung[Walk]:
        walk = replace(first, steps=first.steps << at) if at else first
        return Rung(walk, _against_better(walk, (clip.low, clip.high), clip.span(walk), gamma))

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


def _against_better(walk: Walk, ends: tuple[float, float], span: float, gamma: float) -> Average:
    """Its payoff less a better walk's: the exact one, or else one with twice the steps."""
    is_solved = walk.model.is_solved
    better = (
        replace(walk, scheme="exact")
        if is_solved
        else replace(walk, scheme=walk.model.schemes[-1], steps=2 * walk.steps)
    )

    def gap(normals: np.ndarray) -> np.ndarray:
        coarse = walk.payoffs(normals if is_solved else halved(normals, walk.steps))
        return walk.discount_factor * (
            np.clip(coarse, *ends) - np.clip(better.payoffs(normals), *ends)
        )

    return Average(gap, better, cost_of(walk) * (2 if is_solved else 3), gamma, span)
