"""A circuit's shots. Those with no fault share one run, and the others share what comes before."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from qamc_backends.base import OnProgress
from qamc_backends.errors import TooLarge
from qamc_backends.readout import confused_shots
from qamc_backends.sparse.course import START, Course, Fault, Place
from qamc_backends.sparse.state import State

MAX_TRAJECTORIES = 10**7
_AT_ONCE = 2**14
_NARROW, _SIDE_BY_SIDE = 12, 2**16
"""On so few wires, a gate's overhead is most of its time. So many amplitudes then share it."""

_Shots = tuple[np.ndarray, np.ndarray]
"""Rows of bits, and how often each came up."""


def sampled(
    course: Course,
    shots: int,
    rng: np.random.Generator,
    on_progress: OnProgress | None,
) -> dict[int, int]:
    faulty = int(rng.binomial(shots, -math.expm1(-course.hazard))) if course.hazard else 0
    _check(faulty)
    counts, done = Counter[int](), 0
    for bits, times in _shots(course, shots, faulty, rng):
        if course.confusions:
            _check(int(times.sum()))
            bits, times = np.repeat(bits, times, axis=0), np.ones(times.sum(), int)
            bits[:, 1:] = confused_shots(bits[:, 1:], course.confusions, rng)
        spare = -bits.shape[1] % 8
        for row, count in zip(np.packbits(bits, axis=1), times.tolist(), strict=True):
            counts[int.from_bytes(row.tobytes()) >> spare] += count
        done += int(times.sum())
        if on_progress:
            on_progress(min(done / (faulty or shots), 1))
    return dict(counts)


def _shots(course: Course, shots: int, faulty: int, rng: np.random.Generator) -> Iterator[_Shots]:
    is_narrow = course.width <= _NARROW and not any(script.measures for script, _ in course.runs)
    most = _SIDE_BY_SIDE >> course.width - 1 if is_narrow else _AT_ONCE
    for start in range(0, faulty, most):
        drawn = sorted(list(course.faults(rng)) for _ in range(min(most, faulty - start)))
        yield from (_side_by_side if is_narrow else _in_turn)(course, drawn, rng)
    left = shots - faulty
    while left:
        state = State(course.width, rng)
        course.advance(state, START, course.end)
        # After a measurement that could have gone either way, a run stands for one shot only.
        _check(left * state.is_random)
        yield _read(course, state, share := 1 if state.is_random else left)
        left -= share


def _in_turn(
    course: Course, shots: Sequence[Sequence[Fault]], rng: np.random.Generator
) -> Iterator[_Shots]:
    """They are in the order of their first faults."""
    shared, reached = State(course.width, rng), START
    for faults in shots:
        if shared.is_random:
            shared, reached = State(course.width, rng), START
        course.advance(shared, reached, place := faults[0].place)
        state, reached = shared.copy(), place
        for following, wire, flips, signs in faults:
            course.advance(state, place, following)
            state.run((kind, (wire,)) for kind in ["not"] * flips + ["z"] * signs)
            place = following
        course.advance(state, place, course.end)
        yield _read(course, state, 1)


def _side_by_side(
    course: Course, shots: Sequence[Sequence[Fault]], rng: np.random.Generator
) -> Iterator[_Shots]:
    state, reached = State(course.width, rng, columns=len(shots)), START
    faults = sorted((*fault, shot) for shot, each in enumerate(shots) for fault in each)
    place: Place
    for (place, wire), alike in groupby(faults, lambda fault: fault[:2]):
        paulis = np.zeros((2, len(shots)), bool)
        for _, _, flips, signs, shot in alike:
            paulis[:, shot] ^= (flips > 0, signs > 0)
        course.advance(state, reached, place)
        state.paulis(wire, *paulis)
        reached = place
    course.advance(state, reached, course.end)
    totals = np.cumsum(state.weights, axis=0)
    drawn = (totals < rng.random(len(shots)) * totals[-1]).sum(axis=0)
    yield state.bits(course.read)[drawn], np.ones(len(shots), int)


def _read(course: Course, state: State, shots: int) -> _Shots:
    counts = state.rng.multinomial(shots, state.weights[:, 0])
    drawn = np.flatnonzero(counts)
    return state.bits(course.read)[drawn], counts[drawn]


def _check(trajectories: int) -> None:
    if trajectories > MAX_TRAJECTORIES:
        raise TooLarge(
            f"{trajectories:,} shots would each need a run of their own, and sparse takes "
            f"{MAX_TRAJECTORIES:,}: raise epsilon"
        )
