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
from qamc_backends.sparse.state import State
from qamc_backends.sparse.timeline import START, Fault, Place, Timeline

MAX_TRAJECTORIES = 10**7
_AT_ONCE = 2**14
_NARROW, _SIDE_BY_SIDE = 12, 2**16
"""On so few wires, a gate's overhead is most of its time. So many amplitudes then share it."""

_Shots = tuple[np.ndarray, np.ndarray]
"""Rows of bits, and how often each came up."""


def sampled(
    timeline: Timeline,
    shots: int,
    rng: np.random.Generator,
    on_progress: OnProgress | None,
) -> dict[int, int]:
    faulty = int(rng.binomial(shots, -math.expm1(-timeline.hazard))) if timeline.hazard else 0
    _check(faulty)
    counts, done = Counter[int](), 0
    for bits, times in _shots(timeline, shots, faulty, rng):
        if timeline.confusions:
            _check(int(times.sum()))
            bits, times = np.repeat(bits, times, axis=0), np.ones(times.sum(), int)
            bits[:, 1:] = confused_shots(bits[:, 1:], timeline.confusions, rng)
        spare = -bits.shape[1] % 8
        for row, count in zip(np.packbits(bits, axis=1), times.tolist(), strict=True):
            counts[int.from_bytes(row.tobytes()) >> spare] += count
        done += int(times.sum())
        if on_progress:
            on_progress(min(done / (faulty or shots), 1))
    return dict(counts)


def _shots(
    timeline: Timeline, shots: int, faulty: int, rng: np.random.Generator
) -> Iterator[_Shots]:
    is_narrow = timeline.width <= _NARROW and not any(
        sequence.measures for sequence, _ in timeline.runs
    )
    most = _SIDE_BY_SIDE >> timeline.width - 1 if is_narrow else _AT_ONCE
    for start in range(0, faulty, most):
        drawn = sorted(list(timeline.faults(rng)) for _ in range(min(most, faulty - start)))
        yield from (_side_by_side if is_narrow else _in_turn)(timeline, drawn, rng)
    left = shots - faulty
    while left:
        state = State(timeline.width, rng)
        timeline.advance(state, START, timeline.end)
        # After a measurement that could have gone either way, a run stands for one shot only.
        _check(left * state.is_random)
        yield _read(timeline, state, share := 1 if state.is_random else left)
        left -= share


def _in_turn(
    timeline: Timeline, shots: Sequence[Sequence[Fault]], rng: np.random.Generator
) -> Iterator[_Shots]:
    """They are in the order of their first faults."""
    shared, reached = State(timeline.width, rng), START
    for faults in shots:
        if shared.is_random:
            shared, reached = State(timeline.width, rng), START
        timeline.advance(shared, reached, place := faults[0].place)
        state, reached = shared.copy(), place
        for following, wire, flips, signs in faults:
            timeline.advance(state, place, following)
            state.run((kind, (wire,)) for kind in ["not"] * flips + ["z"] * signs)
            place = following
        timeline.advance(state, place, timeline.end)
        yield _read(timeline, state, 1)


def _side_by_side(
    timeline: Timeline, shots: Sequence[Sequence[Fault]], rng: np.random.Generator
) -> Iterator[_Shots]:
    state, reached = State(timeline.width, rng, columns=len(shots)), START
    faults = sorted((*fault, shot) for shot, each in enumerate(shots) for fault in each)
    place: Place
    for (place, wire), alike in groupby(faults, lambda fault: fault[:2]):
        paulis = np.zeros((2, len(shots)), bool)
        for _, _, flips, signs, shot in alike:
            paulis[:, shot] ^= (flips > 0, signs > 0)
        timeline.advance(state, reached, place)
        state.paulis(wire, *paulis)
        reached = place
    timeline.advance(state, reached, timeline.end)
    totals = np.cumsum(state.weights, axis=0)
    drawn = (totals < rng.random(len(shots)) * totals[-1]).sum(axis=0)
    yield state.bits(timeline.read)[drawn], np.ones(len(shots), int)


def _read(timeline: Timeline, state: State, shots: int) -> _Shots:
    counts = state.rng.multinomial(shots, state.weights[:, 0])
    drawn = np.flatnonzero(counts)
    return state.bits(timeline.read)[drawn], counts[drawn]


def _check(trajectories: int) -> None:
    if trajectories > MAX_TRAJECTORIES:
        raise TooLarge(
            f"{trajectories:,} shots would each need a run of their own, and sparse takes "
            f"{MAX_TRAJECTORIES:,}: raise epsilon"
        )
