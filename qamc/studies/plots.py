"""The plots that a study's rows support, laid out by what it varied."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qamc.studies.charts import MOST_FACETS, Chart, arranged, completed, draw, joined_along
from qamc.studies.measures import DERIVED, Measure, stored
from qamc.studies.rows import NONE, Rows, read
from qamc.studies.scales import Ruler

_SIZES = ("k", "depth", "gates", "two_qubit_gates")
"""What the column `ladder` has of each circuit."""


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    caption: str
    figure: Figure


def supported(frame: pd.DataFrame) -> list[Plot]:
    done = read(frame).done
    priced = done.only((done.frame["command"] == "price") & (done.frame["oracle_calls"] > 0))
    counted = done.only(done.frame["command"] == "resources")
    is_tolerant = stored("total_t_count").values(done.frame).notna()
    return [
        *_of_prices(priced),
        *_size(done.only(~is_tolerant & done.frame["depth"].notna())),
        *_tolerant(done.only(is_tolerant)),
        *_of_counts(counted),
    ]


def _plot(
    name: str,
    title: str,
    rows: Rows,
    chart: Chart,
    pooled: Collection[str] = (),
    caption: str | None = None,
) -> Plot:
    """Each setting that is on no axis gets its place among the series or the panels."""
    rows, more = rows.keyed(chart.keys), ""
    by, facet = arranged(rows, rows.varied(chart.keys, pooled))
    if (count := rows.count(facet)) > (most := MOST_FACETS // min(len(chart.ys), 2)):
        rows = rows.only(rows.frame.groupby(facet, observed=True).ngroup() < most)
        more = f" These are the first {most} of {count:,} panels: `qamc study plot` draws others."
    width = 9.0 if rows.count(facet) > 2 or (not facet and chart.ys[1:]) else 6.4
    made = draw(rows, completed(rows, replace(chart, by=by, facet=facet), pooled), width)
    return Plot(name, title, " ".join([caption or made.caption, *made.notes]) + more, made.figure)


def _measures(rows: Rows, names: str) -> list[Measure]:
    """Those of them that some row has."""
    found = (DERIVED.get(name) or stored(name) for name in names.split())
    return [each for each in found if each.values(rows.frame).notna().any()]


def _numeric(rows: Rows) -> list[str]:
    """The settings that vary, and can be an axis. One cap beside none is worth a plot too."""
    return [
        name
        for name in rows.settings
        if len(levels := rows.levels(name)) > 1
        and name != "label"
        and (name == "max_k" or Ruler.of(name, levels).is_numeric)
        and (name in rows.varied() or name in ("max_k", "noise"))
    ]


def _of_prices(rows: Rows) -> Iterator[Plot]:
    if rows.frame.empty:
        return
    varied, numeric = rows.varied(), _numeric(rows)
    is_repeated = len(rows.frame) > rows.count(varied)
    chart = Chart(joined_along(varied), [stored("oracle_calls")], x=DERIVED["error"])
    yield (calls := _plot("calls", "Calls against error", rows, chart))
    for panel in calls.figure.axes:
        panel.xaxis.set_inverted(True)
    if is_repeated:
        along = joined_along(varied) or next(iter([*numeric, *varied]), None)
        yield _plot("coverage", "Coverage", rows, Chart(along, [DERIVED["coverage"]]))
    for name in numeric:
        if name not in ("epsilon", "noise"):
            chart = Chart(name, _measures(rows, "oracle_calls error half_width"))
            yield _plot(_against(name), f"Cost and error against {name}", rows, chart)
    if "noise" in rows.settings and len(rows.levels("noise")) > 1:
        yield _plot("bias", "Bias against noise", rows, Chart("noise", [DERIVED["bias"]]))
    if "noise" in numeric and is_repeated:
        chart = Chart("noise", _measures(rows, "rmse half_width coverage"))
        yield _plot("rates", "Error and coverage against the error rate", rows, chart)
    if rows.frame["backend_used"].nunique() > 1:
        yield _plot("time", "Time by backend", rows, Chart("backend_used", [stored("seconds")]))


def _against(name: str) -> str:
    """As a file's name."""
    return "against-" + "".join(each if each.isalnum() else "-" for each in name)


def _of_counts(rows: Rows) -> Iterator[Plot]:
    """Two values of a setting are compared well enough as two series of another plot."""
    for name in _numeric(rows):
        if name not in ("epsilon", "k") and (name == "max_k" or len(rows.levels(name)) > 2):
            # The calls are one typical run's, and of these settings only a cap rules them.
            costs = "oracle_calls " * (name == "max_k") + "depth two_qubit_gates total_t_count"
            chart = Chart(name, _measures(rows, costs))
            yield _plot(_against(name), f"Cost against {name}", rows, chart)


def _tolerant(rows: Rows) -> Iterator[Plot]:
    if len(rows.frame):
        chart = Chart("epsilon", _measures(rows, "total_t_count logical_qubits physical_seconds"))
        caption = "For a whole estimate, whatever k was asked for. Each ε has its own circuit."
        yield _plot("tolerant", "Fault-tolerant cost against ε", rows, chart, ["k"], caption)


def _size(rows: Rows) -> Iterator[Plot]:
    settings = tuple(name for name in rows.settings if name != "k")
    tasks = rows.frame[[*settings, "status", "k_bound", "ladder"]].drop_duplicates()
    circuits = tasks.assign(ladder=[json.loads(each) for each in tasks["ladder"]])
    circuits = circuits.explode("ladder", ignore_index=True).dropna(subset="ladder")
    if circuits.empty:
        return
    circuits[list(_SIZES)] = np.array(circuits["ladder"].tolist(), float)
    rows, same = Rows(circuits, settings), list[str]()
    for name in reversed(settings):
        others = [each for each in settings if each not in (name, *same)]
        if rows.count([name]) == 1 or _is_one_circuit_each(rows.frame, others):
            same.append(name)
    caption = "Compiled, for one shot. A dotted upright is the greatest k^max of its series."
    if shared := [name for name in rows.varied() if name in same]:
        caption += f" The sizes are the same, within 2%, for every {', '.join(shared)}."
    chart = Chart("k", [stored("depth"), stored("two_qubit_gates")], limit="k_bound")
    yield _plot("size", "Depth and gates against k", rows, chart, same, caption)


def _is_one_circuit_each(circuits: pd.DataFrame, keys: Sequence[str]) -> bool:
    """Whether rows that agree in `keys` agree at each k, and have gates on one line in k."""
    distinct = circuits[[*keys, *_SIZES]].drop_duplicates()
    groups = distinct.groupby(list(keys), observed=True) if keys else [(NONE, distinct)]
    for _, group in groups:
        sizes = group[list(_SIZES)].to_numpy(float)
        k, gates = sizes[:, 0], np.maximum(sizes[:, 2], 1)
        line = np.linalg.lstsq(np.c_[k, np.ones(len(k))] / gates[:, None], np.ones(len(k)))[0]
        _, first, place = np.unique(k, return_index=True, return_inverse=True)
        agrees = np.allclose(sizes[first][place], sizes, rtol=0.02)
        if not agrees or not np.allclose(line[0] * k + line[1], gates, rtol=0.02):
            return False
    return True
