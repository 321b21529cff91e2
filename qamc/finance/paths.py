"""Tables of a stepper's payoff: by the value of its noise, or of the paper's price registers."""

from __future__ import annotations

from functools import reduce

import numpy as np

from qamc import checks
from qamc.errors import LimitError
from qamc.finance.grids import normal_points
from qamc.finance.problem import Stepped
from qamc.finance.stepping import TimeStepper
from qamc.finance.tables import Table, check_table_size

MAX_CIRCUIT_QUBITS = 128
_SATURATION_WARNING = 1e-3


def combinations(values: np.ndarray, count: int) -> np.ndarray:
    """Every choice of `count` values, one to a row, the first column changing slowest."""
    return np.stack(np.meshgrid(*[values] * count, indexing="ij"), axis=-1).reshape(-1, count)


def normal_registers(qubits: int, count: int) -> Table:
    """The probability of each value of `count` normal registers, and those values as rows."""
    check_table_size(qubits * count, f"lower --qubits, which each of {count} registers takes")
    probabilities, points = normal_points(qubits)
    return reduce(np.kron, [probabilities] * count), combinations(points, count)


def compact_table(stepper: TimeStepper, qubits: int) -> Table:
    """The payoff as a function of the noise alone."""
    probabilities, noise = normal_registers(qubits, stepper.draws)
    return probabilities, stepper.payoffs(noise.T)


def register_table(
    stepper: TimeStepper, qubits: int, state_qubits: int, bounds: tuple[float, float] | None
) -> tuple[Table, Stepped, list[str]]:
    """The payoff as a function of fixed-point price registers, and how those are computed.

    Each step rounds to the nearest level. A price beyond the register's range saturates at its
    end; it never wraps round.
    """
    check_table_size(state_qubits * len(stepper.read), "lower --state-qubits or --dates")
    check_table_size(
        state_qubits + max(qubits, state_qubits - 2), "lower --state-qubits or --qubits"
    )
    width = stepper.steps * (qubits + state_qubits) + state_qubits
    if width > MAX_CIRCUIT_QUBITS:
        raise LimitError(
            f"the path circuit needs {width} qubits and the limit is {MAX_CIRCUIT_QUBITS}: "
            "lower --steps, --qubits or --state-qubits"
        )
    noise, points = normal_points(qubits)
    size, spot = 2**state_qubits, stepper.model.today[0]
    levels = np.linspace(*bounds, size) if bounds else _levels(stepper, noise, points, size)
    checks.require(
        bounds is None or bounds[0] <= spot <= bounds[1], "grid", "around --spot", bounds
    )
    start = int(np.argmin(np.abs(levels - spot)))

    # joint[history, price] is the probability of the prices read so far, and of the current one.
    joint, updates, saturated = np.eye(1, size, start), [], 0.0
    for step in range(stepper.steps):
        state = stepper.advance(step, [np.repeat(levels, len(points))], [np.tile(points, size)])
        moved = stepper.model.price(state)
        nearest = np.rint((moved - levels[0]) / (levels[1] - levels[0])).reshape(size, -1)
        update = np.clip(nearest, 0, size - 1).astype(int)
        saturated += joint.sum(axis=0) @ (nearest != update) @ noise
        if step in stepper.read:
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
    table = joint.ravel(), stepper.payoffs_at(combinations(levels, len(stepper.read)))
    return table, Stepped(noise, start, tuple(updates), tuple(stepper.read)), warnings


def _transition(update: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return np.array([np.bincount(row, noise, minlength=len(update)) for row in update])


def _levels(stepper: TimeStepper, noise: np.ndarray, points: np.ndarray, size: int) -> np.ndarray:
    """Equally spaced prices that span a fixed sample of paths, one of them the spot."""
    draws = np.random.default_rng(0).choice(points, (stepper.steps, 4096), p=noise)
    reached = np.array([stepper.model.price(state) for state in stepper.states(draws)])
    low, high, spot = reached.min(), reached.max(), stepper.model.today[0]
    spacing = (high - low) / (size - 1) or 1.0
    return spot + spacing * (np.arange(size) - round((spot - low) / spacing))
