"""Figures: one style, no display, and no markup in users' labels."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qamc.errors import InputError
from qamc.files.text import PathLike, write_file

FORMATS = ("png", "svg", "pdf")


def panels(rows: int = 1, columns: int = 1, height: float = 3.6) -> tuple[Figure, list[Axes]]:
    figure = Figure(
        figsize=(6.4 if columns == 1 else 4.6 * columns, height * rows), layout="constrained"
    )
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.grid(color="0.9")
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def styles() -> Iterator[dict[str, Any]]:
    """Ten colours and seven markers, so seventy series differ, in print too."""
    for index, marker in zip(cycle(range(10)), cycle("osD^vPX")):
        yield {"color": colormaps["tab10"](index), "marker": marker, "markersize": 4}


def plain(label: str) -> str:
    """Matplotlib would read $...$ as mathematics, and hide a label that starts with _."""
    label = label if len(label) <= 90 else label[:89] + "…"
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


def legend(figure: Figure, axes: Sequence[Axes]) -> None:
    """One legend under all the panels, which grows the figure and does not squeeze them."""
    entries = {
        label: h for a in axes for h, label in zip(*a.get_legend_handles_labels(), strict=True)
    }
    if not entries:
        return
    width, height = figure.get_size_inches()
    columns = max(min(int(width * 13 / (max(map(len, entries)) + 7)), len(entries)), 1)
    figure.set_size_inches(width, height + 0.2 * -(-len(entries) // columns))
    figure.legend(
        entries.values(),
        entries,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=8,
    )


def format_of(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError(f"cannot tell a plot's format from {path}: end it in .png, .svg or .pdf")
    return suffix


def render(figure: Figure, format: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, dpi=130)
    return buffer.getvalue()


def save(figure: Figure, path: PathLike) -> None:
    write_file(path, render(figure, format_of(path)))


def size_against_k(
    curves: Mapping[str, Iterable[tuple[int, int, int]]], k_bounds: Mapping[str, float | None]
) -> Figure:
    """Depth and two-qubit gates, from (k, depth, gates) for each series, with each k^max dashed."""
    figure, axes = panels(columns=2)
    for panel, name in zip(axes, ("depth", "two-qubit gates"), strict=True):
        panel.set_xscale("symlog", linthresh=1, linscale=0.4)
        panel.set(xlabel="Grover steps k", ylabel=name, yscale="log")
    one_bound = len(set(k_bounds.values())) == 1
    for (name, points), style in zip(curves.items(), styles(), strict=False):
        k, *sizes = np.array(sorted(points), dtype=float).T
        for panel, size in zip(axes, sizes, strict=True):
            panel.plot(
                k,
                np.maximum(size, 1),
                label=plain(name),
                markevery=len(k) // 16 + 1,
                linewidth=1.2,
                **style,
            )
            if (bound := k_bounds[name]) is not None:
                colour = "0.4" if one_bound else style["color"]
                panel.axvline(bound, color=colour, linestyle="--", linewidth=0.8, label="k^max")
    for panel in axes:
        panel.set_xlim(left=-0.15)
    legend(figure, axes)
    return figure


def time_against_epsilon(epsilon: float, curves: Mapping[str, tuple[float, float]]) -> Figure:
    """From each method's seconds at this ε, marked, and the power of 1/ε by which they grow."""
    figure, (panel,) = panels(height=4.2)
    finer = np.logspace(0, -5, 2)
    for (name, (seconds, power)), style in zip(curves.items(), styles(), strict=False):
        panel.loglog(epsilon * finer, seconds / finer**power, label=name, markevery=[0], **style)
    low, high = panel.get_ylim()
    for seconds, name in ((1, "second"), (3600, "hour"), (31_557_600, "year")):
        if low < seconds < high:
            panel.axhline(seconds, color="0.6", linestyle=":", linewidth=0.8)
            panel.text(1.01, seconds, f"1 {name}", transform=panel.get_yaxis_transform(), size=8)
    panel.invert_xaxis()
    panel.set(xlabel="ε (lines extrapolate from the marks)", ylabel="seconds")
    legend(figure, [panel])
    return figure
