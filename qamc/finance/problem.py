"""The expectation to be estimated."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qamc import checks
from qamc.arithmetic.program import Program
from qamc.errors import InputError
from qamc.finance.accuracy import Accuracy
from qamc.finance.request import Request
from qamc.finance.tables import check_table_size, weighted_deviation
from qamc.models.distribution import as_column, as_probabilities
from qamc.reports import as_html


@dataclass(frozen=True, eq=False)
class Independent:
    """Registers loaded side by side; the table is indexed by all of them."""

    registers: tuple[np.ndarray, ...]


@dataclass(frozen=True, eq=False)
class Stepped:
    """A fixed-point price for each time, each computed from the last one and a noise register."""

    noise: np.ndarray
    """The probabilities of each noise register."""
    start: int
    updates: tuple[np.ndarray, ...]
    """For each step, the next price register's value, indexed by [price, noise]."""
    read: tuple[int, ...]
    """The times whose price registers index the table."""


@dataclass(frozen=True, eq=False)
class Computed:
    """An integer program, whose last registers index the table.

    The problem's probabilities are then what its circuit was found to give, and are not loaded.
    """

    program: Program
    dates: int
    is_summed: bool
    """Whether they were summed exactly. If not, too many states are live, and they were sampled."""


@dataclass(frozen=True, eq=False)
class Prepared:
    """A user's own state preparation, which only the circuit layer looks into."""

    operations: tuple[Any, ...]
    qubits: tuple[Any, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A price as discount_factor · Σ probabilities · payoffs, over a power of two entries.

    Make one with `from_table`, `qamc.build_problem` or `qamc.problem_from_circuit`.
    """

    probabilities: np.ndarray
    payoffs: np.ndarray
    discount_factor: float = 1.0
    closed_form_price: float | None = None
    time_step_error: float | None = None
    inputs: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    loading: Independent | Stepped | Computed | Prepared | None = None
    """How the probabilities arise, if not from one register."""
    payoff_deviation: float | None = None
    """Under the model and undiscounted, if the table's own would be too small."""
    # These two describe this very table, so `dataclasses.replace` must not carry them over.
    request: Request | None = field(default=None, init=False)
    """What it was built from, so that it can be measured, or sized for another ε."""
    accuracy: Accuracy | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.probabilities.setflags(write=False)
        self.payoffs.setflags(write=False)

    @classmethod
    def from_table(
        cls, probabilities: ArrayLike, payoffs: ArrayLike, discount_factor: float = 1.0
    ) -> Problem:
        """Any number of outcomes. Payoffs may have either sign; the probabilities sum to 1."""
        values = as_column("payoffs", payoffs)
        weights = as_probabilities(probabilities, len(values))
        checks.positive(discount_factor=discount_factor)
        if np.abs(values).max() > 1e150 / max(discount_factor, 1):
            raise InputError("the payoffs are too large for floating point: use larger units")
        qubits = max((len(values) - 1).bit_length(), 1)
        check_table_size(qubits, "use a shorter table")
        padding = (0, 2**qubits - len(values))
        return cls(
            np.pad(weights, padding), np.pad(values, padding, "edge"), float(discount_factor)
        )

    def measured(self, accuracy: Accuracy | None, request: Request | None = None) -> Problem:
        """A copy that knows its accuracy, or its request."""
        problem = replace(self)
        problem.__dict__.update(accuracy=accuracy, request=request)
        return problem

    def __getstate__(self) -> dict[str, Any]:
        """A model made of lambdas cannot be pickled, but its table can."""
        try:
            pickle.dumps(self.request)
        except (pickle.PicklingError, AttributeError, TypeError):
            lost = "this problem was pickled without its model, so its grid error is not known"
            warnings = self.warnings if self.accuracy else (*self.warnings, lost)
            return {**self.__dict__, "request": None, "warnings": warnings}
        return self.__dict__

    @property
    def deviation(self) -> float:
        """The standard deviation of the discounted payoff."""
        if self.payoff_deviation is not None:
            return self.discount_factor * self.payoff_deviation
        return weighted_deviation((self.probabilities, self.discount_factor * self.payoffs))

    @property
    def grid_price(self) -> float:
        """The exact discounted sum, which an estimate converges to."""
        # Rounding must not carry a mean outside its values, which no interval would then hold.
        mean = np.clip(self.probabilities @ self.payoffs, *self.payoff_range)
        return self.discount_factor * float(mean)

    @property
    def grid_error(self) -> float | None:
        """The part of grid_price less the model's that is not from time steps or clipping."""
        if self.accuracy is not None:
            return self.accuracy.grid
        if self.closed_form_price is None or self.time_step_error is None:
            return None
        return self.grid_price - self.closed_form_price - self.time_step_error

    @property
    def payoff_range(self) -> tuple[float, float]:
        """The least and greatest payoff that can occur."""
        possible = self.payoffs[self.probabilities > 0]
        return float(possible.min()), float(possible.max())

    def __repr__(self) -> str:
        return f"<Problem with {len(self.payoffs)} entries, grid price {self.grid_price:.6g}>"

    def _repr_html_(self) -> str:
        names = ("grid_price", "closed_form_price", "grid_error", "payoff_range", "warnings")
        shown = {name: getattr(self, name) for name in names}
        return as_html({"entries": len(self.payoffs), **shown, "inputs": dict(self.inputs) or None})
