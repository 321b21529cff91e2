"""What a few fixed paths show of a trade. It chooses no size: it serves warnings, and says whether
a closed form applies."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from qamc.contracts.base import Contract
from qamc.contracts.paths import PathContract, sees_whole_paths
from qamc.contracts.seasoned import Seasoned, terms_of
from qamc.errors import InputError
from qamc.finance.greeks import stencil
from qamc.finance.levels import matched, origin_of
from qamc.finance.stepping import TimeStepper
from qamc.models import Basket, Process, dividends

_STEPS, _PATHS, _STRETCH = 16, 256, 1.7
"""The furthest of so many paths, with their noise stretched, is about five deviations out."""


def reach(model: Process | Basket, contract: Contract) -> tuple[float, float]:
    """The lowest and highest prices that are at all likely by the last date."""
    stepper = TimeStepper.of(model, Contract(maturity=sum(contract.periods)), _STEPS)
    try:
        prices = [model.price(state) for state in stepper.states(_noise(stepper))]
    except InputError:
        return -math.inf, math.inf
    cash = dividends.escrow(model, 0, stepper.contract.maturity)
    return float(np.min(prices)), float(np.max(prices)) + cash


def reads_origin(model: Process | Basket, trade: Contract) -> bool:
    """Whether another initial level would change what it pays."""
    contract = terms_of(trade)
    if not isinstance(contract, PathContract):
        return False
    if sees_whole_paths(contract):
        stepper = TimeStepper.of(model, contract)
        prices = np.array([model.price(state) for state in stepper.states(_noise(stepper))])
        spot, paths = origin_of(model).spot, prices[1:].T
        return _differ(*(contract.payoff(paths, spot * factor) for factor in (1, 1.2)))
    if not isinstance(trade, Seasoned):
        trade = Seasoned(contract)
    spots, payoffs = np.array(origin_of(model).spots), []
    for factor in (0.8, 1, 1.25):
        moved = replace(trade, initial=tuple(factor * spots))
        payoffs.append(_payoffs(TimeStepper.of(matched(model._struck_at_(None), moved), moved)))
    # An average that counts the first price has no performance in it.
    return not getattr(contract, "include_spot", False) and _differ(*payoffs)


def is_unmoved(model: Any, contract: Contract) -> bool:
    """Whether it pays the same when today's prices move, though not the same on every path."""
    stepper = TimeStepper.of(model, contract)
    payoffs = _payoffs(stepper)
    moved = _payoffs(
        replace(stepper, stencil=(stencil(model, 1, "delta", 5)[0]._replace(weight=1.0),))
    )
    return bool(np.ptp(payoffs) > 0) and not _differ(payoffs, moved)


def reads_spacing(model: Any, trade: Seasoned) -> bool:
    """Whether what it pays depends on how far apart its past dates were."""
    return _differ(
        *(_payoffs(TimeStepper.of(model, replace(trade, spacing=gap))) for gap in (0.02, 0.7))
    )


def _noise(stepper: TimeStepper) -> np.ndarray:
    noise = _STRETCH * np.random.default_rng(0).standard_normal((stepper.draws, _PATHS // 2))
    return np.hstack([noise, -noise])


def _payoffs(stepper: TimeStepper) -> np.ndarray:
    return stepper.payoffs(_noise(stepper))


def _differ(first: np.ndarray, *others: np.ndarray) -> bool:
    return not np.allclose(first, others, rtol=1e-9, atol=1e-12 * np.abs(first).max())
