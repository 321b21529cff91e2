"""Every estimator's coverage: across the range, and where it is hardest to keep."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import scipy.stats

from benchmarks import shapes
from benchmarks.harness import floor, in_parallel, publish, table
from qamc.estimators import METHODS, VARIANTS
from qamc.estimators.consistency import checked
from qamc.estimators.likelihood import Record, log_likelihood
from qamc.estimators.protocol import AngleMap, Estimator, Goal
from qamc.pipeline.coin import IdealCoin

READOUTS = {
    "signed": AngleMap(signed=True),
    "square-root": AngleMap(root=True),
    "direct": AngleMap(),
}
ESTIMATORS = {name: kind() for name, kind in METHODS.items()} | {
    "mrqae --variant staged": VARIANTS["mrqae", "staged"](),
    "qpe --window kaiser": METHODS["qpe"](window="kaiser"),
    "rqae --variant srqae": METHODS["rqae"](variant="srqae"),
    "rqae --variant erqae": METHODS["rqae"](variant="erqae"),
}
CONFIDENCES = (0.5, 0.8, 0.95, 0.9999)
EPSILONS_AND_CAPS = (
    *((epsilon, None) for epsilon in (0.3, 0.2, 0.1, 0.01)),
    (0.2, 0),
    (0.02, 0),
    (0.01, 2),
)
# An interval that touches an end reaches 2ε, so the values just past that are the easiest to miss.
FROM_AN_END = np.array([0, 0.5, 1, 1.5, 2.02, 2.4, 3, 4.04])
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


@dataclass
class RecordingCoin(IdealCoin):
    records: list[Record] = field(default_factory=list)

    def hits(self, shots: int, k: int, shift: float = 0.0) -> int:
        hits = super().hits(shots, k, shift)
        self.records.append((k, shift, shots, hits))
        return hits


def readouts(method: str) -> list[str]:
    kind = ESTIMATORS[method]
    unsigned = ["square-root"] if kind.abilities.only_root else ["square-root", "direct"]
    return ["signed"] * kind.abilities.reads_signed + unsigned * (not kind.abilities.needs_signed)


def hard_values(goal: Goal) -> np.ndarray:
    near = FROM_AN_END * goal.epsilon
    near = near[near <= 1]
    return np.unique(np.round([*near, *(1 - near), 0.25, 0.5, 0.75], 12)) + goal.readout.limits[0]


def covered(estimator: Estimator, goal: Goal, value: float, runs: int, seed: int = 0) -> int:
    rng, count = np.random.default_rng(seed), 0
    for _ in range(runs):
        found = checked(estimator, IdealCoin(value, goal.readout, rng), goal, rng)
        count += found.low - 1e-14 <= value <= found.high + 1e-14
    return int(count)


def miss_rates(
    estimator: Estimator, goal: Goal, values: np.ndarray, runs: int, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The chance of missing each value, and its standard error, from so many runs at each.

    A run counts at every value, by that value's share of the likelihood of its hits. This is
    multiple importance sampling: unbiased for any estimator, and sharper than counting.
    """
    rng, terms = np.random.default_rng(seed), []
    for index, _ in product(range(len(values)), range(runs)):
        coin = RecordingCoin(values[index], goal.readout, rng)
        found = checked(estimator, coin, goal, rng)
        if coin.records:
            logs = log_likelihood(goal.readout, values, coin.records)
            weights = np.exp(logs - logs.max())
        else:  # Phase estimation asks for no hits.
            weights = np.eye(len(values))[index]
        missed = (values < found.low - 1e-14) | (values > found.high + 1e-14)
        terms.append(missed * weights / weights.sum() / runs)
    return np.sum(terms, axis=0), np.sqrt(np.sum(np.square(terms), axis=0))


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


def trials(name, law, epsilon, runs, gamma=0.05, cap=None, seed=0) -> np.ndarray:
    """(loader calls × ε, covered) for each run, on the law (probabilities, payoffs)."""
    (probabilities, payoffs), span = law, np.ptp(law[1])
    values, rng, rows = (payoffs - payoffs.min()) / span, np.random.default_rng(seed), []
    mean, goal = probabilities @ values, Goal(epsilon / span, gamma, AngleMap(root=True), cap)
    for _ in range(runs):
        coin = IdealCoin(mean, goal.readout, rng, law=(probabilities, values))
        found = checked(ESTIMATORS[name], coin, goal, rng)
        rows.append([coin.oracle_calls * epsilon, found.low <= mean <= found.high])
    return np.array(rows, dtype=float)


def _family(name: str) -> list[str]:
    """Each figure is that of the family's worst law and ε, for that figure."""
    cases = [(law, e * shapes.deviation(law)) for law in shapes.SHAPES[name] for e in IN_DEVIATIONS]
    calls, covers = np.transpose(
        [
            trials("variance-scaled", *case, SHAPE_SCREENING_RUNS, seed=seed).mean(axis=0)
            for seed, case in enumerate(cases, 1)
        ]
    )
    plain = [trials("qpe --window kaiser", *case, PLAIN_RUNS)[:, 0].mean() for case in cases]
    count = int(trials("variance-scaled", *cases[np.argmin(covers)], SHAPE_RUNS)[:, 1].sum())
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
