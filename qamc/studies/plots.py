"""The plots that a study's rows support."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qamc.estimators.intervals import clopper_pearson
from qamc.files.figures import legend, panels, plain, styles
from qamc.plots import size_against_k

MOST_SERIES = 24


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    caption: str
    figure: Figure


def series(frame: pd.DataFrame, along: Sequence[str] = ()) -> list[tuple[str, pd.DataFrame]]:
    """Rows grouped by the options that vary, but for those `along` an axis, and named by them."""
    keys, count = list[str](), 1
    shown = frame[["label", *frame.attrs["options"]]].map(lambda x: "" if pd.isna(x) else str(x))
    for key in sorted(
        set(shown) - set(along), key=lambda key: (key != "label", key == "encoding", key)
    ):
        # An option that the earlier ones determine would only lengthen the names.
        if (finer := len(shown[[*keys, key]].drop_duplicates())) > count:
            keys, count = [*keys, key], finer
    if not keys:
        return [(frame["label"].iloc[0] or "all", frame)]
    return [
        (
            ", ".join(
                v if k == "label" else f"{k} {v}" for k, v in zip(keys, values, strict=True) if v
            )
            or "default",
            rows,
        )
        for values, rows in frame.groupby([shown[key] for key in keys], sort=False)
    ]


def supported(frame: pd.DataFrame) -> list[Plot]:
    done = frame[frame["status"] == "ok"]
    priced = done[(done["command"] == "price") & (done["oracle_calls"] > 0)]
    is_tolerant = done.get("total_t_count", pd.Series(np.nan, done.index)).notna()
    tolerant, native = done[is_tolerant], done[~is_tolerant]
    makers: list[tuple[Callable[[pd.DataFrame], Plot], pd.DataFrame, bool]] = [
        (_calls, priced, len(priced) > 0),
        (_coverage, priced, bool((priced["repetition"] > 0).any())),
        (_size, native, bool(native["depth"].notna().any())),
        (_tolerant, tolerant, len(tolerant) > 0),
        (_bias, priced, "noise" in priced and priced["noise"].nunique(dropna=False) > 1),
        (_rates, priced, _rates_of(priced).nunique() > 1 and (priced["repetition"] > 0).any()),
        (_time, priced, priced["backend_used"].nunique() > 1),
    ]
    return [make(rows) for make, rows, wanted in makers if wanted]


def draw_calls(panel: Axes, rows: pd.DataFrame, name: str, style: Mapping[str, Any]) -> None:
    """Median calls against median error at each ε, with bars to the quartiles."""
    by_epsilon = rows.assign(miss=rows["price_error"].abs()).groupby("epsilon")
    x, y = (
        by_epsilon[c].quantile([0.25, 0.5, 0.75]).unstack().to_numpy().T
        for c in ("miss", "oracle_calls")
    )
    bars = {"xerr": np.abs(x[::2] - x[1]), "yerr": np.abs(y[::2] - y[1])}
    panel.errorbar(x[1], y[1], label=plain(name), linewidth=1.2, elinewidth=0.8, **bars, **style)
    panel.set(
        xscale="log", yscale="log", xlabel="absolute error in the price", ylabel="oracle calls"
    )
    panel.xaxis.set_inverted(True)


def _styled(
    frame: pd.DataFrame, along: Sequence[str]
) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    for (name, rows), style in zip(series(frame, along)[:MOST_SERIES], styles(), strict=False):
        yield name, rows, style


def _calls(frame: pd.DataFrame) -> Plot:
    figure, axes = panels()
    for name, rows, style in _styled(frame, ["epsilon"]):
        draw_calls(axes[0], rows, name, style)
    legend(figure, axes)
    return Plot(
        "calls", "Calls against error", "Medians at each ε, with bars to the quartiles.", figure
    )


def _coverage(frame: pd.DataFrame) -> Plot:
    groups = series(frame, ["epsilon"])[:MOST_SERIES]
    figure, (panel,) = panels(height=1.2 + 0.28 * len(groups))
    figure.set_figwidth(4.5 + 0.07 * max(len(plain(name)) for name, _ in groups))
    for y, (_, rows) in enumerate(groups):
        share, ends = (
            rows["covered"].mean(),
            clopper_pearson(int(rows["covered"].sum()), len(rows), 0.05),
        )
        panel.plot(ends, [y, y], color="C0")
        panel.plot(share, y, "o", color="C0")
        panel.plot(rows["confidence"].max(), y, "|", color="C3", markersize=14)
    panel.set_yticks(range(len(groups)), [plain(name) for name, _ in groups], fontsize=8)
    panel.set(xlabel="share of intervals that hold the grid price", ylim=(len(groups) - 0.5, -0.5))
    caption = "With 95% Clopper-Pearson bars. The red tick is the confidence asked for."
    return Plot("coverage", "Coverage", caption, figure)


def _sizes_by_k(rows: pd.DataFrame) -> list[list[int]]:
    """(k, depth, gates, two-qubit gates) of each circuit, which the column `ladder` holds."""
    return [point for cell in rows["ladder"].unique() for point in json.loads(cell)]


def _is_one_circuit(rows: pd.DataFrame) -> bool:
    """Whether their gates lie on one line in k, as one circuit's do."""
    k, _, gates, _ = np.array(_sizes_by_k(rows), float).T
    line = np.linalg.lstsq(np.c_[k, np.ones(len(k))] / gates[:, None], np.ones(len(k)))[0]
    return bool(np.allclose(line[0] * k + line[1], gates, rtol=0.02))


def _tolerant(frame: pd.DataFrame) -> Plot:
    columns = {"total_t_count": "T gates", "logical_qubits": "logical qubits"}
    if frame["physical_seconds"].notna().any():
        columns["physical_seconds"] = "seconds on a surface code"
    figure, axes = panels(columns=len(columns), height=3.4)
    for name, rows, style in _styled(frame, ["epsilon", "k"]):
        for panel, column in zip(axes, columns, strict=True):
            panel.plot(rows.groupby("epsilon")[column].median(), label=plain(name), **style)
    for panel, (column, label) in zip(axes, columns.items(), strict=True):
        scale = "linear" if column == "logical_qubits" else "log"
        panel.set(xscale="log", yscale=scale, xlabel="ε", ylabel=label)
        panel.xaxis.set_inverted(True)
    legend(figure, axes)
    caption = "For a whole estimate. Each mark is a circuit built for its ε."
    return Plot("tolerant", "Fault-tolerant cost against ε", caption, figure)


def _size(frame: pd.DataFrame) -> Plot:
    curves, bounds = {}, {}
    along = ["epsilon", "k", "backend", "noise", "confidence"]
    frame = frame[frame["depth"].notna()]
    # Where qamc sizes a circuit, each ε has its own, and one line through them all would zigzag.
    if not all(_is_one_circuit(rows) for _, rows in series(frame, along)):
        along = ["k", "backend", "noise"]
    for name, rows in series(frame, along)[:MOST_SERIES]:
        points = _sizes_by_k(rows)
        curves[name] = list(
            {k: (k, depth, two_qubit) for k, depth, _, two_qubit in points}.values()
        )
        bounds[name] = max(rows["k_bound"].dropna(), default=None)
    caption = "Compiled, for one shot. A dashed line is k^max at the smallest ε."
    return Plot("size", "Depth and gates against k", caption, size_against_k(curves, bounds))


def _bias(frame: pd.DataFrame) -> Plot:
    def order(spec: str) -> tuple[bool, str, float]:
        rate = re.search(r":\s*(\d*\.?\d+(e[-+]?\d+)?)", spec, re.IGNORECASE)
        return spec != "none", spec.partition(":")[0], float(rate[1]) if rate else 0.0

    figure, axes = panels(height=4.2)
    specs = frame["noise"].fillna("none").astype(str)
    ticks = sorted(specs.unique(), key=order)
    groups = list(_styled(frame, ["noise"]))
    for index, (name, rows, style) in enumerate(groups):
        errors = rows["price_error"].groupby(specs[rows.index].map(ticks.index))
        x = errors.mean().index + 0.3 * ((index + 0.5) / len(groups) - 0.5)
        axes[0].errorbar(
            x, errors.mean(), errors.std().fillna(0), label=plain(name), linewidth=1.2, **style
        )
    epsilon = frame["epsilon"].min()
    axes[0].axhspan(-epsilon, epsilon, color="0.93", zorder=0)
    axes[0].set_yscale("symlog", linthresh=epsilon)
    axes[0].set_xticks(range(len(ticks)), map(plain, ticks), rotation=25, ha="right", fontsize=8)
    axes[0].set(ylabel="price − grid price")
    legend(figure, axes)
    caption = "Mean and standard deviation of the error. The grey band is ±ε."
    return Plot("bias", "Bias against noise", caption, figure)


def _rates_of(frame: pd.DataFrame) -> pd.Series:
    """For the rows with noise, if that is one model with one number throughout."""
    specs = frame["noise"].dropna().astype(str) if "noise" in frame else pd.Series([], dtype=str)
    parts = specs[specs.str.lower() != "none"].str.extract(r"^\s*([^:]*):(.*)$")
    rates = pd.to_numeric(parts[1], errors="coerce")
    return rates[rates > 0] if parts[0].nunique() == 1 and rates.notna().all() else rates[:0]


def _rates(frame: pd.DataFrame) -> Plot:
    rates = _rates_of(frame)
    frame = frame.loc[rates.index]
    payoffs = frame["payoff"].fillna("call") if "payoff" in frame else pd.Series("", frame.index)
    facets = list(frame.groupby(payoffs, sort=False))[:3]
    figure, axes = panels(3, len(facets), height=2.3)
    grid = [axes[column :: len(facets)] for column in range(len(facets))]
    known: dict[str, dict[str, Any]] = {}
    looks = styles()
    for (title, facet), (errors, widths, coverage) in zip(facets, grid, strict=True):
        for name, rows in series(facet, ["noise"])[:MOST_SERIES]:
            style = known[name] = known.get(name) or next(looks)
            by_rate = rows.assign(
                miss=rows["price_error"] ** 2, width=(rows["high"] - rows["low"]) / 2
            ).groupby(rates[rows.index])
            errors.plot(by_rate["miss"].mean() ** 0.5, label=plain(name), **style)
            widths.plot(by_rate["width"].median(), **style)
            coverage.plot(by_rate["covered"].mean(), **style)
        for panel, label in ((errors, "error"), (widths, "half-width")):
            panel.axhline(facet["epsilon"].min(), color="0.6", linestyle=":")
            panel.set(xscale="log", yscale="log", ylabel=label)
        coverage.axhline(facet["confidence"].max(), color="0.6", linestyle=":")
        coverage.set(ylim=(-0.05, 1.05), xscale="log", xlabel="error rate", ylabel="coverage")
        errors.set_title(plain(str(title)))
    legend(figure, axes)
    caption = (
        "The root mean square of the error, the median half-width, and the share of intervals that "
        "hold the grid price. The dotted lines are the ε and the confidence asked for."
    )
    return Plot("rates", "Error and coverage against the error rate", caption, figure)


def _time(frame: pd.DataFrame) -> Plot:
    names = sorted(frame["backend_used"].unique())
    figure, axes = panels(height=1.4 + 0.45 * len(names))
    groups = list(_styled(frame, ["backend"]))
    for index, (name, rows, style) in enumerate(groups):
        seconds = rows.groupby("backend_used")["seconds"].median()
        y = seconds.index.map(names.index) + 0.5 * ((index + 0.5) / len(groups) - 0.5)
        axes[0].plot(seconds, y, linestyle="", label=plain(name), **style)
    axes[0].set_yticks(range(len(names)), map(plain, names))
    axes[0].set(xscale="log", xlabel="seconds for one estimate", ylim=(len(names) - 0.5, -0.5))
    legend(figure, axes)
    return Plot("time", "Time by backend", "Medians, with one thread for each estimate.", figure)
