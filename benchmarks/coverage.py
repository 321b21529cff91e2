"""Every estimator's coverage: across the range, and where it is hardest to keep."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.stats

from benchmarks.harness import floor, in_parallel, publish, table
from qamc.estimators.protocol import Estimator, Goal
from tests.shared import shapes
from tests.shared.coins import (
    ESTIMATORS,
    READOUTS,
    covered,
    hard_values,
    miss_rates,
    readouts,
    trials_on_law,
)

CONFIDENCES = (0.5, 0.8, 0.95, 0.9999)
EPSILONS_AND_CAPS = (
    *((epsilon, None) for epsilon in (0.3, 0.2, 0.1, 0.01)),
    (0.2, 0),
    (0.02, 0),
    (0.01, 2),
)
# Far from the default. The rest take 10, the least that a fixed schedule accepts.
OTHER_BATCHES = {"bayesian": 100, "iqae": 1, "miqae": 1}
SCREENING_RUNS, RUNS = 4, 400

FINE_EPSILON, FINE_RUNS, FINE_CONFIDENCE = 2e-3, 25, 0.95
# Steps of π/72 hold 0, π/6, π/4, π/3 and π/2; four more lie close to the ends and to π/4.
ANGLES = np.sort(
    [*np.linspace(0, np.pi / 2, 37), 0.004, 0.015, np.pi / 4 + 0.002, np.pi / 2 - 0.008]
)

IN_DEVIATIONS = (3e-3, 5e-4, 5e-5)
SHAPE_SCREENING_RUNS, SHAPE_RUNS, PLAIN_RUNS = 30, 600, 10


def _settings(method: str, readout: str, gamma: float) -> list[tuple[Estimator, Goal]]:
    kind = ESTIMATORS[method]
    settings = [
        (kind, Goal(epsilon, gamma, READOUTS[readout], cap))
        for epsilon, cap in EPSILONS_AND_CAPS
        if cap is None or kind.abilities.honours_cap
    ]
    if hasattr(kind, "batch") and getattr(kind, "variant", "srqae") == "srqae":
        estimator = replace(kind, batch=OTHER_BATCHES.get(method, 10))
        settings.append((estimator, Goal(0.05, gamma, READOUTS[readout])))
    return settings


def _worst(method: str, readout: str, confidence: float) -> int:
    """Screen every setting, then count afresh at the worst, so that choosing it adds no bias."""
    suspects = []
    for seed, (estimator, goal) in enumerate(_settings(method, readout, 1 - confidence), 1):
        values = hard_values(goal)
        rates, errors = miss_rates(estimator, goal, values, SCREENING_RUNS, seed)
        scores = rates - errors
        suspects.append((scores.max(), estimator, goal, values[np.argmax(scores)]))
    _, estimator, goal, value = max(suspects, key=lambda suspect: suspect[0])
    count = covered(estimator, goal, value, RUNS)
    print(method, confidence, count, f"at {value:.4g}", estimator, goal, flush=True)
    return count


def _across(method: str, readout: str) -> int:
    goal = Goal(FINE_EPSILON, 1 - FINE_CONFIDENCE, READOUTS[readout])
    values = np.sin(ANGLES) ** 2 + goal.readout.limits[0]
    return sum(covered(ESTIMATORS[method], goal, v, FINE_RUNS, i) for i, v in enumerate(values))


def _row(method: str, readout: str) -> list[str]:
    counts = [_worst(method, readout, confidence) for confidence in CONFIDENCES]
    across, total = _across(method, readout), FINE_RUNS * len(ANGLES)
    # What a count at exactly its confidence would reach, 999 times in 1,000.
    least = scipy.stats.binom.ppf(
        1e-3, [*[RUNS] * len(counts), total], [*CONFIDENCES, FINE_CONFIDENCE]
    )
    claim = ESTIMATORS[method].abilities.guarantee
    floor(claim == "none" or all(least <= [*counts, across]), f"{method}'s coverage, {readout}")
    return [f"`{method}`", readout, *map(str, counts), f"{across / total:.3f}", claim]


def _family(name: str) -> list[str]:
    """Each figure is that of the family's worst law and ε, for that figure."""
    cases = [(law, e * shapes.deviation(law)) for law in shapes.SHAPES[name] for e in IN_DEVIATIONS]
    calls, covers = np.transpose(
        [
            trials_on_law("variance-scaled", *case, SHAPE_SCREENING_RUNS, seed=seed).mean(axis=0)
            for seed, case in enumerate(cases, 1)
        ]
    )
    plain = [trials_on_law("qpe --window kaiser", *case, PLAIN_RUNS)[:, 0].mean() for case in cases]
    count = int(trials_on_law("variance-scaled", *cases[np.argmin(covers)], SHAPE_RUNS)[:, 1].sum())
    in_deviations = calls / [shapes.deviation(law) for law, _ in cases]
    floor(count >= scipy.stats.binom.ppf(1e-3, SHAPE_RUNS, 0.95), f"coverage on {name}")
    return [
        name,
        str(len(shapes.SHAPES[name])),
        f"{round(covers.min() * SHAPE_SCREENING_RUNS)}/{SHAPE_SCREENING_RUNS}",
        f"{count}/{SHAPE_RUNS}",
        *(f"{cost:.1f}" for cost in in_deviations.reshape(-1, len(IN_DEVIATIONS)).max(axis=0)),
        f"{max(calls / plain):.2f}",
    ]


def by_shape() -> None:
    """`variance-scaled`, the one method whose shots depend on more of the law than its mean."""
    rows = in_parallel(_family, [(name,) for name in shapes.SHAPES])
    costs = (f"Most cost at {e:.0e}" for e in IN_DEVIATIONS)
    header = ["Payoffs", "Laws", "Worst screened", "It again", *costs, "Most over plain"]
    publish("shapes", table(header, rows))


def main() -> None:
    rows = in_parallel(_row, [(name, readout) for name in ESTIMATORS for readout in readouts(name)])
    header = ["Method", "Readout", *(f"Worst at {c}" for c in CONFIDENCES)]
    publish("coverage", table([*header, f"Across, at {FINE_CONFIDENCE}", "Guarantee"], rows))
