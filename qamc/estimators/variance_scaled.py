"""Estimation at a cost that follows the payoff's deviation, and not its range.

Each shot is phase estimation through a taper, which misses its eigenphase with a known chance
whatever the payoff's law is. Those chances sum to at most γ, and `enclosure` turns the readings
into bounds that hold if none missed. `routes` chooses the shots.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from qamc.estimators.bayesian import Bayesian
from qamc.estimators.enclosure import MomentBounds
from qamc.estimators.intervals import QUADRANT
from qamc.estimators.phase import first_half_width
from qamc.estimators.protocol import (
    Abilities,
    Bounds,
    Estimate,
    Estimator,
    Goal,
    Oracle,
    Profile,
    Squared,
)
from qamc.estimators.routes import Shot, next_shot, plain_slope, schedule_for
from qamc.estimators.tapers import taper_for, top_bits
from qamc.probes import Probe, Scaled, Taper

_SHARES = 40
"""γ is cut into equal shares. A short shot takes a few, and the last all but those kept back in
case it falls on an eigenphase that says nothing."""
_LARGEST_GAMMA = 0.35
_COARSEST, _LEAST_CAP = 0.0015, 24
"""The largest ε, as a fraction of the range, and the least cap, at which probes can pay."""
_LEAST_GAMMA = 9e-6
_STAGES = 10
_GUESS = 0.3
"""At σ before it is measured, as a fraction of the most that the mean allows."""


@dataclass(frozen=True)
class VarianceScaled(Estimator):
    """Phase estimation of a step that is scaled by the payoff's deviation, bounded from shots.

    Where that step cannot pay, the last shot is of the plain Grover step. Either way the interval
    is proved. At a coarse ε, or under a cap that its shots do not fit, `bayesian` is run instead.
    """

    profile = Profile(
        "1/ε", 4.5, "for the fewest calls with a long tail or a fine ε; proved if ε is fine", True
    )
    abilities = Abilities(
        "empirical", takes_sign=False, only_root=True, shifts=True, probes=True, sets_k=True
    )

    def bounds(self, goal: Goal) -> Bounds:
        return Bayesian().bounds(goal)

    def longest_probes(self, goal: Goal, k: int) -> list[Probe]:
        if k < _LEAST_CAP or not _suits(goal):
            return []
        # Two steps to a stage have the most gates for each.
        ramp, bits = _ramp(min(2 * _STAGES, k // 5)), top_bits(_share(goal))
        whole, rest = (Taper.at_most(2 * n, 4.0, bits) for n in (k, k - sum(n for _, n in ramp)))
        scaled = Probe(rest, 0.3, Scaled(0.3, 0.1, ramp))
        return [Probe(whole, 0.3), Squared(whole, 0.3, about=0.3), scaled]

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        if not _suits(goal) or goal.capped(_LEAST_CAP) < _LEAST_CAP:
            return _by_bayesian(oracle, goal, rng)
        known, share, left = MomentBounds(), _share(goal), _SHARES
        while left and known.radius > goal.epsilon:
            shot, shares = _chosen(known, goal, left)
            gamma = shares * share
            probe = _probe(known, shot, gamma, goal, rng) if shot.calls < math.inf else None
            if probe is None or goal.capped(probe.steps) < probe.steps:
                return _by_bayesian(oracle, replace(goal, gamma=left * share), rng)
            (outcome,) = oracle.probe(1, probe)
            known, left = _after(known, probe, outcome, shot, goal), left - shares
            oracle.narrowed(*known.mean)
        return replace(Estimate.between(*known.mean), is_proved=True)


def _by_bayesian(oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
    return replace(Bayesian().estimate(oracle, goal, rng), method="bayesian")


def _suits(goal: Goal) -> bool:
    """Past a confidence of 1 - 1e-5, a short shot's taper has a loader that outgrows the step."""
    return goal.epsilon < _COARSEST and goal.gamma >= _LEAST_GAMMA


def _share(goal: Goal) -> float:
    return min(goal.gamma, _LARGEST_GAMMA) / _SHARES


def _chosen(known: MomentBounds, goal: Goal, left: int) -> tuple[Shot, int]:
    """The next shot, and how many it takes of the shares of γ that are left."""
    share, schedule = _share(goal), schedule_for(goal)
    if left == _SHARES:
        return Shot(0, "plain", schedule.first * first_half_width(goal, share)), 1
    if left == 1:
        return Shot(0, "plain", goal.epsilon / plain_slope(known, goal), is_last=True), 1
    # Until the second moment is measured, σ is hoped to be 0: a shot is spared if even that loses.
    is_measured = known.moment != MomentBounds().moment
    deviation = float(np.sqrt(known.variance).mean()) if is_measured else 0.0
    last, spare = max(left - schedule.kept, 1), max(left - _SHARES + schedule.most_short, 0)
    aim = replace(goal, gamma=last * share)
    shot = next_shot(known, aim, share, spare, deviation)
    if shot.kind == "squared" and not is_measured and schedule.lengthening > 1:
        # That hope leaves the shot too coarse for most laws, so a likelier σ sets its length.
        guessed = next_shot(known, aim, share, spare, _GUESS * plain_slope(known, goal) / 2)
        if guessed.kind != "squared":
            return shot, 1
        half_width = max(guessed.half_width, shot.half_width / schedule.lengthening)
        return guessed._replace(half_width=half_width), guessed.shares
    if not shot.is_last:
        return shot, shot.shares
    # A plain shot always ends the run, so nothing need be kept back from it.
    return shot, left if shot.kind == "plain" else last


def _probe(
    known: MomentBounds, shot: Shot, gamma: float, goal: Goal, rng: np.random.Generator
) -> Probe:
    schedule = schedule_for(goal)
    bias = float(known.line(shot.scale).bias) if shot.kind == "line" else 0.0
    # `longest_probes` allows for no wider a loader than one share's.
    bits = min(top_bits(gamma) + schedule.finer_bits, top_bits(_share(goal)))
    taper, dither = taper_for(shot.half_width, gamma, bias, bits), rng.random()
    if shot.kind in ("scaled", "line"):
        ramp = _ramp(math.ceil(schedule.ramp(shot.is_last) * known.farthest / shot.scale))
        return Probe(taper, dither, Scaled(known.centre, shot.scale, ramp))
    if shot.kind == "squared":
        return Squared(taper, dither, about=known.centre)
    return Probe(taper, dither)


def _after(known: MomentBounds, probe: Probe, outcome: int, shot: Shot, goal: Goal) -> MomentBounds:
    angle, half_width = probe.phase(outcome) / 2, shot.half_width
    if probe.scaled:
        read = known.with_line if shot.kind == "line" else known.with_scaled
        return read(shot.scale, (angle - half_width, angle + half_width))
    # A Grover step has the eigenphases ±2θ.
    angles = max(abs(angle) - half_width, 0), min(abs(angle) + half_width, QUADRANT)
    if isinstance(probe, Squared):
        return known.with_moment(probe, angles)
    return known.with_mean(*goal.readout.value(np.array(angles)))


def _ramp(steps: int) -> tuple[tuple[float, int], ...]:
    """The stages that lead the loaded state to the scaled step's eigenvector, adiabatically.

    At y = 0 the two are the same. y is then raised along the smooth step 3s² - 2s³, slowly enough
    for the state to follow. If it does not follow, the shot is wasted, and no bound is wrong.
    """
    stages = min(_STAGES, steps)
    times = (np.arange(stages) + 1) / (stages + 1)
    return tuple((float(f), steps // stages) for f in times * times * (3 - 2 * times))
