"""The six experiments of Manzano et al., "Real Option Pricing using Quantum Computers"."""

from __future__ import annotations

from typing import Any

import pandas as pd

from qamc.studies.asking import on_pooling
from qamc.studies.charts import Chart, draw
from qamc.studies.measures import DERIVED, stored
from qamc.studies.plots import Plot
from qamc.studies.rows import read

_STRIKES = {"call": 0.5, "put": 1.5, "digital-call": 0.5, "digital-put": 1.5, "forward": 1.5}
"""The paper gives only the forward's; the others are from the authors' notebook."""
_OPTIONS = ("call", "put", "digital-call", "digital-put")

_ROOT, _DIRECT, _REAL = "mIQAE, square-root", "mIQAE, direct", "mRQAE, direct"
_NAIVE, _ROOT_SPLIT, _DIRECT_SPLIT = f"{_ROOT}, naive", f"{_ROOT}, split", f"{_DIRECT}, split"
_ROUTES: dict[str, dict[str, str]] = {
    _ROOT: {"method": "miqae", "encoding": "square-root"},
    _DIRECT: {"method": "miqae", "encoding": "direct"},
    _REAL: {"method": "mrqae", "shift": "hadamard"},
    _NAIVE: {"method": "miqae", "encoding": "square-root", "sign": "absolute"},
    _ROOT_SPLIT: {"method": "miqae", "encoding": "square-root", "sign": "split"},
    _DIRECT_SPLIT: {"method": "miqae", "encoding": "direct", "sign": "split"},
}
_EXPERIMENTS = (
    ("1-miqae", "mIQAE on four payoffs", _OPTIONS, [_ROOT]),
    ("2-naive", "The naive failure on the forward", ["forward"], [_NAIVE]),
    ("3-split", "The forward, split by sign", ["forward"], [_ROOT_SPLIT]),
    ("4-encodings", "Both encodings", _OPTIONS, [_ROOT, _DIRECT]),
    ("5-mrqae-forward", "mRQAE on the forward", ["forward"], [_ROOT_SPLIT, _DIRECT_SPLIT, _REAL]),
    ("6-mrqae-miqae", "mRQAE against mIQAE", _OPTIONS, [_ROOT, _DIRECT, _REAL]),
)


def paper_spec(*, quick: bool) -> dict[str, Any]:
    """The quick study is the first five repetitions of the full one, which can then resume it."""
    pairs = dict.fromkeys(
        (payoff, route)
        for _, _, payoffs, routes in _EXPERIMENTS
        for payoff in payoffs
        for route in routes
    )
    return {
        "repetitions": 5 if quick else 100,
        "base": {"grid": [0.01, 5], "qubits": 5, "backend": "statevector"},
        "cases": [
            {"label": route, "payoff": payoff, "strike": _STRIKES[payoff], **_ROUTES[route]}
            for payoff, route in pairs
        ],
        "sweep": {"epsilon": [1e-2, 1e-3, 1e-4, 1e-5]},
    }


def paper_plots(frame: pd.DataFrame) -> list[Plot]:
    every, plots = read(frame), []
    chart = Chart("epsilon", [stored("oracle_calls")], ["label"], ["payoff"], DERIVED["error"])
    for name, title, payoffs, routes in _EXPERIMENTS:
        rows = every.only(every.frame["payoff"].isin(payoffs) & every.frame["label"].isin(routes))
        drawing = draw(rows, chart, width=6.3 if payoffs[1:] else 4.8, cast=every)
        for panel, payoff in zip(drawing.figure.axes, rows.levels("payoff"), strict=True):
            panel.set_title(f"{payoff}, strike {_STRIKES[payoff]}", fontsize=8)
            panel.xaxis.set_inverted(True)
            if routes == [_NAIVE]:
                panel.set(xscale="log", xlim=(10, 0.1))
        caption = drawing.caption + on_pooling(rows, rows.varied(chart.keys))
        plots.append(Plot(name, title, caption, drawing.figure))
    return plots
