"""A payoff typed as a formula.

SymPy is slow to import, so the modules that use it are loaded only once there is a formula.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qamc.contracts.base import Contract, Fixing
from qamc.contracts.european import European
from qamc.fixed_point.formulas import Checked, Knotted
from qamc.fixed_point.tracing import Number

if TYPE_CHECKING:
    import sympy

_ON_PATHS = np.sinh(np.linspace(-19.1, 19.1, 383)) / 100
"""In spots: the prices that a path may end at, up to a million times either way."""


@dataclass(frozen=True)
class Expression(European):
    """A formula in S, such as "max(S-1,0) - 2*max(0.8-S,0)"."""

    text: str
    """The formula. It is parsed, and never executed."""

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.parsed

    @cached_property
    def parsed(self) -> sympy.Expr:
        from qamc.contracts import formula

        return formula.parse(self.text)

    def pay(self, state: Any, last: Fixing) -> Number:
        from qamc.contracts import formula
        from qamc.contracts.features import refuse_poles

        if formula_of(self) is None:
            return super().pay(state, last)
        poles, knots = _on_paths(self.parsed, abs(last.spot) or 1.0)
        price = last.price
        if len(poles):
            refuse_poles(poles[poles > 0])
            # Only some models go below 0, and their paths show it.
            price = Checked(lambda prices: refuse_poles(poles[poles >= prices.min()]))(price)
        paid = partial(formula.evaluate, self.parsed)
        # The compiler finds a function's range, and where it crosses a level, only on a mesh.
        return Knotted(paid, knots)(price) if len(knots) else paid(price)

    def payoff(self, prices: np.ndarray) -> np.ndarray:
        from qamc.contracts import formula

        return formula.evaluate(self.parsed, prices)

    def kinks(self, mesh: np.ndarray) -> np.ndarray:
        """All between the mesh's ends, and not only those that its points show."""
        from qamc.contracts.features import Features

        return Features.of(self.parsed, mesh).kinks


def formula_of(contract: Contract) -> sympy.Expr | None:
    """What it pays, if that is a formula, and not a subclass's own function."""
    is_typed = isinstance(contract, Expression) and type(contract).payoff is Expression.payoff
    return contract.parsed if is_typed else None  # type: ignore[attr-defined]


@lru_cache(maxsize=256)
def _on_paths(expression: sympy.Expr, spot: float) -> tuple[np.ndarray, np.ndarray]:
    """Its poles, and the knots of its narrow features."""
    from qamc.contracts.features import Features, narrow_knots

    features = Features.of(expression, mesh := spot * _ON_PATHS)
    return features.poles, narrow_knots(expression, features, mesh)
