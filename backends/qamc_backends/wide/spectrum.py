"""The eigenphases of a step that turns each outcome's phase, and reflects about the loaded state.

With phases α and probabilities p, the step is h(2|ψ><ψ| - 1)h for h = exp(iα/2) and ψ = √p: a
diagonal matrix plus one of rank one. Its eigenphases φ solve Σ p tan((α - φ)/2) = 0, one between
each two neighbouring poles α + π, and the eigenvector for φ is ψ/cos((α - φ)/2).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

_NEGLIGIBLE = 1e-14
_MOST_WORK = 2**23
"""Eigenphases found, times outcomes: all of them for up to 2,896 distinct payoffs."""
_HALVINGS = 56


def spectrum(
    probabilities: np.ndarray, phases: np.ndarray, ramp: Sequence[tuple[np.ndarray, int]]
) -> Iterator[tuple[float, float]]:
    """(weight, eigenphase) in the state that the `ramp`'s (phases, steps) lead to from ψ.

    Those nearest 0 come first, so a caller that draws one seldom waits for many. Past the limit on
    work the rest, which are furthest from 0, are taken to lie at their poles.
    """
    stacked = np.array([phases, *(each for each, _ in ramp)])[:, probabilities > _NEGLIGIBLE]
    kinds, which = np.unique(stacked, axis=1, return_inverse=True)
    p = np.bincount(which.ravel(), probabilities[probabilities > _NEGLIGIBLE])
    psi, alpha = np.sqrt(p / p.sum()), kinds[0]
    state = psi.astype(complex)
    for turns, (_, steps) in zip(np.exp(0.5j * kinds[1:]), ramp, strict=True):
        for _ in range(steps):
            state *= turns
            state = turns * (2 * psi * (psi @ state) - state)

    poles = np.unique((alpha + math.pi) % math.tau)
    lows, highs = np.append(poles[-1] - math.tau, poles[:-1]), poles
    order = np.argsort(np.minimum(np.maximum(lows, 0), math.tau - highs), kind="stable")
    done, rest = 0, state.copy()
    while done < len(order) and (done + 1) * len(psi) <= _MOST_WORK:
        chunk = order[done : done + min(3 * done + 1, 1 + 2**18 // len(psi))]
        roots = _roots(psi**2, alpha, lows[chunk], highs[chunk])
        vectors = psi / np.cos((alpha - roots[:, None]) / 2)
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        overlaps = vectors @ state
        yield from zip((np.abs(overlaps) ** 2).tolist(), roots.tolist(), strict=True)
        done, rest = done + len(chunk), rest - overlaps @ vectors
    if np.vdot(rest, rest).real > 1e-12:
        yield from zip((np.abs(rest) ** 2).tolist(), (alpha + math.pi).tolist(), strict=True)


def _roots(p: np.ndarray, alpha: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The sum falls from +∞ to -∞ across each gap."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_above = np.tan((alpha - middle[:, None]) / 2) @ p > 0
        low, high = np.where(is_above, middle, low), np.where(is_above, high, middle)
    return (low + high) / 2


def drawn(
    weighted: Iterator[tuple[float, float]], shots: int, rng: np.random.Generator
) -> list[tuple[float, int]]:
    """The eigenphases that so many shots fall on, and how many fall on each."""
    found, left, phase = list[tuple[float, int]](), 1.0, 0.0
    for weight, phase in weighted:
        if count := int(rng.binomial(shots, weight / left)) if weight < left else shots:
            found.append((phase, count))
        shots, left = shots - count, left - weight
        if not shots:
            return found
    return [*found, (phase, shots)]
