"""Stepping a process through time, for every value of the noise or in fixed point."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from qamc import checks
from qamc.contracts.european import Contract, European
from qamc.contracts.paths import PathContract
from qamc.errors import InputError, LimitError
from qamc.finance.grids import Table, normal_points
from qamc.finance.problem import Stepped, check_table_size, finite_payoffs
from qamc.models.processes import Process

SCHEMES = ("exact", "euler")
MAX_CIRCUIT_QUBITS = 128
_SATURATION_WARNING = 1e-3


@dataclass(frozen=True)
class Walk:
    """A model taken to a contract's maturity in equal steps, by one scheme."""

    model: Process
    contract: Contract
    steps: int
    scheme: str

    @classmethod
    def of(cls, model: Process, contract: Contract, steps: int | None, scheme: str | None) -> Walk:
        """By default the scheme is exact if it can be, with a step for each date, or four."""
        dates = contract.dates if isinstance(contract, PathContract) else None
        scheme = scheme or ("exact" if model.is_solved else "euler")
        steps = (dates or 4) if steps is None else steps
        checks.counting(steps=steps)
        checks.one_of("scheme", scheme, SCHEMES)
        checks.require(
            steps % (dates or 1) == 0, "steps", f"a multiple of the {dates} dates", steps
        )
        if scheme == "exact" and not model.is_solved:
            raise InputError(f"--scheme exact is not known for {type(model).__name__}: use euler")
        return cls(model, contract, steps, scheme)

    @property
    def read(self) -> range:
        """The steps after which the contract looks at the price."""
        dates = self.contract.dates if isinstance(self.contract, PathContract) else 1
        return range(self.steps // dates, self.steps + 1, self.steps // dates)

    def advance(self, step: int, prices: np.ndarray, z: np.ndarray) -> np.ndarray:
        dt = self.contract.maturity / self.steps
        rule = self.model.exact_step if self.scheme == "exact" else self.model.euler_step
        with np.errstate(all="ignore"):
            moved = rule(step * dt, prices, dt, z)
        if not np.isfinite(moved).all():
            raise InputError("the model gives an infinite or undefined price: check its parameters")
        return moved

    def prices(self, noise: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """The prices after each step, given each step's normal draws."""
        prices = None
        for step, z in enumerate(noise):
            start = np.full(len(z), float(self.model.spot)) if prices is None else prices
            prices = self.advance(step, start, z)
            yield prices

    def payoffs(self, noise: Iterable[np.ndarray]) -> np.ndarray:
        seen = [prices for step, prices in enumerate(self.prices(noise), 1) if step in self.read]
        return self.payoffs_at(np.column_stack(seen))

    def payoffs_at(self, paths: np.ndarray) -> np.ndarray:
        if isinstance(self.contract, PathContract):
            return finite_payoffs(self.contract.payoff(paths, self.model.spot))
        assert isinstance(self.contract, European)
        return finite_payoffs(self.contract.payoff(paths[:, -1]))


def combinations(values: np.ndarray, count: int) -> np.ndarray:
    """Every choice of `count` values, one to a row, the first column changing slowest."""
    return np.stack(np.meshgrid(*[values] * count, indexing="ij"), axis=-1).reshape(-1, count)


def normal_registers(qubits: int, count: int) -> Table:
    """The probability of each value of `count` normal registers, and those values as rows."""
    check_table_size(qubits * count, f"lower --qubits, which each of {count} registers takes")
    probabilities, points = normal_points(qubits)
    return reduce(np.kron, [probabilities] * count), combinations(points, count)


def compact_table(walk: Walk, qubits: int) -> Table:
    """The payoff as a function of the noise alone."""
    probabilities, noise = normal_registers(qubits, walk.steps)
    return probabilities, walk.payoffs(noise.T)


def register_table(
    walk: Walk, qubits: int, state_qubits: int, bounds: tuple[float, float] | None
) -> tuple[Table, Stepped, list[str]]:
    """The payoff as a function of fixed-point price registers, and how those are computed.

    Each step rounds to the nearest level. A price beyond the register's range saturates at its
    end; it never wraps round.
    """
    check_table_size(state_qubits * len(walk.read), "lower --state-qubits or --dates")
    check_table_size(
        state_qubits + max(qubits, state_qubits - 2), "lower --state-qubits or --qubits"
    )
    width = walk.steps * (qubits + state_qubits) + state_qubits
    if width > MAX_CIRCUIT_QUBITS:
        raise LimitError(
            f"the path circuit needs {width} qubits and the limit is {MAX_CIRCUIT_QUBITS}: "
            "lower --steps, --qubits or --state-qubits"
        )
    noise, points = normal_points(qubits)
    size, spot = 2**state_qubits, walk.model.spot
    levels = np.linspace(*bounds, size) if bounds else _levels(walk, noise, points, size)
    checks.require(
        bounds is None or bounds[0] <= spot <= bounds[1], "grid", "around --spot", bounds
    )
    start = int(np.argmin(np.abs(levels - spot)))

    # joint[history, price] is the probability of the prices read so far, and of the current one.
    joint, updates, saturated = np.eye(1, size, start), [], 0.0
    for step in range(walk.steps):
        moved = walk.advance(step, np.repeat(levels, len(points)), np.tile(points, size))
        nearest = np.rint((moved - levels[0]) / (levels[1] - levels[0])).reshape(size, -1)
        update = np.clip(nearest, 0, size - 1).astype(int)
        saturated += joint.sum(axis=0) @ (nearest != update) @ noise
        if step in walk.read:
            joint = (joint[:, :, None] * _transition(update, noise)).reshape(-1, size)
        else:
            joint = joint @ _transition(update, noise)
        updates.append(update)

    warnings = []
    if saturated > _SATURATION_WARNING:
        warnings.append(
            f"a price register overflows and saturates on up to {min(saturated, 1):.2%} of paths: "
            "widen its range with --grid"
        )
    table = joint.ravel(), walk.payoffs_at(combinations(levels, len(walk.read)))
    return table, Stepped(noise, start, tuple(updates), tuple(walk.read)), warnings


def _transition(update: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return np.array([np.bincount(row, noise, minlength=len(update)) for row in update])


def _levels(walk: Walk, noise: np.ndarray, points: np.ndarray, size: int) -> np.ndarray:
    """Equally spaced prices that span a fixed sample of paths, one of them the spot."""
    draws = np.random.default_rng(0).choice(points, (walk.steps, 4096), p=noise)
    reached, spot = np.array(list(walk.prices(draws))), walk.model.spot
    low, high = min(reached.min(), spot), max(reached.max(), spot)
    spacing = (high - low) / (size - 1) or 1.0
    return spot + spacing * (np.arange(size) - round((spot - low) / spacing))
