"""Drawing some values of a study against a setting, in series and panels."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from qamc.files.figures import Panels, Picture, entries_of, finished, given, wrapped
from qamc.studies.measures import MEAN, SHARE, Measure, explained, numbers, summary
from qamc.studies.rows import NONE, Rows, named, some, text
from qamc.studies.scales import Ruler, Scale

COLUMN = 3.3
"""Inches: within one column of a two-column journal."""
MOST_SERIES, MOST_FACETS = 12, 24
_FEW_SERIES = 6
_MARKERS = "os^DvPX<>*hp"
_DASHES = ("", (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (8, 2), (3, 1, 1, 1, 1, 1), (2, 3))
_TYPE: Any = {
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize", "figure.labelsize"), 8),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), 7),
    "axes.linewidth": 0.6,
    "text.usetex": False,
}
_PEN: dict[str, Any] = {"markersize": 3.8, "markeredgewidth": 0, "linewidth": 1}
_GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.6, "zorder": 1}


@dataclass(frozen=True)
class Chart:
    """A point sums up the rows that agree in `along`, `by` and `facet`."""

    along: str | None
    """The setting that changes along a series. It is the horizontal axis, unless `x` is."""
    ys: Sequence[Measure]
    by: Sequence[str] = ()
    facet: Sequence[str] = ()
    x: Measure | None = None
    limit: str | None = None
    """A column whose greatest value in each series is marked on the horizontal axis."""

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys([*self.facet, *self.by, *filter(None, [self.along])]))


@dataclass(frozen=True)
class Drawing:
    figure: Figure
    caption: str
    notes: list[str] = field(default_factory=list)


def arranged(rows: Rows, settings: Sequence[str]) -> tuple[list[str], list[str]]:
    """Those for the series, which are few enough to be told apart, and those for the panels."""
    by: list[str] = []
    for name in settings:
        is_first = not by and rows.count([name]) <= MOST_SERIES
        others = [each for each in settings if each not in by]
        is_crowded = rows.count(others) > _FEW_SERIES
        if is_first or (is_crowded and rows.count([*by, name]) <= _FEW_SERIES):
            by.append(name)
    return by, [name for name in settings if name not in by]


def completed(rows: Rows, chart: Chart, pooled: Collection[str]) -> Chart:
    """With each method's variant, and with no line that joins the rows of different code."""
    by = rows.with_variant(chart.by, [*chart.keys, *pooled])
    facet = rows.with_variant(chart.facet, [*chart.keys, *by, *pooled])
    for name in rows.mixed():
        is_placed = name in (*chart.keys, *pooled)
        if not is_placed and rows.count([*by, *facet, name]) > rows.count([*by, *facet]):
            by.append(name)
    return replace(chart, by=by, facet=facet)


def joined_along(settings: Sequence[str]) -> str | None:
    """The one to move along a line when both axes are results: it trades cost against error."""
    return next(
        (n for n in ("epsilon", "max_k", "shot_budget", "k", "qubits") if n in settings), None
    )


def draw(
    rows: Rows, chart: Chart, width: float = COLUMN, ax: Panels = None, cast: Rows | None = None
) -> Drawing:
    """A series has the look of its place among those of `cast`, so that figures can agree."""
    facets, series = rows.combinations(chart.facet), rows.combinations(chart.by)
    looks = dict(zip((cast or rows).combinations(chart.by), _looks(), strict=False))
    names = dict(zip(series, _names(chart.by, series), strict=True))
    ruler = None
    if chart.x is None:
        ruler = Ruler.of(chart.along or "", rows.levels(chart.along) if chart.along else ["all"])
    points = [_points(rows, chart, y, ruler, facets, series) for y in chart.ys]
    with rc_context(_TYPE if ax is None else {}):
        axes = given(ax, len(chart.ys) * len(facets)) or _grid(len(chart.ys), len(facets), width)
        cells = product(zip(chart.ys, points, strict=True), enumerate(facets))
        for panel, ((y, own), (place, facet)) in zip(axes, cells, strict=False):
            part = _matching(rows.frame, chart.facet, facet)
            shown = own[(own["facet"] == place) & np.isfinite(own["value"] + own["x"])]
            _lines(panel, shown, [looks[each] for each in series], chart, ruler)
            _scales(panel, own, y, ruler, rows.frame)
            _guides(panel, part, chart, y, ruler, looks)
            if chart.facet and (ax is not None or y is chart.ys[0]):
                panel.set_title(wrapped(named(chart.facet, facet), int(_inches(panel) * 15)))
            panel.set_ylabel(_titled(y, own["high"] - own["low"], "\n"))
            across = ruler.title if ruler else _titled(chart.x, own["x_high"] - own["x_low"], " ")
            panel.set_xlabel(wrapped(across, 60) if ruler else across)
        for each in series if chart.by else ():
            axes[0].plot([], [], label=names[each], **_line(looks[each], ruler), **_PEN)
        figure = finished(axes, ax) if ax is not None else _tidied(axes, width)
    caption = explained([*chart.ys, *filter(None, [chart.x])], points, "point")
    if chart.x and chart.along and len(levels := rows.levels(chart.along)) > 1:
        caption += f" A line joins the values of {chart.along}: {some(map(text, levels))}."
    return Drawing(figure, caption, _infinite(chart, points))


def _looks() -> Iterator[dict[str, Any]]:
    """Neighbours differ in marker and dashes as well as in colour, so they read in grey."""
    palette = sns.color_palette("colorblind")
    colours = [palette[0], palette[3], palette[2], "0.15", palette[4], palette[1], palette[9]]
    for colour, marker, dashes in zip(cycle(colours), cycle(_MARKERS), cycle(_DASHES)):
        yield {"color": colour, "marker": marker, "dashes": dashes}


def _line(look: dict[str, Any], ruler: Ruler | None) -> dict[str, Any]:
    is_joined = ruler is None or ruler.is_numeric
    dashes = (0, look["dashes"]) if look["dashes"] else "-"
    return {"color": look["color"], "marker": look["marker"], "ls": dashes if is_joined else ""}


def _names(keys: Sequence[str], series: Sequence[tuple[Any, ...]]) -> list[str]:
    """A legend shows equal labels once, so those that wrap alike are padded."""
    names: list[str] = []
    for values in series:
        name = wrapped(named(keys, values), 48)
        while name in names:
            name += " "
        names.append(name)
    return names


def _matching(frame: pd.DataFrame, keys: Sequence[str], values: Sequence[Any]) -> pd.DataFrame:
    for key, value in zip(keys, values, strict=True):
        frame = frame[frame[key] == value]
    return frame


def _points(
    rows: Rows,
    chart: Chart,
    y: Measure,
    ruler: Ruler | None,
    facets: Sequence[tuple[Any, ...]],
    series: Sequence[tuple[Any, ...]],
) -> pd.DataFrame:
    """In the order in which a line joins them. `run` changes where the line must break."""
    frame = rows.frame.sort_values(chart.keys) if chart.keys else rows.frame
    found = summary(frame, chart.keys, y)
    settings = [dict(zip(chart.keys, each, strict=True)) for each in found.index]
    found["facet"] = [facets.index(tuple(s[key] for key in chart.facet)) for s in settings]
    found["series"] = [series.index(tuple(s[key] for key in chart.by)) for s in settings]
    levels = [s[chart.along] if chart.along else "all" for s in settings]
    if chart.x:
        across = summary(frame, chart.keys, chart.x)
        found[["x", "x_low", "x_high"]] = across[["value", "low", "high"]].to_numpy()
    elif ruler:
        found = found.assign(x=[ruler.places[each] for each in levels], x_low=np.nan, x_high=np.nan)
        if not ruler.is_numeric:
            found["x"] += 0.6 * ((found["series"] + 0.5) / len(series) - 0.5)
    is_apart = np.array([bool(ruler) and each == NONE for each in levels])
    found = found.reset_index(drop=True)
    found["run"] = np.where(is_apart, -1, (~np.isfinite(found["value"])).cumsum())
    return found


def _lines(
    panel: Axes,
    points: pd.DataFrame,
    looks: Sequence[dict[str, Any]],
    chart: Chart,
    ruler: Ruler | None,
) -> None:
    if points.empty:
        panel.text(0.5, 0.5, "no results", transform=panel.transAxes, ha="center", color="0.4")
        return
    is_joined = ruler is None or ruler.is_numeric
    each = {key: dict(enumerate(look[key] for look in looks)) for key in looks[0]}
    drawn = len(panel.lines)
    with warnings.catch_warnings():
        # Seaborn lags behind pandas, which is nothing that a user of qamc can act on.
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.simplefilter("ignore", FutureWarning)
        sns.lineplot(
            points,
            x="x",
            y="value",
            hue="series",
            style="series",
            units="run",
            palette=each["color"],
            markers=each["marker"],
            dashes=each["dashes"],
            estimator=None,
            sort=False,
            legend=False,
            ax=panel,
        )
    runs = points.groupby(["series", "run"])
    is_staggered = bool(ruler and is_joined and (points["high"] > points["low"]).any())
    for line, ((place, _), run) in zip(panel.lines[drawn:], runs, strict=True):
        line.set(markevery=len(run) // 16 + 1, **_PEN)
        if not is_joined:
            line.set_linestyle("")
        colour = looks[place]["color"]
        # Bands that overlap cannot be told apart in grey, so each point has its bar too.
        parts = [line, panel.vlines(run["x"], run["low"], run["high"], color=colour, lw=0.6)]
        if chart.x:
            panel.hlines(run["value"], run["x_low"], run["x_high"], color=colour, lw=0.6)
        elif is_joined and len(run) > 1:
            band = run["x"], run["low"], run["high"]
            parts.append(panel.fill_between(*band, color=colour, alpha=0.1, lw=0))
        # A shift of a point or two on the page keeps one series' bars from hiding another's.
        shift = (place - (len(looks) - 1) / 2) * min(1.8, 7 / len(looks)) / 72
        for part in parts if is_staggered else ():
            moved = ScaledTranslation(shift, 0, panel.figure.dpi_scale_trans)
            part.set_transform(panel.transData + moved)


def _scales(
    panel: Axes, points: pd.DataFrame, y: Measure, ruler: Ruler | None, frame: pd.DataFrame
) -> None:
    """From the points of every panel in the row, which share them."""
    heights = points[["value", "low", "high"]].to_numpy().ravel()
    if y.statistic == SHARE:
        panel.set_ylim(-0.04, 1.04)
    elif y.statistic == MEAN:
        epsilon = numbers(frame["epsilon"]).min()
        if np.nanmax(np.abs(heights)) > 20 * epsilon:
            Scale("symlog", 10 ** np.floor(np.log10(epsilon))).apply(panel.yaxis)
    else:
        targets = numbers(frame[y.target]).unique() if y.target else []
        Scale.of([*heights, *targets]).apply(panel.yaxis)
    if ruler:
        panel.margins(x=0.08)
        ruler.apply(panel.xaxis, _inches(panel))
    else:
        Scale.of(points[["x", "x_low", "x_high"]].to_numpy().ravel()).apply(panel.xaxis)


def _guides(
    panel: Axes,
    frame: pd.DataFrame,
    chart: Chart,
    y: Measure,
    ruler: Ruler | None,
    looks: dict[tuple[Any, ...], dict[str, Any]],
) -> None:
    if y.target and len(asked := numbers(frame[y.target]).dropna().unique()) == 1:
        panel.axhline(asked[0], label="asked for", **_GUIDE)
    if y.statistic == MEAN:
        panel.axhline(0, **_GUIDE)
    for values, look in looks.items() if chart.limit else ():
        limit = numbers(_matching(frame, chart.by, values)[chart.limit]).max()
        if np.isfinite(limit):
            panel.axvline(limit, color=look["color"], linestyle=(0, (2, 2)), linewidth=0.6)


def _titled(measure: Measure | None, spans: pd.Series, between: str) -> str:
    """It says what the band is, since a figure gets parted from its caption."""
    if measure is None:
        return ""
    has_band = bool((spans > 0).any())
    return wrapped(measure.label, 28) + f"{between}({measure.statistic.brief})" * has_band


def _inches(panel: Axes) -> float:
    return float(panel.bbox.width / panel.figure.dpi)


def _grid(values: int, facets: int, width: float) -> list[Axes]:
    """Each value's panels in turn. They share their scales, and wrap to fit the width."""
    fitting = max(int(width / 1.6), 1)
    if facets == 1:
        columns = 1 if width < 5 else values if values < 4 else 2
        places = [divmod(value, columns) for value in range(values)]
    else:
        columns = -(-facets // -(-facets // min(fitting, 4)))
        if facets == 3 and fitting == 2:
            columns = 1 if values == 1 else 3
        places = [
            (facet // columns * values + value, facet % columns)
            for value, facet in product(range(values), range(facets))
        ]
    lines = max(row for row, _ in places) + 1
    least, most = (1.8, 2.6) if lines == 1 else (1.3, 1.7 if width < 5 else 2)
    height = float(np.clip(0.62 * width / columns, least, most))
    figure = Picture(figsize=(width, height * lines + 0.45), layout="constrained")
    grid, axes = figure.add_gridspec(lines, columns), list[Axes]()
    for index, place in enumerate(places):
        first = axes[index - index % facets] if index % facets else None
        axes.append(figure.add_subplot(grid[place], sharex=axes[0] if axes else None, sharey=first))
        axes[-1].grid(color="0.92", linewidth=0.5)
        axes[-1].set_axisbelow(True)
        # Ticks are made as the figure is saved, and would take the size that is set then.
        axes[-1].tick_params(which="both", labelsize=7, width=0.6)
    sns.despine(figure)
    return axes


def _tidied(axes: Sequence[Axes], width: float) -> Figure:
    """Labels that would repeat are left out, and the legend goes under the panels."""
    figure = axes[0].figure.figure
    spans = [spec for panel in axes if (spec := panel.get_subplotspec())]
    taken = {(each.rowspan.start, each.colspan.start) for each in spans}
    shares_y = len(axes[0].get_shared_y_axes().get_siblings(axes[0])) > 1
    for panel, span in zip(axes, spans, strict=True):
        row, column = span.rowspan.start, span.colspan.start
        if (row + 1, column) in taken:
            panel.set_xlabel("")
            panel.tick_params(labelbottom=False)
        elif len(panel.get_xlabel()) > _inches(panel) * 17:
            # It is wider than its panel, and would run into the next one's.
            if span.get_geometry()[1] == 3 and column != 1 and (row, 1) in taken:
                panel.set_xlabel("")
            elif span.get_geometry()[1] != 3:
                room = int(_inches(panel) * 17)
                panel.set_xlabel(textwrap.fill(panel.get_xlabel(), room, break_long_words=False))
        if column and shares_y:
            panel.set_ylabel("")
            panel.tick_params(labelleft=False)
    # Long titles and slanted ticks get room of their own, and do not squeeze the panels.
    titles = {span.rowspan.start: 0 for span in spans}
    for panel, span in zip(axes, spans, strict=True):
        row = span.rowspan.start
        titles[row] = max(titles[row], panel.get_title().count("\n"))
    slanted = [t.get_text() for t in axes[-1].get_xticklabels() if t.get_rotation()]
    longest = max((len(line) for each in slanted for line in each.split("\n")), default=0)
    figure.set_figheight(figure.get_figheight() + 0.13 * sum(titles.values()) + 0.035 * longest)
    entries = entries_of(axes)
    if names := sorted(entries, key="asked for".__eq__):
        longest = max(len(line) for name in names for line in name.split("\n"))
        columns = min(max(int(width * 16 / (longest + 8)), 1), len(names))
        lines = -(-sum(name.count("\n") + 1 for name in names) // columns)
        figure.set_figheight(figure.get_figheight() + 0.15 * lines + 0.1)
        style = {"fontsize": 7, "frameon": False, "handlelength": 3, "columnspacing": 1.2}
        handles = [entries[name] for name in names]
        figure.legend(handles, names, loc="outside lower center", ncols=columns, **style)
    return figure


def _infinite(chart: Chart, points: Sequence[pd.DataFrame]) -> list[str]:
    return [
        f"{count:,} points of {y.name} are infinite, and are not drawn"
        for y, own in zip(chart.ys, points, strict=True)
        if (count := int((np.isinf(own["value"]) | np.isinf(own["x"])).sum()))
    ]
