"""What results draw of themselves, from plain numbers.

Each function takes `ax`: axes for all its panels, or one for the first. It returns the figure.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qamc.files.figures import Panels, canvas, finished, plain, styles

Curves = Mapping[str, Iterable[tuple[float, ...]]]
_Looks = Mapping[str, dict[str, Any]]


def narrowing(
    stages: Sequence[tuple[int, int, float, float]],
    quantity: str,
    epsilon: float,
    references: Mapping[str, float | None],
    ax: Panels = None,
) -> Figure:
    """From (rounds, oracle calls, low, high) at each stage of an estimate.

    The first panel's axis is in prices. It is linear within the last interval and logarithmic in
    the distance from it, so that intervals a thousand times apart can all be seen.
    """
    by_round, *others = axes = canvas(ax, columns=2)
    rounds, calls, low, high = np.array(stages, dtype=float).T
    half_widths = (high - low) / 2
    thickness = float(np.clip(150 / (rounds[-1] + 1), 1, 8))
    by_round.vlines(rounds, low, high, linewidth=thickness, label="interval")
    shown = [*low, *high]
    for (name, value), dashes in zip(references.items(), ("-", ":"), strict=True):
        if value is not None:
            by_round.axhline(value, color="C3", linestyle=dashes, linewidth=1, label=name)
            shown.append(value)
    _magnify(by_round, (low[-1] + high[-1]) / 2, half_widths[-1] or epsilon, shown)
    by_round.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    by_round.set(xlabel="round", ylabel=f"{plain(quantity)} (non-linear axis)")
    by_round.set_xlim(rounds[0] - 1, rounds[-1] + 1)
    for by_calls in others:
        by_calls.loglog(np.maximum(calls, 1), np.where(half_widths, half_widths, epsilon), ".-")
        by_calls.axhline(epsilon, color="0.4", linestyle="--", linewidth=0.8, label="ε")
        by_calls.set(xlabel="oracle calls so far", ylabel="half-width")
    return finished(axes, ax)


def _magnify(panel: Axes, centre: float, unit: float, shown: Sequence[float]) -> None:
    """Stretch the vertical axis around `centre`, and mark it with round numbers."""

    def stretched(y: Any) -> Any:
        return np.arcsinh((y - centre) / unit)

    def restored(height: Any) -> Any:
        return centre + unit * np.sinh(height)

    panel.set_yscale("function", functions=(stretched, restored))
    bottom, top = min(stretched(min(shown)), -1), max(stretched(max(shown)), 1)
    panel.set_ylim(restored(bottom - 0.4), restored(top + 0.4))
    spacing, ticks = (top - bottom) / 6, {}
    for height in spacing * np.arange(np.ceil(bottom / spacing), top / spacing + 1e-9):
        # No more digits than move a mark by a sixth of the way to the next.
        digits = int(np.ceil(-np.log10(unit * np.cosh(height) * min(spacing, 1.5) / 3)))
        value = round(float(restored(height)), digits) + 0.0
        ticks[value] = f"{value:,.{max(digits, 0)}f}".replace("-", "−")
    panel.set_yticks(list(ticks), list(ticks.values()))


def blocks(placed: Sequence[tuple[str, Sequence[int]]], ax: Panels = None) -> Figure:
    """A column for each block in order, from its kind and the qubits that it acts on."""
    (panel,) = canvas(ax, height=4.2)
    if ax is None:
        panel.figure.figure.set_figwidth(9.2)
    inches = panel.bbox.width / panel.figure.dpi
    thickness = float(np.clip(63 * inches / len(placed), 0.3, 14))
    marks: dict[str, list[list[tuple[float, float]]]] = {}
    for place, (kind, qubits) in enumerate(placed):
        marks.setdefault(kind, []).extend([(place, q - 0.5), (place, q + 0.5)] for q in qubits)
    for (kind, lines), style in zip(marks.items(), styles(), strict=False):
        drawn = LineCollection(lines, color=style["color"], linewidth=thickness, label=plain(kind))
        panel.add_collection(drawn)
    panel.autoscale()
    panel.grid(False)
    panel.invert_yaxis()
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    panel.set(xlabel="blocks in order, with each loop drawn once", ylabel="qubit")
    figure = finished([panel], ax)
    for handle in (panel.get_legend() or figure.legends[0]).get_lines():
        handle.set_linewidth(6)
    return figure


def size_against_k(
    curves: Curves, k_bounds: Mapping[str, float | None], ax: Panels = None
) -> Figure:
    """Depth and two-qubit gates, from (k, depth, gates) for each series, with each k^max dashed."""
    axes = canvas(ax, columns=2)
    _against_k(axes, curves, k_bounds, dict(zip(curves, styles(), strict=False)))
    return finished(axes, ax)


def size_on_each_grid(grids: Mapping[str, tuple[Curves, int | None]], ax: Panels = None) -> Figure:
    """A row of `size_against_k` under each title, from its curves and k^max, on the same scales.

    A logarithmic axis hides a gap of a tenth, so a third panel has the gates for each oracle call.
    One `ax` alone gets the depths on every grid.
    """
    axes = canvas(ax, len(grids), columns=3, height=2.8)
    if len(axes) == 1:
        merged = {
            f"{name}, {title}" if len(grids) > 1 else name: (points, bound)
            for title, (curves, bound) in grids.items()
            for name, points in curves.items()
        }
        bounds = {name: bound for name, (_, bound) in merged.items()}
        return size_against_k({name: points for name, (points, _) in merged.items()}, bounds, ax)
    names = dict.fromkeys(name for curves, _ in grids.values() for name in curves)
    looks = dict(zip(names, styles(), strict=False))
    for row, (title, (curves, bound)) in enumerate(grids.items()):
        wider = {
            name: [(k, depth, gates, gates / (2 * k + 1)) for k, depth, gates in points]
            for name, points in curves.items()
        }
        _against_k(axes[3 * row : 3 * row + 3], wider, dict.fromkeys(curves, bound), looks)
        axes[3 * row].set_title(title, loc="left", size=10)
        axes[3 * row + 2].set(xlabel="Grover steps k", ylabel="two-qubit gates / (2k + 1)")
        axes[3 * row + 2].set_ylim(bottom=0)
    for column in (axes[::3], axes[1::3]):
        lows, highs = zip(*(panel.get_ylim() for panel in column), strict=True)
        right = max(panel.get_xlim()[1] for panel in column)
        for panel in column:
            panel.set(ylim=(min(lows), max(highs)), xlim=(panel.get_xlim()[0], right))
    return finished(axes, ax)


def size_against_qubits(curves: Curves, title: str, ax: Panels = None) -> Figure:
    """Depth and two-qubit gates, from (grid qubits, depth, gates) for each series."""
    axes = canvas(ax, columns=2)
    _sizes(axes, curves, dict(zip(curves, styles(), strict=False)), "grid qubits")
    for panel in axes:
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes[0].set_title(title, loc="left", size=10)
    return finished(axes, ax)


def _against_k(
    axes: Sequence[Axes], curves: Curves, k_bounds: Mapping[str, float | None], looks: _Looks
) -> None:
    for panel in axes:
        panel.set_xscale("symlog", linthresh=1, linscale=0.4)
    _sizes(axes, curves, looks, "Grover steps k")
    one_bound = len(set(k_bounds.values())) == 1
    for panel in axes:
        for name in curves:
            if (bound := k_bounds[name]) is not None:
                colour = "0.4" if one_bound else looks[name]["color"]
                panel.axvline(bound, color=colour, linestyle="--", linewidth=0.8, label="k^max")
        panel.set_xlim(left=-0.15)


def _sizes(axes: Sequence[Axes], curves: Curves, looks: _Looks, against: str) -> None:
    for panel, name in zip(axes, ("depth", "two-qubit gates"), strict=False):
        panel.set(xlabel=against, ylabel=name, yscale="log")
    for name, points in curves.items():
        x, *sizes = np.array(sorted(points), dtype=float).T
        for panel, size in zip(axes, sizes, strict=False):
            panel.plot(
                x,
                np.maximum(size, 1),
                label=plain(name),
                markevery=len(x) // 16 + 1,
                linewidth=1.2,
                **looks[name],
            )


def time_against_epsilon(
    epsilon: float,
    lines: Mapping[str, tuple[float, float]],
    marks: Mapping[str, Sequence[tuple[float, float]]],
    ax: Panels = None,
) -> Figure:
    """`lines` have a method's seconds at this ε, and the power of 1/ε by which they grow. `marks`
    have (ε, seconds) for each circuit that was costed."""
    (panel,) = canvas(ax, height=4.2)
    finest = min((each for points in marks.values() for each, _ in points), default=epsilon)
    finer, style = np.array([1, min(finest / epsilon, 0.1)]), styles()
    for name, (seconds, power) in lines.items():
        panel.loglog(
            epsilon * finer, seconds / finer**power, label=name, markevery=[0], **next(style)
        )
    for name, points in marks.items():
        panel.loglog(*zip(*points, strict=True), label=name, **next(style))
    low, high = panel.get_ylim()
    for seconds, name in ((1, "second"), (3600, "hour"), (31_557_600, "year")):
        if low < seconds < high:
            panel.axhline(seconds, color="0.6", linestyle=":", linewidth=0.8)
            panel.text(1.01, seconds, f"1 {name}", transform=panel.get_yaxis_transform(), size=8)
    panel.invert_xaxis()
    panel.set(
        xlabel="ε (each quantum mark is a circuit; the classical lines are extrapolated)",
        ylabel="seconds",
    )
    return finished([panel], ax)
