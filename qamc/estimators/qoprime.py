"""QoPrime, after Giurgica-Tiron et al. (arXiv:2012.03348)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from qamc.estimators.intervals import QUADRANT
from qamc.estimators.likelihood import log_likelihood
from qamc.estimators.protocol import (
    Abilities,
    Ask,
    Bounds,
    Estimate,
    Estimator,
    Goal,
    Oracle,
    Profile,
)

_SHOTS = 100
"""Times a modulus squared: enough to find a residue to within about 0.03."""


@dataclass(frozen=True)
class QoPrime(Estimator):
    """After Giurgica-Tiron et al.: θ modulo coprime numbers, joined by the Chinese remainders.

    With N the product of the moduli, θ = πM/2N, and a circuit with multiplier N/n shows ±M mod n.
    Of the candidates for M, the one with the highest joint likelihood is taken.
    """

    moduli: int = 3

    profile = Profile("ε^(-2/3)", 55_000, "to study depth against calls")
    abilities = Abilities("empirical", honours_cap=False)

    def _moduli(self, goal: Goal) -> list[int]:
        """Up to three consecutive odd numbers, which are always coprime."""
        needed = QUADRANT / goal.epsilon
        first = max(int(needed ** (1 / self.moduli)) - 4, 3) | 1
        while math.prod(moduli := [first + 2 * i for i in range(self.moduli)]) < needed:
            first += 2
        return moduli

    def bounds(self, goal: Goal) -> Bounds:
        return Bounds(k=math.prod(self._moduli(goal)[1:]) // 2, rounds=self.moduli + 1)

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        """Each deep circuit gives a residue up to its sign, and to the integer on either side.

        By the Chinese remainder theorem M is Σ rᵢuᵢ mod N, where uᵢ is 1 modulo nᵢ and 0 modulo the
        others. That leaves at most four choices of each rᵢ to try.
        """
        moduli = self._moduli(goal)
        whole = math.prod(moduli)

        # The deep circuits cannot tell the signs apart; a coarse look at k = 0 can.
        asks = [Ask(_SHOTS * (whole // moduli[0]) ** 2, 0)]
        asks += [Ask(_SHOTS * n**2, whole // n // 2) for n in moduli]
        coarse, *deep = (
            (ask.k, 0.0, ask.shots, tally.hits)
            for ask, tally in zip(asks, oracle.batch(asks), strict=True)
        )
        terms = []
        for n, (_, _, shots, hits) in zip(moduli, deep, strict=True):
            residue = n * math.asin(math.sqrt(hits / shots)) / QUADRANT
            unit = whole // n * pow(whole // n, -1, n)
            nearest = (math.floor(residue), math.ceil(residue))
            terms.append({sign * r * unit for sign in (1, -1) for r in nearest})
        candidates = np.array([whole, *{sum(choice) % whole for choice in product(*terms)}])
        points = np.clip((candidates[:, None] + np.linspace(-1, 1, 41)).ravel(), 0, whole)
        values = goal.readout.value(QUADRANT * points / whole)
        best = points[np.argmax(log_likelihood(goal.readout, values, [coarse, *deep]))]
        angles = QUADRANT * np.clip(best + np.array([-1, 1, 0]), 0, whole) / whole
        return Estimate(*goal.readout.value(angles).tolist())
