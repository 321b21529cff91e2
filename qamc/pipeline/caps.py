"""From a limit on a circuit's size to the most steps that keep within it."""

from __future__ import annotations

import math
from collections.abc import Callable

from qamc.estimators.protocol import Estimator, Goal
from qamc.pipeline.design import Circuits

_LONGEST = 10
"""No probe takes more steps than this, over ε."""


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
