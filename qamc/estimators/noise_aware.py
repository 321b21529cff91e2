"""Estimation from the phase of a fringe whose contrast and floor are unknown."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from qamc.estimators.intervals import Interval, normal_quantile
from qamc.estimators.protocol import Estimate, Estimator, Goal, Oracle, Profile, Readout, odd_below

_FIRST_SHOTS = 64
_WINDOW_SIGMAS = 4.5
"""How sure the window is that tells a deeper fringe from its neighbours."""
_DISTORTION = 0.5
_DRIFT = 0.05
"""Noise also bends a fringe and moves its phase. These bound both, in units of the decay."""


@dataclass
class _Fringe:
    """Shots at one multiplier, at shifts spread over a period."""

    multiplier: int
    shifts: np.ndarray
    window: Interval
    shots: int = 0
    hits: np.ndarray = field(default_factory=lambda: np.zeros(1))

    def measure(self, oracle: Oracle, shots: int) -> None:
        more = [oracle.hits(shots, self.multiplier // 2, shift) for shift in self.shifts.tolist()]
        self.shots, self.hits = self.shots + shots, self.hits + more

    def fit(self, readout: Readout, sigmas: float) -> tuple[Interval, float]:
        """The values that fit floor + contrast · sin²(Kθ) within so many σ, and the contrast."""
        frequencies = self.hits / self.shots
        smoothed = (self.hits + 1) / (self.shots + 2)
        variance = np.max(smoothed * (1 - smoothed)) / self.shots
        low, high = self.window
        while True:
            values = np.linspace(low, high, 257)
            ideal = np.sin(self.multiplier * readout.angle(values, self.shifts[:, None])) ** 2
            ideal -= ideal.mean(axis=0)
            norms = np.maximum((ideal**2).sum(axis=0), 1e-300)
            contrasts = np.maximum(frequencies @ ideal / norms, 0)
            explained = contrasts**2 * norms
            inside = np.flatnonzero(explained >= explained.max() - sigmas**2 * variance)
            low, high = values[max(inside[0] - 1, 0)], values[min(inside[-1] + 1, 256)]
            if inside[-1] - inside[0] >= 64:
                return (low, high), float(contrasts[np.argmax(explained)])


@dataclass(frozen=True)
class NoiseAware(Estimator):
    """Learns the decay from the shots, stops deepening where it does not pay, and widens to match.

    Noise lowers the contrast of sin²(Kθ) and lifts its floor. Both are fitted afresh at each depth
    from shots at four shifts, so no form is assumed for them, and only the phase is trusted.
    """

    shot_budget: int = 1_000_000

    profile = Profile("1/decay", 0, "under noise")
    guarantee = "empirical"
    reads_signed = shifts = models_noise = True
    takes_sign = False

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        readout = goal.readout
        # A little more than the normal quantile, as the loop looks several times.
        sigmas = normal_quantile(goal.gamma / 1.5)
        fringe = _Fringe(1, np.array([-1, 0, 1]) * readout.largest_shift, readout.limits)
        best, shots, left = readout.limits, _FIRST_SHOTS, self.shot_budget
        first_contrast = decay = 0.0
        reason = f"the budget of {self.shot_budget:,} shots ran out"
        while shots := min(shots, left // len(fringe.shifts)):
            fringe.measure(oracle, shots)
            left -= shots * len(fringe.shifts)
            (low, high), contrast = fringe.fit(readout, sigmas)
            contrast, multiplier = min(max(contrast, 1e-3), 1), fringe.multiplier
            if multiplier == 1:
                first_contrast, decay = contrast, -math.log(contrast)
            else:
                decay = max(math.log(first_contrast / contrast), 0) / (multiplier - 1)
            bias = math.expm1(decay) * (_DISTORTION / (multiplier * contrast) + _DRIFT)
            interval = _widen(readout, (low, high), bias)
            best = min(best, interval, key=lambda ends: ends[1] - ends[0])
            if best[1] - best[0] <= 2 * goal.epsilon:
                return Estimate(*best, sum(best) / 2, decay=2 * decay)

            window = _widen(readout, fringe.fit(readout, _WINDOW_SIGMAS)[0], bias)
            room = math.pi / 2 / (readout.angle(window[1]) - readout.angle(window[0]))
            # Information per shot, (K·contrast)², peaks where K is one over the decay.
            worthwhile = 3 if multiplier == 1 and decay > 0.25 else 0.8 / max(decay, 1e-300)
            limit = 2 * goal.capped(odd_below(min(worthwhile, 4 * multiplier)) // 2) + 1
            deeper = min(odd_below(room), limit)
            if deeper >= 1.5 * multiplier:
                fringe = _Fringe(deeper, _quarter_shifts(readout, window, deeper), window)
                expected = contrast * math.exp(-min(decay * (deeper - multiplier), 1))
                shots = math.ceil(_FIRST_SHOTS / expected**2)
            elif high - low < (interval[1] - interval[0]) / 5:
                reason = "noise distorts the signal by more than that, whatever the shots"
                break
            else:
                shots = fringe.shots
        return Estimate(*best, sum(best) / 2, shortfall=reason, decay=2 * decay)


def _widen(readout: Readout, values: Interval, angle: float) -> Interval:
    ends = readout.angle(np.array(values)) + np.array([-angle, angle])
    low, high = readout.value(np.clip(ends, *readout.angle(np.array(readout.limits))))
    return float(low), float(high)


def _quarter_shifts(readout: Readout, window: Interval, multiplier: int) -> np.ndarray:
    """Shifts that put the window's centre on a trough, a crest and both slopes."""
    centre, quarter = sum(window) / 2, math.pi / (4 * multiplier)
    first = round(readout.angle(centre) / quarter - 1.5)
    if not readout.signed:
        first = min(max(first, 0), 2 * multiplier - 3)
    return np.array([readout.shift_to(centre, (first + i) * quarter) for i in range(4)])
