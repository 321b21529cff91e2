"""Greeks as single signed expectations, by the likelihood-ratio method.

Differentiating the density, not the payoff, leaves E[payoff · weight(z)]. That holds for digitals
too, and needs no difference of two noisy estimates.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from qamc.errors import InputError
from qamc.models.processes import BlackScholes

GREEKS = ("delta", "gamma", "vega")


def score(model: BlackScholes, maturity: float, greek: str) -> Callable[[np.ndarray], np.ndarray]:
    """The weight, as a function of the normal variable behind the final price."""
    deviation = model.law(maturity).deviation
    if deviation == 0:
        raise InputError("--greek needs --volatility and --maturity greater than 0")
    if greek == "delta":
        return lambda z: z / (model.spot * deviation)
    scale = (
        1 / (model.spot * deviation) ** 2 if greek == "gamma" else math.sqrt(maturity) / deviation
    )
    return lambda z: scale * (z * z - 1 - deviation * z)
