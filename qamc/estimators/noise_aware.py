"""Estimation from the phase of a fringe whose contrast and floor are unknown."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from qamc.estimators.intervals import Interval, normal_quantile
from qamc.estimators.protocol import (
    Abilities,
    Ask,
    Estimate,
    Estimator,
    Goal,
    Oracle,
    Profile,
    Readout,
    odd_below,
)

_FIRST_SHOTS = 64
_WINDOW_SIGMAS = 4.5
"""How sure the window is that tells a deeper fringe from its neighbours."""


@dataclass(frozen=True)
class _Fit:
    """What one depth's shots say: an interval of values, and the fringe's contrast, from 0 to 1."""

    multiplier: int
    values: Interval
    contrast: float

    def widened(self, readout: Readout, decay: float, most: float = math.inf) -> Interval:
        """The values, widened by how far noise with this decay can move the fringe's phase.

        A state that has suffered an error keeps some overlap with the fringe, at a phase that
        depends on when the error came. Those terms cancel once Kθ has turned many times, and not
        before. The constants bound the shift found with exact probabilities under depolarising,
        damping, dephasing, thermal and readout noise; they are measured, not proved.
        """
        angles = readout.angle(np.array(self.values))
        if self.multiplier == 1:
            bias = 0.7 * math.expm1(max(decay, -math.log(self.contrast)))
        else:
            turns = self.multiplier * self.contrast * abs(math.sin(angles.sum()))
            bias = math.expm1(decay) * (0.8 / max(turns, 1.6) + 0.01)
            # Misread outcomes lift the floor by an amount that varies with the shift, itself ~1/K.
            bias += 0.1 * (1 / self.contrast - 1) / self.multiplier**2
        limits = readout.angle(np.array(readout.limits))
        low, high = readout.value(np.clip(angles + np.array([-1, 1]) * min(bias, most), *limits))
        return float(low), float(high)


@dataclass
class _Fringe:
    """Shots at one multiplier, at shifts spread over a period."""

    multiplier: int
    shifts: np.ndarray
    window: Interval
    shots: int = 0
    hits: np.ndarray = field(default_factory=lambda: np.zeros(1))
    dispersed: np.ndarray = field(default_factory=lambda: np.zeros(1))
    """The sum of each batch's shots times its dispersion."""

    def measure(self, oracle: Oracle, shots: int) -> None:
        asks = [Ask(shots, self.multiplier // 2, shift) for shift in self.shifts.tolist()]
        hits, dispersions = np.array([tally[:2] for tally in oracle.batch(asks)]).T
        self.shots, self.hits = self.shots + shots, self.hits + hits
        self.dispersed = self.dispersed + shots * dispersions

    def fit(self, readout: Readout, sigmas: float) -> _Fit:
        """The values that fit floor + contrast · sin²(Kθ) within so many σ.

        This is least squares. For each value, take its ideal fringe u over the shifts, less its
        mean, which removes the floor. The best contrast is c = f·u/|u|² for the frequencies f, and
        explains c²|u|² of their squares. A value is kept if it explains all but σ² variances of
        what the best does. The mesh is then narrowed to those, until 64 of its points are among
        them.
        """
        frequencies = self.hits / self.shots
        # A rare outcome's own count understates its variance, the more so the further out we look.
        extra = max(sigmas**2, 1)
        smoothed = (self.hits + extra) / (self.shots + 2 * extra)
        variance = np.max(smoothed * (1 - smoothed) * self.dispersed) / self.shots**2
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
                contrast = min(max(contrasts[np.argmax(explained)], 1e-3), 1)
                return _Fit(self.multiplier, (low, high), float(contrast))


@dataclass(frozen=True)
class NoiseAware(Estimator):
    """Learns the decay from the shots, stops deepening where it does not pay, and widens to match.

    Noise lowers the contrast of sin²(Kθ) and lifts its floor. Both are fitted afresh at each depth
    from shots at four shifts, so no form is assumed for them, and only the phase is trusted.
    """

    shot_budget: int = 1_000_000

    profile = Profile("1/decay", 130, "under noise", True)
    abilities = Abilities(
        "empirical", reads_signed=True, takes_sign=False, shifts=True, models_noise=True
    )

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        """After each batch: stop, deepen if the window and the decay allow it, or double the shots.

        The answer is the narrowest of the depths' intervals, each widened for the decay as it is
        now known.
        """
        readout = goal.readout
        # A little more than the normal quantile, as the loop looks several times.
        sigmas = normal_quantile(goal.gamma / 1.5)
        fringe = _Fringe(1, np.array([-1, 0, 1]) * readout.largest_shift, readout.limits)
        fits: dict[int, _Fit] = {}
        best, measured, shots, left = readout.limits, 0.0, _FIRST_SHOTS, self.shot_budget
        reason = f"the budget of {self.shot_budget:,} shots ran out"
        while shots := min(shots, left // len(fringe.shifts)):
            fringe.measure(oracle, shots)
            left -= shots * len(fringe.shifts)
            multiplier = fringe.multiplier
            fit = fits[multiplier] = fringe.fit(readout, sigmas)
            # Faults that spare the likeliest states leave the contrast whole, and still move the
            # phase that a rare state gives. No shot reveals those, so the known rate is a floor.
            measured = _decay(fits[1], fit)
            decay = max(measured, goal.decay / 2)
            best = min((each.widened(readout, decay) for each in fits.values()), key=np.ptp)
            oracle.narrowed(*best)
            # Without a Grover step, dephasing biases the result and leaves the contrast whole.
            may_stop = multiplier > 1 or goal.max_k == 0
            if may_stop and np.ptp(best) <= 2 * goal.epsilon:
                break

            # At first, readout error looks like decay, and must not bar the step that tells which.
            window = fringe.fit(readout, _WINDOW_SIGMAS).widened(readout, decay, most=0.12)
            room = math.pi / 2 / np.ptp(readout.angle(np.array(window)))
            # Information per shot, (K·contrast)², peaks where K is one over the decay.
            worthwhile = 3 if multiplier == 1 else min(0.8 / max(decay, 1e-300), 4 * multiplier)
            deeper = 2 * goal.capped(odd_below(min(room, worthwhile)) // 2) + 1
            if deeper >= 1.5 * multiplier:
                fringe = _Fringe(deeper, _quarter_shifts(readout, window, deeper), window)
                expected = fit.contrast * math.exp(-min(decay * (deeper - multiplier), 1))
                shots = math.ceil(_FIRST_SHOTS / expected**2)
            elif may_stop and _is_spent(fit.values, fit.widened(readout, decay), goal.epsilon):
                reason = "noise distorts the signal by more than that, whatever the shots"
                break
            else:
                shots = fringe.shots
        shortfall = reason if np.ptp(best) > 2 * goal.epsilon else None
        return Estimate(*best, sum(best) / 2, shortfall, decay=2 * measured)


def _is_spent(values: Interval, widened: Interval, epsilon: float) -> bool:
    """Whether the widening is most of the interval, and alone leaves too little of ε for shots."""
    return np.ptp(values) < np.ptp(widened) / 5 and np.ptp(widened) - np.ptp(values) > 1.9 * epsilon


def _decay(first: _Fit, deepest: _Fit) -> float:
    """The loss of log contrast for each oracle call. The ratio leaves out readout error."""
    if deepest is first:
        return -math.log(first.contrast)
    return max(math.log(first.contrast / deepest.contrast), 0) / (deepest.multiplier - 1)


def _quarter_shifts(readout: Readout, window: Interval, multiplier: int) -> np.ndarray:
    """Shifts that put the window's centre on a trough, a crest and both slopes."""
    centre, quarter = sum(window) / 2, math.pi / (4 * multiplier)
    first = round(readout.angle(centre) / quarter - 1.5)
    if not readout.signed:
        first = min(max(first, 0), 2 * multiplier - 3)
    return np.array([readout.shift_to(centre, (first + i) * quarter) for i in range(4)])
