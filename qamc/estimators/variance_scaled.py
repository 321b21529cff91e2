"""Estimation at a cost that follows the payoff's deviation, and not its range.

The scaled step's eigenphase gives t, and the mean is centre + D·t, for D = scale + σ²/scale. That
holds only near t = 0, and σ is not known. So shots of the loader alone give a first centre and
scale. Pairs of probes on both sides of the centre then measure D, and bring the centre nearer. One
last probe, at the centre, takes most of the calls. The constants are ours, and measured.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from qamc.estimators import beliefs
from qamc.estimators.bayesian import Bayesian
from qamc.estimators.beliefs import DEVIATION, Belief
from qamc.estimators.intervals import normal_quantile
from qamc.estimators.protocol import Estimate, Estimator, Goal, Oracle, Profile
from qamc.estimators.tapers import kaiser, taper_for, top_bits
from qamc.probes import Probe, Scaled, Taper

_DRAWS = 300
"""Shots of the loader alone, for a first mean and deviation."""
_MOST_PROBES = 200
_PAIR_GAMMA = 2e-3
"""Sets the taper of a pair's probes, and of those under a cap: one with faint tails."""
_GAMMA_SHARE, _LARGEST_GAMMA = 0.9, 0.35
"""The share of γ that the last probe's taper gets, and the most that γ is taken to be."""
_COARSEST, _LEAST_CAP = 0.0015, 24
"""The largest ε, as a fraction of the range, and the least cap, at which probes can pay."""
_LEAST_GAMMA = 9e-7
_STAGES = 10


@dataclass(frozen=True)
class VarianceScaled(Estimator):
    """Phase estimation of a step that is scaled by the payoff's deviation, learnt from shots.

    Where `bayesian` should be cheaper, as at a coarse ε or under a low cap, it is run instead.
    """

    profile = Profile("1/ε", 4.1, "for the fewest calls, above all with a long tail", True)
    guarantee = "empirical"
    shifts = only_root = True
    takes_sign = False

    @property
    def probes(self) -> bool:
        return True

    def longest_probe(self, goal: Goal, k: int) -> Probe | None:
        if k < _LEAST_CAP or not _suits(goal):
            return None
        # Two steps to a stage have the most gates for each.
        ramp, bits = _ramp(_STAGES, k), top_bits(min(_GAMMA_SHARE * goal.gamma, _PAIR_GAMMA))
        taper = Taper.at_most(2 * (k - sum(steps for _, steps in ramp)), 4.0, bits)
        return Probe(taper, 0.3, Scaled(0.3, 0.1, ramp))

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        run = _Run(oracle, replace(goal, gamma=_GAMMA_SHARE * min(goal.gamma, _LARGEST_GAMMA)), rng)
        is_worth_trying = _suits(goal) and goal.capped(_LEAST_CAP) == _LEAST_CAP
        return (is_worth_trying and run.estimate()) or Bayesian().estimate(oracle, goal, rng)


def _suits(goal: Goal) -> bool:
    """Past a confidence of 1 - 1e-6, a taper's loader outgrows the step."""
    return goal.epsilon < _COARSEST and goal.gamma >= _LEAST_GAMMA


class _Run:
    """One estimate: draws, pairs of probes until D is known well enough, and the last probe."""

    def __init__(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> None:
        self._oracle, self._goal, self._rng, self._probes = oracle, goal, rng, 0

    def estimate(self) -> Estimate | None:
        """None if `bayesian` should do better."""
        goal, belief = self._goal, beliefs.from_draws(*self._oracle.draws(_DRAWS), self._goal)
        if beliefs.best_pair(belief, goal).calls > beliefs.bayesians_calls(belief, goal):
            return None
        settled = 0.0
        while self._probes < _MOST_PROBES:
            spread = normal_quantile(goal.gamma) * belief.error
            self._oracle.narrowed(belief.centre - spread, belief.centre + spread)
            # A pair that would not do is followed by a longer one.
            wanted = max(beliefs.best_pair(belief, goal).size, 1.5 * settled)
            size = belief.next_size(wanted, settled)
            before, belief = belief, self._paired(belief, size)
            is_sound = belief.follows_from(before, size)
            settled = size if is_sound else settled
            if size < wanted or not is_sound or not belief.will_do(goal):
                belief = beliefs.rescaled(belief, before, goal)
                continue
            half_width = belief.last_half_width(goal)
            doubt = 4 * belief.error / belief.slope + 3 * half_width
            noise = half_width / normal_quantile(goal.gamma)
            t = self._read(belief, 0.0, doubt, noise, taper_for(half_width, goal.gamma))
            centre = belief.centre + belief.slope * t
            if abs(t) <= doubt:
                premise = None if belief.is_thorough else belief.allows
                return Estimate(
                    centre - goal.epsilon, centre + goal.epsilon, centre, premise=premise
                )
            # The pair has missed something that a longer probe sees.
            belief = beliefs.rescaled(belief.surprised(centre), belief, goal)
        return None

    def _paired(self, belief: Belief, size: float) -> Belief:
        """The belief after two probes, whose centres should give t = +offset and t = -offset."""
        offset, noise = belief.offset(size), DEVIATION / size
        doubt = 4 * belief.error / belief.slope + 4 * offset * belief.slope_error + 6 * noise
        taper = Taper.at_least(size, kaiser(_PAIR_GAMMA)[0], top_bits(_PAIR_GAMMA))
        below, above = (self._read(belief, t, doubt, noise, taper) for t in (offset, -offset))
        return belief.after(size, below, above)

    def _read(
        self, belief: Belief, expected: float, doubt: float, noise: float, taper: Taper
    ) -> float:
        """t, from a centre at which it is expected to be so, give or take `doubt`.

        Now and then a shot gives another eigenphase. So a surprise counts only if it comes twice.
        """
        found: list[float] = []
        while len(found) < 5:
            t = self._measure(belief, belief.centre - expected * belief.slope, noise, taper)
            agrees = [other for other in found if abs(other - t) < 6 * noise]
            if abs(t - expected) <= doubt or agrees:
                return (t + sum(agrees)) / (1 + len(agrees))
            found.append(t)
        return min(found, key=lambda each: abs(each - expected))

    def _measure(self, belief: Belief, centre: float, noise: float, taper: Taper) -> float:
        """By one shot; or if the cap forbids that taper, by enough for the same `noise`."""
        cap, ramp = self._goal.max_k, _ramp(belief.reach, self._goal.capped(taper.size // 2))
        probe = Probe(taper, self._rng.random(), Scaled(centre, belief.scale, ramp))
        shots, circuits = 1, 1
        if cap is not None and probe.steps > cap:
            size = 2 * (cap - sum(steps for _, steps in ramp))
            taper = Taper.at_most(size, kaiser(_PAIR_GAMMA)[0], top_bits(_PAIR_GAMMA))
            # One more, as a shot or two cannot be told from a stray.
            needed = math.ceil((DEVIATION / taper.size / noise) ** 2) + 1
            circuits = min(needed, 4)
            probe, shots = replace(probe, taper=taper), math.ceil(needed / circuits)
        phases, counts = list[float](), list[int]()
        # Evenly spaced dithers cancel what the outcomes' grid does to a mean.
        for turn in range(circuits):
            dithered = replace(probe, dither=(probe.dither + turn / circuits) % 1)
            outcomes = self._oracle.probe(shots, dithered)
            phases += map(dithered.phase, outcomes)
            counts += outcomes.values()
        self._probes += circuits
        return math.tan(_centre(np.array(phases), np.array(counts), 8 * DEVIATION / taper.size) / 2)


def _centre(phases: np.ndarray, counts: np.ndarray, reach: float) -> float:
    """The mean of those that are near the median."""
    order = np.argsort(phases)
    centre = phases[order][np.searchsorted(np.cumsum(counts[order]), counts.sum() / 2)]
    for _ in range(3):
        weights = counts * (np.abs(phases - centre) <= reach)
        centre = weights @ phases / weights.sum()
    return float(centre)


def _ramp(reach: float, steps: int) -> tuple[tuple[float, int], ...]:
    """The stages that lead the loaded state to the scaled step's eigenvector, adiabatically.

    At y = 0 the two are the same. y is then raised along the smooth step 3s² - 2s³, slowly enough
    for the state to follow. A payoff at y needs some y steps for that, however long the probe is,
    and the ramp takes at most a fifth of the probe.
    """
    total = int(np.clip(2 * reach, min(_STAGES, steps // 5), steps // 5))
    stages = min(_STAGES, total)
    times = (np.arange(stages) + 1) / (stages + 1)
    return tuple((float(f), total // stages) for f in times * times * (3 - 2 * times))
