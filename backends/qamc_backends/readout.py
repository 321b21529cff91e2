"""What a measurement's `confusion_map` and `invert_mask` do to the outcomes, in that order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from qamc_backends.gates import on_axes

Confusion = tuple[tuple[int, ...], np.ndarray]
"""Positions in a measurement, and the chance that each of their values (row) is read as each."""

_FLIP = np.array([[0.0, 1.0], [1.0, 0.0]])


def confusions(measurement: cirq.Operation) -> list[Confusion]:
    """All that alters the outcome, in order. An inverted bit is one that is always confused."""
    gate = measurement.gate
    assert isinstance(gate, cirq.MeasurementGate)
    flips = [((place,), _FLIP) for place, flip in enumerate(gate.invert_mask) if flip]
    return [*((tuple(at), np.asarray(m, float)) for at, m in gate.confusion_map.items()), *flips]


def confused(law: np.ndarray, steps: Iterable[Confusion]) -> np.ndarray:
    """The law of what is read, from that of the outcomes. `law` may have several as columns."""
    tensor = law.reshape(*[2] * (len(law).bit_length() - 1), -1)
    for places, matrix in steps:
        tensor = on_axes(matrix.T, tensor, places)
    return tensor.reshape(law.shape)


def confused_shots(
    bits: np.ndarray, steps: Iterable[Confusion], rng: np.random.Generator
) -> np.ndarray:
    """As `confused`, for a row of bits for each shot."""
    bits = bits.copy()
    for places, matrix in steps:
        if matrix is _FLIP:
            bits[:, places] ^= 1
            continue
        shifts = np.arange(len(places))[::-1]
        true = bits[:, places] @ (1 << shifts)
        read = np.empty_like(true)
        for value in np.unique(true):
            row, where = matrix[value], true == value
            read[where] = rng.choice(len(row), where.sum(), p=row / row.sum())
        bits[:, places] = read[:, None] >> shifts & 1
    return bits


def as_channel(step: Confusion, measured: Sequence[cirq.Qid]) -> cirq.Operation:
    """What would do the same just before the measurement."""
    places, matrix = step
    units = np.eye(matrix.size).reshape(-1, *matrix.shape)
    operators = [unit * np.sqrt(matrix.T) for unit in units if (unit * matrix.T).any()]
    return cirq.KrausChannel(operators).on(*(measured[place] for place in places))


def as_map(steps: Sequence[Confusion]) -> dict[tuple[int, ...], np.ndarray]:
    """One `confusion_map` for them all. Cirq's simulators differ on entries that share a bit."""
    places = [place for at, _ in steps for place in at]
    if len(set(places)) == len(places):
        return dict(steps)
    union = sorted(set(places))
    local = [(tuple(map(union.index, at)), matrix) for at, matrix in steps]
    return {tuple(union): confused(np.eye(2 ** len(union)), local).T}
