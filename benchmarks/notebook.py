"""Runs the notebook, and keeps its tables and pictures for those who only read it.

It also draws the README's picture.
"""

import nbformat

import qamc
from benchmarks.harness import DOCS
from qamc.files.figures import save
from tests.shared.notebook import PATH, executed


def main() -> None:
    nbformat.write(executed(), PATH)
    barrier = qamc.price(payoff="barrier-call", barrier=1.8, dates=52, seed=1)
    save(barrier.plot(), DOCS / "figures" / "rounds.png")
