"""Estimators on an ideal coin, which has a circuit's chances and needs no simulator."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from qamc.estimators import METHODS, VARIANTS
from qamc.estimators.consistency import checked
from qamc.estimators.likelihood import Record, log_likelihood
from qamc.estimators.protocol import AngleMap, Estimator, Goal
from qamc.pipeline.coin import IdealCoin
from tests.shared import peers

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
# An interval that touches an end reaches 2ε, so the values just past that are the easiest to miss.
FROM_AN_END = np.array([0, 0.5, 1, 1.5, 2.02, 2.4, 3, 4.04])
CALL = peers.paper_problem("call", 1)
SCALE = peers.price_scale(CALL)[1]
PROBABILITY = CALL.grid_price / SCALE
PAPERS_CALL = CALL.probabilities, CALL.discount_factor * CALL.payoffs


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


def trials_on_law(name, law, epsilon, runs, gamma=0.05, cap=None, seed=0) -> np.ndarray:
    """(loader calls × ε, covered) for each run, on the law (probabilities, payoffs)."""
    (probabilities, payoffs), span = law, np.ptp(law[1])
    values, rng, rows = (payoffs - payoffs.min()) / span, np.random.default_rng(seed), []
    mean, goal = probabilities @ values, Goal(epsilon / span, gamma, AngleMap(root=True), cap)
    for _ in range(runs):
        coin = IdealCoin(mean, goal.readout, rng, law=(probabilities, values))
        found = checked(ESTIMATORS[name], coin, goal, rng)
        rows.append([coin.oracle_calls * epsilon, found.low <= mean <= found.high])
    return np.array(rows, dtype=float)


def default_readout(method: str) -> AngleMap:
    direct = METHODS[method]().abilities.default_encoding == "direct"
    return AngleMap(root=not direct, signed=direct)


def trials(
    method: str,
    value: float,
    epsilon: float,
    runs: int,
    gamma: float = 0.05,
    seed: int = 0,
    law=None,
) -> np.ndarray:
    """(loader calls, absolute error, covered) for each run."""
    readout, rng, rows = default_readout(method), np.random.default_rng(seed), []
    for _ in range(runs):
        coin = IdealCoin(value, readout, rng, law=law)
        found = checked(METHODS[method](), coin, Goal(epsilon, gamma, readout), rng)
        covered = found.low - 1e-14 <= value <= found.high + 1e-14
        rows.append(
            [coin.oracle_calls * (1 if readout.root else 2), abs(found.value - value), covered]
        )
    return np.array(rows, dtype=float)


def on_the_call(method: str, epsilon: float, runs: int) -> np.ndarray:
    value = PROBABILITY + default_readout(method).limits[0]
    law = CALL.probabilities, CALL.discount_factor * CALL.payoffs / SCALE
    return trials(method, value, epsilon / SCALE, runs, law=law)
