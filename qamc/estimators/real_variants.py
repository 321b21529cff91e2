"""QQuantLib's sRQAE and eRQAE, after their descriptions. The constants are ours.

Both keep RQAE's round: shift the interval's lower end to zero, amplify, and unfold. They differ in
how many shots a round takes, and in what sets the next k.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from qamc.estimators.intervals import (
    hit_difference,
    hoeffding,
    hoeffding_shots,
    measure_angle,
    safe_k,
    signed_interval,
    unfold,
    unshifted,
)
from qamc.estimators.protocol import Bounds, Estimate, Goal, Oracle


def in_batches(oracle: Oracle, goal: Goal, q: float, batch: int) -> Estimate:
    """sRQAE: hits at one k are pooled, and k rises as soon as 2k + 1 can grow by q.

    The n-th look at a round has 1/(n(n + 1)) of that round's share of γ, so the shares sum to it.
    """
    deepest = safe_k(2 * goal.epsilon)
    cap, rounds = goal.capped(deepest), math.floor(math.log(2 * deepest + 1, q)) + 2
    gamma = goal.gamma / (rounds + (cap < deepest))
    k, shift = 0, None
    while True:
        hits = 0
        for look in count(1):
            shots, share = look * batch, gamma / (look * (look + 1))
            if shift is None:
                hits += hit_difference(oracle, batch)
                low, high = signed_interval(hits, shots, share)
            else:
                hits += oracle.hits(batch, k, shift)
                low, high = unshifted(unfold(hoeffding(hits, shots, share), 2 * k + 1), shift)
            oracle.narrowed(low, high)
            if high - low <= 2 * goal.epsilon:
                return Estimate.between(low, high)
            deeper = min(safe_k(high - low), cap)
            if 2 * deeper + 1 >= q * (2 * k + 1) or (deeper == cap and (k < cap or cap < deepest)):
                break
        k, shift = deeper, -min(low, 0.5)
        if k == cap < deepest:
            return Estimate.between(
                *unshifted(measure_angle(oracle, k, goal.epsilon, gamma, shift=shift), shift)
            )


def by_schedule(
    oracle: Oracle, goal: Goal, q: float, k_schedule: str, gamma_schedule: str
) -> Estimate:
    """eRQAE: each round takes enough shots, by Hoeffding's bound, to make the next k safe."""
    low, high = -0.5, 0.5
    for number, (k, shots, gamma) in enumerate(_rounds(goal, q, k_schedule, gamma_schedule)):
        shift = -min(low, 0.5)
        if not number:
            low, high = signed_interval(hit_difference(oracle, shots), shots, gamma)
        elif shots:
            probabilities = hoeffding(oracle.hits(shots, k, shift), shots, gamma)
            low, high = unshifted(unfold(probabilities, 2 * k + 1), shift)
        else:
            low, high = unshifted(measure_angle(oracle, k, goal.epsilon, gamma, shift=shift), shift)
        oracle.narrowed(low, high)
        if high - low <= 2 * goal.epsilon:
            break
    return Estimate.between(low, high)


def bounds(goal: Goal, q: float, k_schedule: str | None) -> Bounds:
    deepest = safe_k(2 * goal.epsilon)
    rounds = math.floor(goal.capped(deepest) / q) if k_schedule == "linear" else 1
    return Bounds(k=deepest, planned_circuits=max(rounds, 1))


def _rounds(
    goal: Goal, q: float, k_schedule: str, gamma_schedule: str
) -> Iterator[tuple[int, int, float]]:
    """(k, shots, γ). No shots stands for a last round at the cap, which sets its own."""
    deepest = safe_k(2 * goal.epsilon)
    cap, ks = goal.capped(deepest), [0]
    for i in count(1):
        k = math.ceil(q * i if k_schedule == "linear" else (q * (2 * ks[-1] + 1) - 1) / 2)
        if k >= cap:
            break
        ks.append(k)
    is_capped = cap < deepest
    # The last width is that at which the next k would be as safe as it could ever need to be.
    widths = [math.sin(math.pi / (4 * k + 2)) for k in [*ks[1:], *[cap] * is_capped]]
    widths += [] if is_capped else [2 * goal.epsilon * (1 - 1e-12)]
    places = np.arange(1, len(ks) + 1)
    weights = places if gamma_schedule == "linear" else (2 * cap + 1.0) ** (places / len(ks))
    shares = goal.gamma / (1 + is_capped) * weights / weights.sum()
    for k, width, gamma in zip(ks, widths, shares.tolist(), strict=True):
        # A radius r leaves an angle of at most asin √(2r) at k, or in the first round a width 2r.
        radius = math.sin((2 * k + 1) * math.asin(width)) ** 2 / 2 if k else width / 2
        yield k, hoeffding_shots(radius, gamma), gamma
    if is_capped:
        yield cap, 0, goal.gamma / 2
