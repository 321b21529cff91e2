"""What a Monte Carlo sample may have missed: a payment that few of its paths make, or none."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from qamc.contracts.expression import formula_of
from qamc.errors import LimitError
from qamc.finance.build import as_european
from qamc.finance.request import Request
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.mistakes import Untraceable, is_users
from qamc.fixed_point.tails import tails_at
from qamc.models import Distribution

_FEW = 30
"""A sample is thin if one path has more than one part in so many of its variance."""


class PayoffSample(NamedTuple):
    """Of discounted payoffs."""

    size: int
    half_width: float
    deviation: float
    span: float


def unseen(
    request: Request, stepper: TimeStepper | None, sample: PayoffSample, gamma: float
) -> tuple[float, list[str]]:
    """How much wider its interval must be, and why.

    N paths can all miss an event as likely as ln(1/γ)/N. That counts only where the payoff's range
    makes it more than the central limit theorem has allowed for.
    """
    is_lopsided = sample.span**2 * _FEW > sample.deviation**2 * sample.size
    # In a handful of paths, any one is a large part.
    is_thin = not sample.span or (is_lopsided and sample.size > 3 * _FEW)
    chance, beyond = math.log(1 / gamma) / sample.size, 0.0
    same = [
        f"all {sample.size:,} samples paid the same, and a payment with a chance below "
        f"{chance:.2g} may be missed: raise `samples`"
    ] * (sample.span == 0)
    if isinstance(request.model, Distribution):
        values, probabilities = request.model.table()
        paid = as_european(request.settled).payoff(values)[probabilities > 0]
        span = float(np.ptp(paid)) * is_thin
    elif stepper is None:
        return 0.0, same
    else:
        try:
            is_own = any(is_users(node.origin) for node in stepper.graph.nodes)
            if not (is_thin or is_own or formula_of(request.settled) is not None):
                return 0.0, []
            analysis = stepper.analysis
        except (Untraceable, LimitError):
            return 0.0, same
        tails = tails_at(analysis.ranges, -ndtri(0.5 / sample.size))
        span, beyond = tails.span, tails.clipping if same else 0.0
        if not math.isfinite(span + beyond) or (analysis.graph.meshes and not span):
            return 0.0, same
    added = request.discount_factor * (span * min(chance, 1) + beyond)
    if added <= sample.half_width:
        return 0.0, []
    return added, [
        f"{sample.size:,} samples may miss a rare, large payment, and the interval is widened by "
        f"±{added:.2g}: raise `samples`"
    ]
