"""From a limit on a circuit's size to the most steps that keep within it."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import count

from qamc.estimators.protocol import Estimator, Goal
from qamc.pipeline.design import Circuits

_LONGEST = 10
"""No probe takes more steps than this, over ε."""
_SHIFTS = (0.0, 0.2371, -0.0713)
"""One with many special angles, and two with none."""
_GUESSES = 4
"""After so many, the sizes are not linear enough to guess by."""
_AT_ONCE = 16
"""A circuit this many times under a compiler's limit takes it only seconds."""


def unrolling_cap(circuits: Circuits, estimator: Estimator, goal: Goal) -> int | None:
    """The largest k at which the circuits can be unrolled for another compiler or for passes."""
    if (recompiled := circuits.recompiled) is None or recompiled.k_limit is None:
        return None
    recompiled.check_size(0)

    def gates(probe: Circuits) -> int:
        return probe.own.counts().gates

    return with_probes(recompiled.k_limit, circuits, estimator, goal, gates, recompiled.max_gates)


def searched_cap(
    circuits: Circuits, estimator: Estimator, goal: Goal, size: Callable[..., int], limit: int
) -> int | None:
    """For recompiled circuits: a k whose `size` is within `limit`, while the next one's is not.

    None if the limit is beyond any k that would be run. Each try is a compile, so it takes sizes
    as roughly linear to choose the next. What they differ by between shifts is left spare.
    """
    if (most := unrolling_cap(circuits, estimator, goal)) is None:
        return None
    if (bound := estimator.bounds(goal).k) is not None:
        most = min(most, max(bound, most // _AT_ONCE))
    low, high, k, start = 0, most + 1, 1, size(circuits, 0)
    for tries in count(1):
        if high - low <= 1:
            break
        k = min(max(k, low + 1), high - 1)
        sizes = [size(circuits, k, shift) for shift in _SHIFTS[: 3 if circuits.shifts else 1]]
        found = 2 * max(sizes) - min(sizes)
        low, high = (k, high) if found <= limit else (low, k)
        k = k * (limit - start) // max(found - start, 1)
        if high > most and k > 2 * most:
            low = most
        elif tries > _GUESSES:
            k = 2 * low if high > most else (low + high) // 2
    cap = with_probes(low, circuits, estimator, goal, size, limit)
    return None if cap == most else cap


def with_probes(
    cap: int,
    circuits: Circuits,
    estimator: Estimator,
    goal: Goal,
    size: Callable[[Circuits], int],
    limit: int,
) -> int:
    """The largest k, up to `cap`, at which the method's probes have a `size` within `limit` too.

    `cap` is right for Grover powers, but a probe also has a taper and a Fourier transform. A
    taper's gates vary with its length, so two lengths are tried, and a step is left spare.
    """
    enough = (estimator.bounds(goal).k or math.ceil(_LONGEST / goal.epsilon)) + 1
    k = min(cap, enough)
    while estimator.abilities.probes:
        probes = [each for n in (k, k - 1 - k // 32) for each in estimator.longest_probes(goal, n)]
        sizes = [size(circuits.of(probe)) * (k + 1) / probe.steps for probe in probes]
        if max(sizes, default=0) <= limit:
            break
        k = int(k * limit / max(sizes))
    return cap if k == enough else k
