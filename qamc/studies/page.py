"""A study's report: one HTML page that needs no other file, script or network."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from qamc import checks
from qamc.errors import InputError
from qamc.files import figures, pages
from qamc.files.pages import heading, paragraph, table
from qamc.files.text import PathLike
from qamc.studies.checking import Skipped, listed
from qamc.studies.corrections import doubt, summed_up
from qamc.studies.plots import MOST_SERIES, Plot, series, supported
from qamc.studies.reading import load

_MEDIANS = {
    "price": "price",
    "miss": "absolute error",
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
    "physical_qubits": "physical qubits",
    "physical_seconds": "machine seconds",
    "machine_k_max": "the machine's k^max",
    "machine_finest_epsilon": "its finest ε",
    "machine_seconds": "its seconds",
    "seconds": "seconds to run qamc",
}


def report(
    results: PathLike | pd.DataFrame,
    out: PathLike,
    *,
    plots: PathLike | None = None,
    format: str = "png",
) -> list[Path]:
    """Write the page for a results file, or for rows from `run` or `load`, and return the paths.

    With `plots`, each plot is also saved in that folder as `format`: png, svg or pdf.
    """
    frame = results if isinstance(results, pd.DataFrame) else load(results)
    if frame.empty or "options" not in frame.attrs:
        raise InputError("there are no study rows to report: run the study first")
    checks.one_of("format", format, figures.FORMATS)
    return publish(frame, supported(frame), "Study report", out, plots, format)


def publish(
    frame: pd.DataFrame,
    plots: Sequence[Plot],
    title: str,
    out: PathLike,
    folder: PathLike | None,
    format: str,
) -> list[Path]:
    page = pages.write_page(out, _page(frame, plots, title), "--out")
    if folder is None:
        return [page]
    paths = [Path(folder, f"{plot.name}.{format}") for plot in plots]
    for plot, path in zip(plots, paths, strict=True):
        figures.save(plot.figure, path)
    return [page, *paths]


def _page(frame: pd.DataFrame, plots: Sequence[Plot], title: str) -> str:
    failed, done = frame[frame["status"] != "ok"], frame[frame["status"] == "ok"]
    fixed = [
        f"{name} {frame[name].iloc[0]}"
        for name in frame.attrs["options"]
        if frame[name].notna().all() and frame[name].nunique() == 1
    ]
    versions = ", ".join(sorted(frame["qamc_version"].unique()))
    summary = f"{len(frame):,} tasks, {len(failed):,} failed, run by qamc {versions}."
    parts = [paragraph(summary)]
    if "definition" in frame:
        parts += map(paragraph, summed_up(map(doubt, frame.to_dict("records"))))
    parts += map(paragraph, listed([Skipped(**each) for each in frame.attrs.get("skipped", ())]))
    if "method_used" in done:
        parts += [
            paragraph(f"{count:,} of the tasks of {asked} were run by {used}.")
            for (asked, used), count in done.groupby(["method", "method_used"]).size().items()
            if asked != used
        ]
    if fixed:
        parts.append(paragraph(f"In every task: {', '.join(fixed)}."))
    if len(done) and len(series(done, ["epsilon"])) > MOST_SERIES:
        parts.append(paragraph(f"A plot shows at most the first {MOST_SERIES} series."))
    for plot in plots:
        parts += heading(plot.title), paragraph(plot.caption), pages.image(plot.figure, plot.title)
    if len(done):
        parts += [heading("Medians"), _medians(done)]
    for kind, messages in (("Warnings", done["warnings"]), ("Failures", failed["reason"])):
        if counts := list(messages.value_counts().items()):
            parts += [heading(kind), table(["message", "tasks"], counts, "prose")]
    return pages.document(title, parts)


def _medians(done: pd.DataFrame) -> str:
    done = done.assign(miss=done["price_error"].abs(), half_width=(done["high"] - done["low"]) / 2)
    done["coverage"] = done["covered"].astype(float)
    columns = [name for name in _MEDIANS if name in done and done[name].notna().any()]
    averages = {column: "mean" if column == "coverage" else "median" for column in columns}
    rows = [
        [name, len(group), *(_figure(group[c].dropna().agg(how)) for c, how in averages.items())]
        for name, group in series(done)
    ]
    return table(["", "tasks", *(_MEDIANS[name] for name in columns)], rows)


def _figure(value: float) -> str:
    if pd.isna(value):
        return ""
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.3g}" if abs(value) < 0.01 else f"{value:.6g}"
