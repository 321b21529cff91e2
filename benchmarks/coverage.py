"""Every estimator's coverage at each of 41 fixed amplitudes."""

import numpy as np
import scipy.stats

from benchmarks.estimators import default_readout, trials
from benchmarks.harness import in_parallel, publish, table, target
from qamc.estimators import METHODS

CONFIDENCES, RUNS, EPSILON = (0.9, 0.95, 0.99), 400, 2e-3
# Steps of π/72 hold 0, π/6, π/4, π/3 and π/2; four more lie close to the ends and to π/4.
ANGLES = np.sort(
    [*np.linspace(0, np.pi / 2, 37), 0.004, 0.015, np.pi / 4 + 0.002, np.pi / 2 - 0.008]
)


def _covered(method: str, confidence: float, index: int) -> int:
    value = np.sin(ANGLES[index]) ** 2 + default_readout(method).limits[0]
    return int(trials(method, value, EPSILON, RUNS, 1 - confidence, seed=index)[:, 2].sum())


def main() -> None:
    rows = []
    for name, method in METHODS.items():
        cells, holds = [], True
        for confidence in CONFIDENCES:
            covered = np.array(
                in_parallel(_covered, [(name, confidence, i) for i in range(len(ANGLES))])
            )
            # What the worst of 41 would stay above, 19 times in 20, at exactly this confidence.
            holds &= covered.min() >= scipy.stats.binom.ppf(0.05 / len(ANGLES), RUNS, confidence)
            cells.append(f"{covered.mean() / RUNS:.3f}, {covered.min() / RUNS:.3f}")
        verdict = "none claimed" if method.guarantee == "none" else target(holds, method.guarantee)
        rows.append([f"`{name}`", *cells, verdict])
        print(rows[-1], flush=True)
    publish(
        "coverage",
        table(["Method", *(f"At {c}: mean, worst" for c in CONFIDENCES), "Guarantee"], rows),
    )
