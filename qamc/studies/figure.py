"""The figure that a user asks for."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from matplotlib.figure import Figure

from qamc import checks
from qamc.errors import InputError, LimitError, NoEffectError
from qamc.files import figure_formats, figures
from qamc.files.figures import Panels
from qamc.files.text import PathLike
from qamc.studies import asking
from qamc.studies.charts import (
    COLUMN,
    MOST_FACETS,
    MOST_SERIES,
    Chart,
    Drawing,
    arranged,
    completed,
    draw,
    joined_along,
)
from qamc.studies.measures import DERIVED, chosen, words_in
from qamc.studies.rows import ORIGINS, Names, Results, Rows, read


def plot(
    results: Results,
    x: str,
    y: Names,
    *,
    by: Names = None,
    facet: Names = None,
    where: Mapping[str, Any] | None = None,
    pool: Names = None,
    output: PathLike | None = None,
    width: float | None = None,
    ax: Panels = None,
) -> Figure:
    """Draw a figure of a study's results. Each point sums up one combination's repetitions.

    Lines differ in marker and dashes as well as in colour. A thin grey line is the ε or the
    confidence that was asked for. An axis is logarithmic if its values span a wide range.

    Args:
        results: A results file, or rows from `run` or `load`.
        x: An option, or a column of results. For a result, a line joins its points in order of the
            first that varies among `epsilon`, `max_k`, `shot_budget`, `k` and `qubits`.
        y: A value for each panel: a column, or `coverage`, `error`, `half_width`, `bias` or `rmse`.
        by: A line for each combination of these options, up to 12.
        facet: A panel for each combination of these options, up to 24.
        where: Keeps only the rows with these values, as in `{"max_k": 2}`. A value may be a list.
        pool: Options whose rows count as repetitions. Rows that differ in any other option stay
            apart.
        output: A .pdf, .svg or .png file to save it as.
        width: In inches. By default 3.3, a journal's column.
        ax: Your own axes, one for each panel: the first value's facets, then the next value's.

    Returns:
        A Matplotlib figure.
    """
    made = drawing(results, x, y, by, facet, where, pool, output, width, ax)
    for note in made.notes:
        warnings.warn(note, stacklevel=2)
    return made.figure


def drawing(
    results: Results,
    x: str,
    y: Names,
    by: Names,
    facet: Names,
    where: Mapping[str, Any] | None,
    pool: Names,
    output: PathLike | None,
    width: float | None,
    ax: Panels = None,
) -> Drawing:
    if output is not None:
        asking.check_output(output, results, "figure", figures.is_ours)
        figure_formats.format_of(output)
    if width is not None:
        checks.finite(width=width)
        checks.require(2 <= width <= 30, "width", "in inches, from 2 to 30", width)
        if ax is not None:
            raise NoEffectError("width", "with ax, whose figure has its own")
    rows = read(results).where(where)
    across = rows.columns(x, "x", DERIVED)
    checks.require(len(across) == 1, "x", "one column", x)
    shown = {"x": across, "by": rows.columns(by, "by"), "facet": rows.columns(facet, "facet")}
    pooled = asking.pooled(rows, pool, shown)
    chart = Chart(across[0], chosen(rows, y, "y"), shown["by"], shown["facet"])
    if not _is_key(rows, across[0]):
        chart = replace(chart, along=None, x=chosen(rows, across, "x")[0])
    rows = rows.keyed(chart.keys)
    hidden = rows.varied(chart.keys, rows.pooled_with(pooled))
    if chart.x:
        chart = replace(chart, along=joined_along(hidden))
        hidden = rows.varied(chart.keys, rows.pooled_with(pooled))
    chart = completed(rows, _split(rows, chart, hidden, has_room=ax is None), pooled)
    _check_size(rows, chart, ax)
    made = draw(rows, chart, width or COLUMN, ax)
    if output is not None:
        figures.save(made.figure, output, dpi=300)
    notes = [
        *asking.on_splitting(
            hidden if shown["by"] or shown["facet"] else [], "each value is drawn apart"
        ),
        *_confounded(rows, chart, pooled),
        *asking.notes(rows, chart.keys, [*chart.ys, *filter(None, [chart.x])], "point"),
    ]
    caption = made.caption + asking.on_pooling(rows, pooled)
    return Drawing(made.figure, caption, [*notes, *made.notes])


def _is_key(rows: Rows, name: str) -> bool:
    """Whether rows are grouped by it. Otherwise it is summed up, as a `y` is."""
    if name in (*rows.settings, "repetition", "seed"):
        return True
    return name in rows.frame and bool(words_in(rows.frame[name]))


def _split(rows: Rows, chart: Chart, hidden: Sequence[str], has_room: bool) -> Chart:
    """With a place for each setting that the user gave none."""
    if chart.facet or not has_room:
        by, facet = list(hidden), list[str]()
    else:
        by, facet = ([], list(hidden)) if chart.by else arranged(rows, hidden)
    return replace(chart, by=[*chart.by, *by], facet=[*chart.facet, *facet])


def _check_size(rows: Rows, chart: Chart, ax: Panels) -> None:
    for keys, most, kind in (
        (chart.by, MOST_SERIES, "lines"),
        (chart.facet, MOST_FACETS, "panels"),
    ):
        if (count := rows.count(keys)) > most:
            raise LimitError(
                f"{', '.join(keys)} would make {count:,} {kind}, and at most {most} can be read: "
                "share the settings between --by and --facet, keep some rows with --where "
                "NAME=VALUE, or count a setting's values as repetitions with --pool NAME"
            )
    count = len(chart.ys) * rows.count(chart.facet)
    if count > 1 and len(figures.given(ax, count)) == 1:
        raise InputError(f"this figure has {count} panels: give ax a list of {count} axes")


def _confounded(rows: Rows, chart: Chart, pooled: Sequence[str]) -> list[str]:
    """A line's slope would be put down to its axis alone."""
    if chart.along not in rows.settings or chart.along in ("label", "method"):
        return []
    fixed, along = [*chart.facet, *chart.by], str(chart.along)
    others = rows.varied(fixed, [*rows.pooled_with(pooled), along, *ORIGINS])
    return [f"{', '.join(others)} also changes with {along}, within one series"] * bool(others)
