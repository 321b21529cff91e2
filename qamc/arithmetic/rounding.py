"""Looking at a function of a register: its straight lines, its jumps, and its table's entries."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qamc.arithmetic.registers import Register, Window
from qamc.arithmetic.values import Value
from qamc.errors import InputError

_POINTS_IN_A_TABLE = 2**18


def power_below(limit: float, base: float) -> float:
    """The largest base · 2^j that is at most the limit."""
    return base * 2.0 ** math.floor(math.log2(limit / base) + 1e-9)


def commensurate(a: float, b: float) -> bool:
    """Whether one unit is the other times a power of two, to rounding."""
    places = math.log2(abs(a / b))
    return abs(places - round(places)) < 1e-9


def mesh(register: Register, points: int) -> np.ndarray:
    """Real values across all of a register's cells, or some of those that a discrete one has."""
    if register.is_discrete:
        return register.real(np.unique(np.linspace(register.low, register.high, points).round()))
    return register.real(np.linspace(register.low - 0.5, register.high + 0.5, points))


def varying(value: Value) -> tuple[int, int]:
    """The first and last k of its last register beyond which it is constant, whatever its flags."""
    *flags, register = value.registers
    k = np.linspace(register.low, register.high, 1025)
    y = value.at(*np.meshgrid(*[[0.0, 1.0]] * len(flags), register.real(k), indexing="ij"))
    changes = np.flatnonzero(np.diff(y.reshape(-1, len(k))).any(axis=0))
    return (math.floor(k[changes[0]]), math.ceil(k[changes[-1] + 1])) if len(changes) else (0, 0)


def line(value: Value, register: Register, pilot: np.ndarray) -> tuple[float, float] | None:
    """(slope, intercept), if the value is a straight line in the register's real value."""
    x = np.concatenate([pilot[:256], mesh(register, 129)])
    y, start = value.at(x), 256
    if not np.isfinite(y).all():
        return None
    span, noise = np.ptp(y), 1e-14 * max(np.abs(y).max(), 1e-290)
    slope = (y[-1] - y[start]) / (x[-1] - x[start]) if span > noise else 0.0
    intercept = y[start] - slope * x[start]
    is_straight = np.abs(y - slope * x - intercept).max() <= 1e-10 * span + noise
    return (float(slope), float(intercept)) if is_straight else None


def crossings(holds: Value, register: Register) -> tuple[float, list[float]]:
    """Whether a condition holds at the bottom of a register, and the k at which that changes."""
    if register.is_discrete and register.high - register.low < _POINTS_IN_A_TABLE:
        truth = holds.at(register.real(np.arange(register.low, register.high + 1)))
        return truth[0], (np.flatnonzero(np.diff(truth)) + register.low + 0.5).tolist()
    x = mesh(register, 2049)
    truth, found = holds.at(x), []
    for index in np.flatnonzero(np.diff(truth)):
        low, high = x[index], x[index + 1]
        for _ in range(3):
            inner = np.linspace(low, high, 513)
            first = max(int(np.argmax(holds.at(inner) != truth[index])), 1)
            low, high = inner[first - 1], inner[first]
        found.append((high - register.offset) / register.unit)
    edges = register.low - 0.5 + 1e-6, register.high + 0.5 - 1e-6
    passed = sum(k <= edges[0] for k in found)
    return (truth[0] + passed) % 2, [k for k in found if edges[0] < k < edges[1]]


def samples(value: Value, windows: Sequence[Window]) -> np.ndarray:
    """The value at the centre of each cell, with an axis for each window."""
    return _defined(value.at(*np.meshgrid(*(w.centres for w in windows), indexing="ij")))


def cell_means(value: Value, windows: Sequence[Window]) -> np.ndarray:
    """The mean over each cell, so that a strike within a cell costs no more than at its edge."""
    *flags, last = windows
    if value.is_discrete:
        return samples(value, windows)
    each = max(_POINTS_IN_A_TABLE // len(last.centres), 4)
    inner = last.centres[:, None] + last.widths[:, None] * ((np.arange(each) + 0.5) / each - 0.5)
    found = samples(value, [*flags, last._replace(centres=inner.ravel())])
    return found.reshape(*found.shape[:-1], -1, each).mean(axis=-1)


def unbiased(numbers: np.ndarray, smooth: bool) -> np.ndarray:
    """Integers near the numbers, whose errors cancel in any smooth mean along the last axis.

    This is error diffusion: each entry passes its rounding error on to the next, so the errors of
    any run sum to at most 1. It suits only neighbours that are about equally likely, which is what
    `smooth` says. Otherwise each is rounded alone.
    """
    nearest = np.rint(numbers)
    if not smooth:
        return nearest
    return nearest + np.diff(np.rint(np.cumsum(numbers - nearest, axis=-1)), axis=-1, prepend=0)


def _defined(values: np.ndarray) -> np.ndarray:
    """A register has room for prices that the model cannot reach, such as negative ones. Where a
    function is undefined, it takes the nearest value at which it is defined."""
    for row in values.reshape(-1, values.shape[-1]):
        known = np.flatnonzero(np.isfinite(row))
        if not len(known):
            raise InputError("the model or the payoff is infinite or undefined: check its terms")
        if len(known) < len(row):
            row[:] = np.interp(np.arange(len(row)), known, row[known])
    return values
