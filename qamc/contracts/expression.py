"""A payoff typed as a formula."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from qamc.compiler.tracing import Number
from qamc.contracts import formula
from qamc.contracts.base import Fixing
from qamc.contracts.european import European


@dataclass(frozen=True)
class Expression(European):
    """A formula in S, such as "max(S-1,0) - 2*max(0.8-S,0)"."""

    text: str

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.parsed

    @cached_property
    def parsed(self) -> sympy.Expr:
        return formula.parse(self.text)

    def pay(self, state: Any, last: Fixing) -> Number:
        if type(self).payoff is not Expression.payoff:
            return super().pay(state, last)
        return formula.evaluate(self.parsed, last.price)

    def payoff(self, prices: np.ndarray) -> np.ndarray:
        return formula.evaluate(self.parsed, prices)

    def kinks(self, mesh: np.ndarray) -> np.ndarray:
        """Where a switch changes sign between two points of the mesh, found by bisection."""
        roots = [np.empty(0)]
        for switch in formula.switches(self.parsed):
            positive = formula.evaluate(switch, mesh) > 0
            crossings = np.flatnonzero(positive[:-1] != positive[1:])
            low, high = mesh[crossings], mesh[crossings + 1]
            for _ in range(52 if len(crossings) else 0):
                middle = (low + high) / 2
                same = (formula.evaluate(switch, middle) > 0) == positive[crossings]
                low, high = np.where(same, middle, low), np.where(same, high, middle)
            roots.append(high)
        return np.unique(np.concatenate(roots))
