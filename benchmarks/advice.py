"""Whether what qamc says under noise is true: its advice, its bias, and its check of a model."""

from __future__ import annotations

from itertools import product

import numpy as np
import scipy.stats

import qamc
from benchmarks.harness import floor, in_parallel, publish, table
from tests.shared.advice import BLIND, CONTRACTS, NOISES, advice, noise, ways

RATES = (1e-4, 1e-3, 5e-3)
ROBUST = ({"variant": "staged"}, {"variant": "staged", "encoding": "square-root"}, {})
RUNS, BIAS_RUNS, CHECK_RUNS = 10, 2, 5


def covers(result: qamc.Result, slack: float = 0.0) -> bool:
    return result.interval[0] - slack <= result.grid_price <= result.interval[1] + slack


def _followed(contract: str, name: str, rate: float) -> list[tuple[bool, ...]]:
    """(out of reach, covers, reaches its ε, has a guarantee), for each run of each way."""
    given, rows = CONTRACTS[contract], []
    found = ways(advice(qamc.price(noise=noise(name, rate), seed=0, **given)))
    for (options, times), seed in product(found, range(1, RUNS + 1)):
        options = {**given, **options}
        result = qamc.price(noise=noise(name, rate * times), seed=seed, **options)
        is_reached = np.ptp(result.interval) <= 2.000001 * options["epsilon"]
        rows.append((len(found) > 1, covers(result), is_reached, result.guarantee != "none"))
    print(contract, name, rate, found, np.sum(rows, axis=0), flush=True)
    return rows


def _biased(contract: str, name: str, rate: float) -> list[tuple[bool, bool]]:
    """(covers, covers once widened by its bias), for methods that assume no noise."""
    options = {**CONTRACTS[contract], "noise": noise(name, rate)}
    results = [
        qamc.price(seed=seed, **options, **method)
        for method, seed in product(BLIND, range(BIAS_RUNS))
    ]
    return [(covers(result), covers(result, result.noise_bias)) for result in results]


def _assumed(contract: str, name: str, rate: float) -> list[tuple[bool, ...]]:
    """Whether a true model is refuted; whether at a third of the rate the interval misses, and
    misses unwarned; and whether a measured rate covers, or says that it may not."""
    options, rows = {**CONTRACTS[contract], "noise": noise(name, rate), "robust": True}, []
    for method, seed in product(ROBUST, range(CHECK_RUNS)):
        true, low, measured = (
            qamc.price(assume_noise=assumed, seed=seed, **options, **method)
            for assumed in (noise(name, rate), noise(name, rate / 3), "measured")
        )
        is_silent = not covers(low) and low.guarantee != "none"
        is_honest = covers(measured) or measured.guarantee == "none"
        rows.append((true.guarantee == "none", not covers(low), is_silent, is_honest))
    print(contract, name, rate, np.sum(rows, axis=0), flush=True)
    return rows


def _by_noise(function) -> dict[str, np.ndarray]:
    jobs = list(product(CONTRACTS, NOISES, RATES))
    found = list(zip(jobs, in_parallel(function, jobs), strict=True))
    return {name: np.vstack([rows for job, rows in found if job[1] == name]) for name in NOISES}


def _share(column: np.ndarray) -> str:
    return f"{column.sum()}/{len(column)}"


def _is_confident(column: np.ndarray) -> bool:
    return column.sum() >= scipy.stats.binom.ppf(1e-3, len(column), 0.95)


def following() -> None:
    rows, biased = [], _by_noise(_biased)
    for name, runs in _by_noise(_followed).items():
        floor(_is_confident(runs[:, 1]), f"advice's coverage under {name}")
        floor(_is_confident(runs[:, 2] & runs[:, 3]), f"advice's ε and guarantee under {name}")
        floor(_is_confident(biased[name][:, 1]), f"noise_bias under {name}")
        columns = *biased[name].T, runs[:, 1], runs[:, 2] & runs[:, 3]
        rows.append([name, *map(_share, columns)])
    header = ["Noise", "Unadvised covers", "With `noise_bias`", "Advice covers", "At its ε"]
    publish("advice", table(header, rows))


def assuming() -> None:
    rows = []
    for name, runs in _by_noise(_assumed).items():
        refuted, missed, silent, honest = runs.T
        floor(refuted.mean() <= 0.05, f"false alarms under {name}")
        floor(_is_confident(honest) and _is_confident(~silent), f"silent misses under {name}")
        rows.append(
            [name, _share(refuted), _share(missed), _share(~silent[missed]), _share(honest)]
        )
    header = ["Noise", "True model refuted", "At 3 times: misses", "Of those, warned", "`measured`"]
    publish("assumed", table(header, rows))


def main() -> None:
    following()
    assuming()
