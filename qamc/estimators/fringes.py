"""One depth's fringe under noise: its shots, their fit, and how far noise can move that."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from qamc.estimators.intervals import Interval
from qamc.estimators.protocol import AngleMap, Ask, Oracle


@dataclass(frozen=True)
class Fit:
    """What one depth's shots say: an interval of values, and the fringe's contrast, from 0 to 1."""

    multiplier: int
    values: Interval
    contrast: float
    shift: float = 0.0
    """The mean of its shifts, if they are pushed outward."""
    misread: float = math.inf
    """The most of 1/contrast - 1 that can be due to misread outcomes."""

    def widened(self, readout: AngleMap, decay: float, most: float = math.inf) -> Interval:
        """The values, widened by how far noise with this decay can move the fringe's phase.

        A state that has suffered an error keeps some overlap with the fringe, at a phase that
        depends on when the error came. Those terms cancel once Kθ has turned many times, and not
        before. The constants bound the shift found with exact probabilities under depolarising,
        damping, dephasing, thermal and readout noise; they are measured, not proved.

        Pushed outward, both kinds of noise move the phase further, though the value moves less for
        it. The extreme payoffs then have amplitudes near ±1, whose complements change steeply with
        the shift. So the floor can vary across a fringe by much of its size, at any K.
        """
        angles = readout.angle(np.array(self.values), self.shift)
        if self.multiplier == 1:
            bias = 0.7 * math.expm1(max(decay, -math.log(self.contrast)))
        else:
            turns = self.multiplier * self.contrast * abs(math.sin(angles.sum()))
            bias = math.expm1(decay) * (0.8 / max(turns, 1.6) + (0.06 if self.shift else 0.01))
            # Misread outcomes lift the floor by an amount that varies with the shift, itself ~1/K.
            bias += 0.1 * (1 / self.contrast - 1) / self.multiplier**2
            if self.shift:
                bias += 0.4 * min(1 / self.contrast - 1, self.misread) / self.multiplier
        return _grown(readout, self.values, self.shift, min(bias, most))


def _grown(readout: AngleMap, values: Interval, shift: float, angle: float) -> Interval:
    """The values, and those within this angle of them at this shift."""
    angles = readout.angle(np.array(values), shift) + np.array([-1, 1]) * angle
    limits = readout.angle(np.array(readout.limits), shift)
    low, high = readout.value(np.clip(angles, *limits), shift)
    return float(low), float(high)


@dataclass(eq=False)
class Fringe:
    """Shots at one multiplier, at shifts spread over a period."""

    multiplier: int
    shifts: np.ndarray
    window: Interval
    base: float = 0.0
    """The outward shift from which the others step back, or 0 if they are all small."""
    misread: float = math.inf
    """As for `Fit`."""
    shots: int = 0
    hits: np.ndarray = field(default_factory=lambda: np.zeros(1))
    dispersed: np.ndarray = field(default_factory=lambda: np.zeros(1))
    """The sum of each batch's shots times its dispersion."""

    @classmethod
    def about(cls, window: Interval, multiplier: int, base: float, readout: AngleMap) -> Fringe:
        return cls(multiplier, _quarter_shifts(readout, window, multiplier, base), window, base)

    def freed(self, readout: AngleMap) -> Fringe:
        """The same shots, in a window that is half a period wider: so still at most a period."""
        quarter = math.pi / (4 * self.multiplier)
        return replace(self, window=_grown(readout, self.window, self.base, quarter))

    def measure(self, oracle: Oracle, shots: int) -> None:
        asks = [Ask(shots, self.multiplier // 2, shift) for shift in self.shifts.tolist()]
        hits, dispersions = np.array([tally[:2] for tally in oracle.batch(asks)]).T
        self.shots, self.hits = self.shots + shots, self.hits + hits
        self.dispersed = self.dispersed + shots * dispersions

    def fit(self, readout: AngleMap, sigmas: float) -> Fit:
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
                shift = float(self.shifts.mean()) if self.base else 0.0
                return Fit(self.multiplier, (low, high), float(contrast), shift, self.misread)


def _quarter_shifts(
    readout: AngleMap, window: Interval, multiplier: int, base: float
) -> np.ndarray:
    """Shifts that put the window's centre at four phases, a quarter of a period apart.

    They step back from an outward `base`. With none, they are a trough, a crest and both slopes.
    """
    centre, quarter = sum(window) / 2, math.pi / (4 * multiplier)
    if base:
        steps = math.copysign(quarter, base) * np.arange(4)
        return readout.shifts_to(centre, readout.angle(centre, base) - steps)
    first = round(readout.angle(centre) / quarter - 1.5)
    if not readout.signed:
        first = min(max(first, 0), 2 * multiplier - 3)
    return np.array([readout.shift_to(centre, (first + i) * quarter) for i in range(4)])
