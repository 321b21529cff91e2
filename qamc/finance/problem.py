"""The expectation to be estimated."""

from __future__ import annotations

import math
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from qamc import checks
from qamc.errors import InputError
from qamc.finance.accuracy import Accuracy, Integration
from qamc.finance.decisions import Decisions
from qamc.finance.request import Request
from qamc.finance.tables import check_table_size, weighted_deviation
from qamc.fixed_point.listing import Listing
from qamc.fixed_point.program import IntegerProgram
from qamc.fixed_point.seeds import Seeding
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


class IndexDistribution(Protocol):
    """The law of a program's index, found by running the program, and only when it is asked for."""

    @property
    def probabilities(self) -> np.ndarray:
        """Summed exactly if that is quick, and else sampled to a small part of ε."""

    @property
    def sketch(self) -> np.ndarray:
        """Whatever is known already, or else a few paths' worth: enough for a forecast of cost."""

    @property
    def error(self) -> float:
        """A bound on the error of the price by `sketch`. It is infinite if nothing has run."""

    def summed(self, work: float) -> object | None:
        """The exact law, if it takes no more than so much work."""

    def sampling_error(self) -> float:
        """About the error that a backend which samples its paths would be left with."""

    def is_summed(self, *, find_out: bool) -> bool:
        """Whether few enough states are live for an exact sum; or is known to be, at no cost."""


@dataclass(frozen=True, eq=False)
class Computed:
    """An integer program, whose last registers index the table. No probability is loaded."""

    program: IntegerProgram
    dates: int
    listing: Listing
    distribution: IndexDistribution
    seeding: Seeding | None = None
    """If its draws are all computed from one register."""


class _Probabilities:
    """A field that holds an array; or None, for a program's law, which is then found on demand."""

    def __get__(self, problem: Problem | None, owner: type | None = None) -> np.ndarray:
        if problem is None:
            raise AttributeError("it has no default")
        if (given := problem.__dict__["probabilities"]) is not None:
            return given
        assert isinstance(problem.loading, Computed)
        return problem.loading.distribution.probabilities

    def __set__(self, problem: Problem, probabilities: np.ndarray | None) -> None:
        if probabilities is not None:
            probabilities.setflags(write=False)
        problem.__dict__["probabilities"] = probabilities


@dataclass(frozen=True, eq=False)
class Prepared:
    """A user's own state preparation, which only the circuit layer looks into."""

    operations: tuple[Any, ...]
    qubits: tuple[Any, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A finite list of outcomes, whose discounted mean payoff is the price.

    Make one with `from_table`, `qamc.build_problem` or `qamc.problem_from_circuit`.

    In a path circuit the outcomes are the values of its last register. Their probabilities take
    work to find, so that is done only when they or `grid_price` are read.
    """

    probabilities: _Probabilities = _Probabilities()
    """The chance of each outcome."""
    payoffs: np.ndarray = field()  # type: ignore[misc]
    """What each outcome pays."""
    discount_factor: float = 1.0
    """Today's value of 1 that is paid at maturity."""
    closed_form_price: float | None = None
    """The model's price, if a formula gives it."""
    time_step_error: float | None = None
    inputs: Mapping[str, Any] = field(default_factory=dict)
    """The terms and sizes that it was built from."""
    warnings: tuple[str, ...] = ()
    """What you should know before relying on its price."""
    loading: Independent | Stepped | Computed | Prepared | None = None
    """How the probabilities arise, if not from one register."""
    payoff_deviation: float | None = None
    """Under the model and undiscounted, if the table's own would be too small."""
    integration: Integration = field(default=Integration(), kw_only=True)
    """How well the payoffs are known, if they are a function's means over cells."""
    # These three describe this very table, so `dataclasses.replace` must not carry them over.
    request: Request | None = field(default=None, init=False)
    """What it was built from, so that it can be measured, or sized for another ε."""
    accuracy: Accuracy | None = field(default=None, init=False)
    sizes: Mapping[str, Any] = field(default_factory=dict, init=False)
    """What it takes to build it again from its request, besides its `inputs`."""

    def __post_init__(self) -> None:
        self.payoffs.setflags(write=False)

    @classmethod
    def from_table(
        cls, probabilities: ArrayLike, payoffs: ArrayLike, discount_factor: float = 1.0
    ) -> Problem:
        """Make a problem from a list of outcomes, of any length.

        Args:
            probabilities: The chance of each. They sum to 1.
            payoffs: What each pays, with either sign.
            discount_factor: Today's value of 1 that is paid then.

        Returns:
            The problem, padded to a power of two entries.

        Examples:
            >>> import qamc
            >>> round(qamc.Problem.from_table([0.2, 0.5, 0.3], [-4, 1, 2]).grid_price, 6)
            0.3
        """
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
        return self.but(accuracy=accuracy, request=request)

    def but(self, **changes: Any) -> Problem:
        """A copy with other fields. Unlike `dataclasses.replace`, it finds no law."""
        problem = object.__new__(type(self))
        problem.__dict__.update(self.__dict__, **changes)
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
        """The standard deviation of the discounted payoff; of an arithmetic one, roughly."""
        if self.payoff_deviation is not None:
            return self.discount_factor * self.payoff_deviation
        return weighted_deviation((self.sketch, self.discount_factor * self.payoffs))

    @property
    def decisions(self) -> Decisions:
        """Each size: what was chosen, its share of ε, its error, how that is known, and what one
        size more would cost. There are none unless the problem was built for an `epsilon`."""
        return self.accuracy.decisions if self.accuracy else Decisions()

    @property
    def graph(self) -> Listing | None:
        """Each node of an arithmetic circuit, with its range, bits and cost. A table has none."""
        return self.loading.listing if isinstance(self.loading, Computed) else None

    @property
    def sketch(self) -> np.ndarray:
        """The probabilities, or if finding them would be work, rough ones."""
        return (
            self.loading.distribution.sketch
            if isinstance(self.loading, Computed)
            else self.probabilities
        )

    @property
    def grid_price(self) -> float:
        """The exact discounted sum, which an estimate converges to."""
        return self._mean(self.probabilities)

    def known_price(self, tolerance: float) -> float | None:
        """`grid_price`, if that is known to the tolerance without more work."""
        return self._mean(self.sketch) if self._law_error <= tolerance else None

    def disagreements(self, epsilon: float) -> tuple[str, ...]:
        """A warning, if a classical price is further from the circuit's than its errors allow."""
        accuracy = self.accuracy
        if accuracy is None or accuracy.classical is None or self._law_error == math.inf:
            return ()
        price, allowed = self._mean(self.sketch), accuracy.margin + self._law_error
        if abs(price - accuracy.classical) <= allowed + epsilon / 100 + 1e-8 * self.deviation:
            return ()
        return (
            f"the circuit's mean payoff, {price:.6g} ± {allowed:.2g}, disagrees with the classical "
            f"price, {accuracy.classical:.6g}: check the contract against its closed form",
        )

    @property
    def _law_error(self) -> float:
        return self.loading.distribution.error if isinstance(self.loading, Computed) else 0.0

    def _mean(self, probabilities: np.ndarray) -> float:
        # Rounding must not carry a mean outside its values, which no interval would then hold.
        mean = np.clip(probabilities @ self.payoffs, *self.payoff_range)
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
        is_computed = isinstance(self.loading, Computed)
        possible = self.payoffs if is_computed else self.payoffs[self.probabilities > 0]
        return float(possible.min()), float(possible.max())

    def __repr__(self) -> str:
        price = self.known_price(self.accuracy.epsilon if self.accuracy else 0.0)
        known = "" if price is None else f", grid price {price:.6g}"
        return f"<Problem with {len(self.payoffs)} entries{known}>"

    def _repr_html_(self) -> str:
        price = self.known_price(self.accuracy.epsilon if self.accuracy else 0.0)
        error = None if price is None and self.accuracy is None else self.grid_error
        shown = {
            "grid_price": price,
            "closed_form_price": self.closed_form_price,
            "grid_error": error,
        }
        shown |= {"payoff_range": self.payoff_range, "warnings": self.warnings}  # type: ignore[dict-item]
        return as_html({"entries": len(self.payoffs), **shown, "inputs": dict(self.inputs) or None})
