"""Bayesian estimation with each circuit chosen for its information per call."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qamc.errors import LimitError
from qamc.estimators.batches import next_batch
from qamc.estimators.intervals import normal_quantile
from qamc.estimators.likelihood import Likelihood, outward_push
from qamc.estimators.protocol import Abilities, Bounds, Estimate, Estimator, Goal, Oracle, Profile

_CANDIDATES = 48
_PLANNED_BATCH = 5
"""From so many shots a circuit, planning the depths takes fewer calls than choosing greedily."""
_TAIL_SHARE = 0.8
"""The posterior mass left outside the interval, as a share of γ. The rest is a safety margin."""
_NORMAL_BATCH, _BATCH_TAIL_SHARE = 50, 0.88
"""With so many shots the posterior is close to normal, and needs less of a margin."""
_ROOT_SLACK, _SLACK_GAMMA = 2.5, 0.05
"""How loose Ville's inequality is measured to be in the square-root readout, and up to what γ."""
_COARSE_ANGLE = 0.2
"""The interval's width, as an angle, at which the mass left outside is halved. It is measured."""
_LEAST_GAMMA = 9e-13
"""Of one estimate, which may have a share of the user's. Below it, a run may never stop."""
_LARGEST_GAMMA = 0.1
"""At less confidence a run could end after a shot or two, on one of a handful of intervals."""


@dataclass(frozen=True)
class Bayesian(Estimator):
    """One likelihood over all shots, each circuit chosen for information per call: the cheapest.

    Every candidate circuit has a random shift of up to half a fringe, which sets its phase freely
    and costs almost no signal. So for a fine interval far from the ends, the posterior mass, an
    average over values, is close to the coverage at each. Elsewhere it is not: see `_may_stop`.

    On the signed readout that shift is taken back from the largest towards the nearer end, where
    the angle is most sensitive to the value.
    """

    batch: int = 1

    profile = Profile("1/ε", 7.0, "for few calls on plain Grover circuits, or under a cap", True)
    abilities = Abilities("empirical", reads_signed=True, takes_sign=False, shifts=True)

    def bounds(self, goal: Goal) -> Bounds:
        """It has none. This is asked before any shot, and so is where a goal is refused."""
        if goal.gamma < _LEAST_GAMMA:
            raise LimitError(
                "bayesian takes a confidence of at most 1 - 1e-12 for each estimate, as rounding "
                "hides a smaller chance: lower --confidence, or use --method mrqae --variant staged"
            )
        return Bounds()

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        posterior = Likelihood(goal.readout, 11 - math.log(goal.gamma), outward_push(goal))
        while True:
            k, shots, shift = self._next_circuit(posterior, goal, rng)
            posterior.add(k, shots, oracle.hits(shots, k, shift), shift)
            centre, mass = posterior.best_window(goal.epsilon)
            if self._may_stop(posterior, centre, mass, goal):
                return Estimate(centre - goal.epsilon, centre + goal.epsilon, centre)
            oracle.narrowed(*posterior.central(goal.gamma))

    def _next_circuit(
        self, posterior: Likelihood, goal: Goal, rng: np.random.Generator
    ) -> tuple[int, int, float]:
        """(k, shots, shift) with the best expected fall in the angle's variance per call.

        For a circuit whose frequency of hits is f, the best linear update lowers the variance by
        Cov(θ, f)²/Var(f), both taken over the posterior and the shots. If the posterior is normal
        with deviation σ, one shot's gain for each call goes as K exp(-4K²σ²), which peaks at the
        multiplier K = 0.35/σ. Candidates are drawn about that, each with a shift that puts the mode
        somewhere on its fringe.
        """
        readout, axis, weights = goal.readout, posterior.axis, posterior.weights()
        heavy = weights > 1e-4 * goal.gamma * weights.max()
        weights, angles = weights[heavy] / weights[heavy].sum(), posterior.angles[heavy]
        mean = weights @ angles
        spread = math.sqrt(weights @ (angles - mean) ** 2 + posterior.step**2 / 12)
        mode = angles[np.argmax(weights)]

        low, high = axis.angle(np.array(readout.limits))
        # Near an end the posterior is far from normal, and the rule for stopping is another.
        is_inside = not posterior.shots or low + 3 * spread < mean < high - 3 * spread
        if self.batch >= _PLANNED_BATCH and is_inside:
            half_width = np.ptp(posterior.window(axis.value(mean), goal.epsilon)) / 2
            wanted = half_width / normal_quantile(self._mass_outside(2 * half_width, goal))
            planned = next_batch(axis, mean, spread, wanted, self.batch, rng)
            if planned is not None and goal.capped(planned[0]) == planned[0]:
                return planned[0], self.batch, planned[1]

        # For a normal posterior the best multiplier is 0.35/σ; heavy tails move it either way.
        ideal = 0.35 / spread
        # A large batch may finish the job at less depth: no deeper than gives σ = ε/3.
        base, theta = axis.base(mode)
        slope = math.sin(2 * theta) if readout.root else math.cos(theta)
        missing = max((3 * slope / goal.epsilon) ** 2 - spread**-2, spread**-2)
        enough = math.sqrt(missing / (4 * self.batch))
        ks = np.floor(min(ideal, enough) / 2 * 2 ** rng.uniform(-1.5, 2, _CANDIDATES))
        shots = self.batch
        if goal.max_k is not None:
            ks = np.minimum(ks, goal.max_k)
            # At the cap one shot teaches little, so take enough to cut the variance by a tenth.
            # Near certainty the variance falls faster than that supposes, so grow by steps.
            tenth = int(0.025 / ((2 * goal.max_k + 1) * spread) ** 2)
            shots = max(shots, min(tenth, posterior.shots // 2))
        multipliers = 2 * ks + 1
        phases = rng.uniform(-1, 1, _CANDIDATES)
        if base:
            # No shift lies further out, and each step back in costs signal: so favour short ones.
            phases = -np.sign(base) * phases**2
        targets = theta + phases * math.pi / (2 * multipliers)
        if not readout.signed:
            targets = np.clip(targets, 0, math.pi / 2)
        shifts = readout.shifts_to(axis.value(mode), targets)
        shifts[::8] = base

        shifted = readout.angle(posterior.values[heavy], shifts[:, None])
        p = np.sin(multipliers[:, None] * shifted) ** 2
        # Centred first: under a cap p varies by far less than its square's rounding error.
        swing = p - (p @ weights)[:, None]
        variance = (swing**2 + (p * (1 - p) + 1e-12) / shots) @ weights
        gain = (swing @ (weights * (angles - mean))) ** 2 / variance
        # A batch says that circuits are costly, so each is charged as if it had some more depth.
        charge = min(ideal, enough) * (1 - self.batch**-0.5)
        information = -np.log(np.maximum(1 - gain / spread**2, 1e-12)) if charge else gain
        best = np.argmax(information / (multipliers + charge))
        return int(ks[best]), shots, float(shifts[best])

    def _mass_outside(self, width: float, goal: Goal) -> float:
        """What an interval may leave out, if it is so wide as an angle."""
        share = _BATCH_TAIL_SHARE if self.batch >= _NORMAL_BATCH else _TAIL_SHARE
        return share * min(goal.gamma, _LARGEST_GAMMA) / (1 + (width / _COARSE_ANGLE) ** 2)

    def _may_stop(self, posterior: Likelihood, centre: float, mass: float, goal: Goal) -> bool:
        """Whether an interval with this posterior mass also covers each value, and not just most.

        The mass is the coverage averaged over values. Two things gather the misses on a few of
        them:

        - A coarse interval takes few shots, which can end in few ways. So it must hold more mass.
        - Runs pile up on the interval that touches an end, and all miss the values just past it. By
          Ville's inequality, the true value's likelihood ever falls to r times a fixed interval's
          mean with probability at most r. So near an end, no value outside may be above about γ
          times it.
        """
        gamma = min(goal.gamma, _LARGEST_GAMMA)
        if 1 - mass > self._mass_outside(np.ptp(posterior.window(centre, goal.epsilon)), goal):
            return False
        low, high = goal.readout.limits
        gap = max(min(centre - low, high - centre) / goal.epsilon - 1, 0)
        # The slack comes from a deep shot's jump past the limit. Under a cap the likelihood creeps.
        has_slack = goal.readout.root and goal.max_k is None
        at_an_end = max(gamma, _ROOT_SLACK * min(gamma, _SLACK_GAMMA)) if has_slack else gamma
        return posterior.outside_ratio(centre, goal.epsilon) <= at_an_end + gap**2 * gamma
