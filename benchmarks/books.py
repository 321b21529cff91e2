"""Time and memory against the rows of a book."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import QAMC, command, publish, table, target

SIZES = (10, 10_000, 100_000)


def book(folder: str, trades: int, is_varied: bool) -> Path:
    rng, path = np.random.default_rng(trades), Path(folder, f"{trades}.csv")
    lines = ["id,payoff,strike,spot,rate,volatility,maturity,quantity"]
    for i, payoff in enumerate(rng.choice(["call", "put", "forward", "digital-call"], trades)):
        spot, volatility, maturity = 1, 0.5, (1 + i % 4) / 4
        if is_varied:
            spot, volatility, maturity = (
                1 + i % 200 / 200,
                rng.uniform(0.1, 0.6),
                rng.uniform(0.01, 5),
            )
        terms = f"{rng.uniform(0.5, 2):.4f},{spot:.4f},0.01,{volatility:.6f},{maturity:.6f}"
        lines.append(f"T{i},{payoff},{terms},{rng.integers(-9, 10)}")
    path.write_text("\n".join(lines))
    return path


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, is_varied in ("Few", False), ("Many", True):
            lines = (
                [*QAMC, "book", book(folder, n, is_varied), "--epsilon", n * 1e-4] for n in SIZES
            )
            least, large, largest = (
                np.min([command(line) for _ in range(3)], axis=0) for line in lines
            )
            shown = [
                "; ".join(f"{run[i]:.{1 - i}f}" for run in (least, large, largest)) for i in (0, 1)
            ]
            growth = (largest - least) / (large - least)
            rows.append(
                [name, *shown, *(f"{g:.1f}×" for g in growth), target(growth.max() < 15, "15×")]
            )
    header = ["Markets", "Seconds at 10; 10,000; 100,000", "Peak MB", "Growth of time", "Of memory"]
    publish("books", table([*header, "Target"], rows))
