"""A study's report: one HTML page that needs no other file, script or network."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from qamc import checks
from qamc.files import figure_formats, figures, pages
from qamc.files.pages import heading, paragraph, table
from qamc.files.text import PathLike
from qamc.studies.measures import DERIVED, stored, summary
from qamc.studies.plots import Plot, supported
from qamc.studies.reading import load
from qamc.studies.rows import NONE, Rows, read, text
from qamc.studies.tables import rounded

_NUMBER = re.compile(r"(?<![\w.:=^])(\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)")
_MEDIANS = {
    "price": "price",
    "error": "absolute error",
    "half_width": "half-width",
    "coverage": "share that cover",
    "oracle_calls": "oracle calls",
    "k_reached": "k",
    "depth": "depth",
    "two_qubit_gates": "two-qubit gates",
    "fidelity": "fidelity",
    "logical_qubits": "logical qubits",
    "step_t_count": "T gates a step",
    "total_t_count": "T gates",
    "spacetime_volume": "volume in blocks",
    "physical_qubits": "physical qubits",
    "physical_seconds": "machine seconds",
    "machine_k_max": "the machine's k^max",
    "machine_finest_epsilon": "its finest ε, a forecast",
    "machine_seconds": "its seconds",
    "machine_seconds_low": "at the least",
    "machine_seconds_high": "at the most",
    "seconds": "seconds to run qamc",
}


def report(
    results: PathLike | pd.DataFrame,
    out: PathLike,
    *,
    plots: PathLike | None = None,
    format: str = "png",
) -> list[Path]:
    """Write a study's results as one HTML page, with no script.

    It has a table of each combination's medians, each warning once, and the plots that the rows
    support: `calls` against error; `coverage`; `against-NAME`, for a swept number; `bias` and
    `rates`, against noise; `time` on each backend; `size` against k; and `tolerant`, for
    fault-tolerant costs.

    Args:
        results: A results file, or rows from `run` or `load`.
        out: The page's file.
        plots: A folder in which to save each plot too, under its name.
        format: Their format: png, svg or pdf.

    Returns:
        The paths that were written.
    """
    frame = results if isinstance(results, pd.DataFrame) else load(results)
    checks.one_of("format", format, figure_formats.FORMATS)
    return publish(frame, supported(frame), "Study report", out, plots, format)


def publish(
    frame: pd.DataFrame,
    plots: Sequence[Plot],
    title: str,
    out: PathLike,
    folder: PathLike | None,
    format: str,
) -> list[Path]:
    page = pages.write_page(out, _page(read(frame), plots, title), "--out")
    if folder is None:
        return [page]
    paths = [Path(folder, f"{plot.name}.{format}") for plot in plots]
    for plot, path in zip(plots, paths, strict=True):
        figures.save(plot.figure, path, dpi=160)
    return [page, *paths]


def _page(rows: Rows, plots: Sequence[Plot], title: str) -> str:
    frame, done = rows.frame, rows.done.frame
    failed = int((frame["status"] == "failed").sum())
    versions = ", ".join(map(text, rows.levels("qamc_version")))
    parts = [paragraph(f"{len(frame):,} tasks, {failed:,} failed, run by qamc {versions}.")]
    parts += [paragraph(note, "warning") for note in rows.cautions()]
    fixed = [
        f"{name} {text(levels[0])}"
        for name in rows.settings
        if len(levels := rows.levels(name)) == 1
        and levels[0] not in (NONE, "default")
        and name not in ("command", "qamc_version")
        and (name, levels[0]) != ("paired", "false")
    ]
    varied = [f"{name} ({len(rows.levels(name)):,} values)" for name in rows.varied()]
    for opening, items in (("Varied", varied), ("In every task", fixed)):
        parts += [paragraph(f"{opening}: {', '.join(items)}.")] * bool(items)
    for plot in plots:
        parts += heading(plot.title), paragraph(plot.caption), pages.image(plot.figure, plot.title)
    if len(done):
        parts += [heading("Medians"), _medians(rows)]
    warned = done["warnings"].dropna().astype(str).str.split(" | ", regex=False).explode()
    reasons = frame.loc[frame["status"] != "ok", "reason"].fillna("no reason was recorded")
    for kind, messages in (("Warnings", warned), ("Failures", reasons)):
        if len(messages):
            parts += [heading(kind), _messages(rows, messages)]
    return pages.document(title, parts)


def _medians(rows: Rows) -> str:
    keys = rows.with_variant(list(dict.fromkeys([*rows.varied(), *rows.mixed()])))
    frame = rows.frame.sort_values(keys) if keys else rows.frame
    measures = {heading: DERIVED.get(name) or stored(name) for name, heading in _MEDIANS.items()}
    found = {heading: summary(frame, keys, each) for heading, each in measures.items()}
    shown = {heading: each["value"] for heading, each in found.items() if each["tasks"].any()}
    counts = found[_MEDIANS["seconds"]]
    header = [*keys, "tasks", *["failed"] * bool(counts["failed"].any())]
    lines = [
        [
            *[*map(text, settings), each.tasks + each.failed, each.failed][: len(header)],
            *(rounded(v.iloc[place], 6 if name == "price" else 3) for name, v in shown.items()),
        ]
        for place, (settings, each) in enumerate(
            zip(counts.index, counts.itertuples(), strict=True)
        )
    ]
    return table([*header, *shown], lines, "figures")


def _messages(rows: Rows, messages: pd.Series) -> str:
    """Each once, beside its settings. Those that differ only in their figures are one."""
    lines = []
    for _, alike in messages.groupby(messages.str.replace(_NUMBER, "\n", regex=True).to_numpy()):
        pieces = zip(*(_NUMBER.split(each) for each in alike.unique()), strict=False)
        tasks = rows.frame.loc[alike.index.unique()]
        lines.append(["".join(map(_span, pieces)), rows.described(tasks), len(tasks)])
    return table(["message", "settings", "tasks"], lines, "prose")


def _span(pieces: Sequence[str]) -> str:
    if len(set(pieces)) == 1:
        return pieces[0]
    ordered = sorted(pieces, key=lambda piece: float(piece.replace(",", "")))
    return f"[{ordered[0]} to {ordered[-1]}]"
