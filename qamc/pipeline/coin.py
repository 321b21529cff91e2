"""An oracle with no circuit behind it, for dry runs and for measuring estimators."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from qamc.estimators.consistency import checked
from qamc.estimators.protocol import AngleMap, Ask, Estimator, Goal, Squared, Tally
from qamc.probes import Probe
from qamc_backends.wide import spectrum


@dataclass
class IdealCoin:
    """Draws hits from sin²((2k+1)θ) for a known value. Prices never come from it."""

    value: float
    readout: AngleMap
    rng: np.random.Generator
    max_shots: int = 2**62
    asked: list[tuple[int, int]] = field(default_factory=list)
    """(k, shots) for each request."""
    law: tuple[np.ndarray, np.ndarray] | None = None
    """The probabilities and values that have that mean. By default the values are 0 and 1."""
    kinds: dict[int, Probe] = field(default_factory=dict)
    """By their place in `asked`, the requests that were not for the method's usual circuit."""

    def hits(self, shots: int, k: int, shift: float = 0.0) -> int:
        self._note(k, shots)
        return int(self.rng.binomial(shots, self.chance(k, shift)))

    def chance(self, k: int, shift: float) -> float:
        return math.sin((2 * k + 1) * self.readout.angle(self.value, shift)) ** 2

    def batch(self, asks: Sequence[Ask]) -> list[Tally]:
        return [Tally(self.hits(*ask)) for ask in asks]

    def phases(self, shots: int, bits: int) -> dict[int, int]:
        """Outcome y has the chance (sin πδ / (M sin(πδ/M)))², for δ = y ∓ Mθ/π and M = 2^bits."""
        size = 2**bits
        self._note(size - 1, shots)
        peak = size * self.readout.angle(self.value) / math.pi
        # The outcomes beyond this window have a total probability under 1e-4.
        outcomes = round(peak) + np.arange(-min(size, 4096) // 2, min(size, 4096) // 2)
        weights = (np.sinc(outcomes - peak) / np.sinc((outcomes - peak) / size)) ** 2
        drawn = self.rng.choice(outcomes, shots, p=weights / weights.sum())
        values, counts = np.unique(
            drawn * self.rng.choice([-1, 1], shots) % size, return_counts=True
        )
        return dict(zip(values.tolist(), counts.tolist(), strict=True))

    def probe(self, shots: int, probe: Probe) -> dict[int, int]:
        """Each shot falls on one of the step's eigenphases, which the taper then blurs."""
        self._note(probe.steps, shots, probe)
        probabilities, values = self.law or np.array([[1 - self.value, self.value], [0.0, 1.0]])
        if (scaled := probe.scaled) is None:
            mean = probabilities @ probe.of(values) if isinstance(probe, Squared) else self.value
            angle = float(self.readout.angle(mean))
            weighted = iter([(0.5, 2 * angle), (0.5, -2 * angle)])
        else:
            ramp = [(scaled.phases(values, fraction), steps) for fraction, steps in scaled.ramp]
            weighted = spectrum.spectrum(probabilities, scaled.phases(values), ramp)
        counts: Counter[int] = Counter()
        for phase, times in spectrum.drawn(weighted, shots, self.rng):
            counts.update(self._outcomes(probe, phase, times))
        return counts

    def narrowed(self, low: float, high: float) -> None:
        """Nothing is drawn of a dry run."""

    def _outcomes(self, probe: Probe, phase: float, shots: int) -> list[int]:
        """Shots of a tapered counter at one eigenphase, with no state vector of all its qubits.

        The inverse Fourier transform gives its low bits from the counter's top ones, and each
        further bit from one qubit and the bits so far (Griffiths and Niu, 1996).
        """
        taper = probe.taper
        turns, top = phase / math.tau + probe.dither / 2**taper.bits, taper.bits - taper.low_bits
        stride = turns * 2**taper.low_bits % 1
        state = taper.amplitudes * np.exp(1j * math.tau * stride * np.arange(taper.blocks))
        chances = np.abs(np.fft.fft(state, 2**top)) ** 2
        outcomes = self.rng.choice(2**top, shots, p=chances / chances.sum())
        for bit in range(top, taper.bits):
            left = turns * 2 ** (taper.bits - 1 - bit) % 1 - outcomes / 2 ** (bit + 1)
            outcomes |= (self.rng.random(shots) < np.sin(math.pi * left) ** 2).astype(
                np.int64
            ) << bit
        return outcomes.tolist()

    def _note(self, k: int, shots: int, kind: Probe | None = None) -> None:
        if shots > self.max_shots:
            raise OverflowError(shots)
        if kind is not None:
            self.kinds[len(self.asked)] = kind
        self.asked.append((k, shots))

    @property
    def shots(self) -> int:
        return sum(shots for _, shots in self.asked)

    @property
    def oracle_calls(self) -> int:
        return sum(shots * (2 * k + 1) for k, shots in self.asked)


@dataclass
class FadingCoin(IdealCoin):
    """A coin under noise, whose faulty shots hit with the chance `floor`."""

    hazards: tuple[float, float] = (0.0, 0.0)
    """Less the logarithm of the chance of no fault: at k = 0, and what a step adds."""
    floor: float = 0.5

    def chance(self, k: int, shift: float) -> float:
        sound = math.exp(-self.hazards[0] - k * self.hazards[1])
        return sound * super().chance(k, shift) + (1 - sound) * self.floor


@lru_cache(maxsize=256)
def typical_calls(estimator: Estimator, value: float, goal: Goal) -> int:
    """The oracle calls of one run, for a method whose runs differ little."""
    coin = IdealCoin(value, goal.readout, np.random.default_rng(0))
    checked(estimator, coin, goal, coin.rng)
    return coin.oracle_calls
