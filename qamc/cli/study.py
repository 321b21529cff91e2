"""The `qamc study` commands."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qamc import checks
from qamc.cli.outputs import clear_of
from qamc.cli.parsing import Command, Group
from qamc.cli.terminal import print_json, progress, task_progress, warn
from qamc.errors import InputError, NoEffectError

if TYPE_CHECKING:
    from qamc.studies.running import Study, TaskCounts

app = typer.Typer(cls=Group, no_args_is_help=True, help="Run resumable sweeps, and report on them.")

Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes. Default: one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]
Format = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The plots' format: png (the default), svg or pdf."),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE.py", help="Run this file, and know its contracts and models."),
]
Json = Annotated[bool, typer.Option("--json", help="Print a summary as JSON.")]
Results = Annotated[Path, typer.Argument(help="A results CSV.")]
Where = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Keep only these rows. Repeat it for more values."),
]
Pool = Annotated[
    list[str] | None,
    typer.Option(metavar="NAMES", help="Count rows that differ in these settings as repetitions."),
]
_VALUES = "columns, or coverage, error, half_width, bias or rmse"


@app.command(cls=Command)
def run(
    spec: Annotated[
        Path, typer.Argument(help="A TOML file: repetitions, seed, and the tables base and sweep.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The results CSV, to start or to resume.")
    ],
    workers: Workers = None,
    scheduler: Scheduler = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Also rerun tasks that failed.")
    ] = False,
    plugin: Plugins = None,
    as_json: Json = False,
) -> None:
    """Run the tasks that the results file lacks. Exits 1 if any task has failed."""
    from qamc.studies.running import Study

    with progress("checking the spec"):
        study = Study.of(spec, plugin or ())
    _conclude(_complete(study, out, workers, scheduler, retry_failed), [out], as_json)


@app.command(cls=Command)
def report(
    results: Results,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The HTML page.")],
    plots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each plot here.")
    ] = None,
    format: Format = None,
) -> None:
    """Write one self-contained page with the plots that the sweep supports."""
    from qamc import studies

    if format is not None and plots is None:
        raise NoEffectError("format", "without --plots")
    with _relaying_warnings():
        paths = studies.report(results, out, plots=plots, format=format or "png")
        with clear_of(out):
            print("\n".join(f"wrote {path}" for path in paths))


@app.command(cls=Command)
def plot(
    results: Results,
    x: Annotated[str, typer.Option(metavar="NAME", help="Across: a setting, or a value.")],
    y: Annotated[list[str], typer.Option(metavar="NAMES", help=f"Up: {_VALUES}.")],
    output: Annotated[
        Path, typer.Option("--output", "--out", metavar="FILE", help="A .pdf, .svg or .png.")
    ],
    by: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="A line for each value of these.")
    ] = None,
    facet: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="A panel for each value of these.")
    ] = None,
    where: Where = None,
    pool: Pool = None,
    width: Annotated[
        float | None, typer.Option(metavar="INCHES", help="Default: 3.3, a journal's column.")
    ] = None,
) -> None:
    """Draw a figure for a paper. NAMES have commas between them."""
    from qamc.studies.figure import drawing

    with _relaying_warnings():
        made = drawing(results, x, y, by, facet, _conditions(where), pool, output, width)
        with clear_of(output):
            print(f"wrote {output}\n{made.caption}")
        warn(made.notes)


@app.command(cls=Command)
def table(
    results: Results,
    values: Annotated[list[str], typer.Option(metavar="NAMES", help=f"In the cells: {_VALUES}.")],
    rows: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="A row for each value of these.")
    ] = None,
    columns: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="A column for each value of these.")
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="latex, markdown or csv. Default: by --output, or markdown."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "--out", metavar="FILE", help="Write it here, and do not print it."
        ),
    ] = None,
    where: Where = None,
    pool: Pool = None,
    bands: Annotated[
        bool, typer.Option("--bands/--no-bands", help="Give each value's interval or quartiles.")
    ] = True,
) -> None:
    """Print a table for a paper. NAMES have commas between them."""
    from qamc.studies.tables import table

    options = {"where": _conditions(where), "pool": pool, "output": output, "bands": bands}
    with _relaying_warnings():
        text = table(results, rows, columns, values, format=format, **options)  # type: ignore[arg-type]
        with clear_of(output):
            print(text if output is None else f"wrote {output}\n", end="")


def _conditions(where: list[str] | None) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for each in where or ():
        name, sign, value = each.partition("=")
        if not sign:
            raise InputError(f"--where must be NAME=VALUE, as in max_k=2, not {each!r}")
        found.setdefault(name.strip(), []).append(value.strip())
    return found


@contextmanager
def _relaying_warnings() -> Iterator[None]:
    """Python's warnings, such as Matplotlib's of a missing letter, are shown as qamc's are."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    warn(dict.fromkeys(str(each.message) for each in caught))


@app.command(cls=Command)
def paper(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For results.csv, report.html and the figures.")
    ],
    quick: Annotated[bool, typer.Option("--quick", help="5 repetitions, in place of 100.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    format: Format = None,
    as_json: Json = False,
) -> None:
    """Repeat the paper's six experiments, through real circuits."""
    from qamc.files.figure_formats import FORMATS
    from qamc.studies.page import publish
    from qamc.studies.paper import paper_plots, paper_spec
    from qamc.studies.running import Study

    checks.one_of("format", format or "png", FORMATS)
    study, results = Study.of(paper_spec(quick=quick)), out / "results.csv"
    tally = _complete(study, results, workers, scheduler, retry_failed=True)
    with progress("drawing"):
        rows = study.rows(results)
        title = "The paper's experiments"
        paths = publish(rows, paper_plots(rows), title, out / "report.html", out, format or "png")
    _conclude(tally, [results, *paths], as_json)


def _complete(
    study: "Study", out: Path, workers: int | None, scheduler: str | None, retry_failed: bool
) -> "TaskCounts":
    from qamc.studies.executors import connect

    try:
        with (
            nullcontext() if scheduler is None else connect(scheduler) as client,
            task_progress() as on_progress,
        ):
            return study.complete(out, workers, client, retry_failed, on_progress)
    except KeyboardInterrupt:
        print(f"interrupted: finished rows are in {out}; run again to continue", file=sys.stderr)
        raise typer.Exit(130) from None


def _conclude(tally: "TaskCounts", paths: list[Path], as_json: bool) -> None:
    with clear_of(paths[0]):
        if as_json:
            print_json({**asdict(tally), "files": [str(path) for path in paths]})
        else:
            earlier, count = tally.total - tally.ran, len(tally.skipped)
            skipped = f"; {count:,} combination{'s' * (count > 1)} skipped" * bool(count)
            print(
                f"{tally.total:,} tasks: {tally.ran:,} run now, {earlier:,} already done{skipped}"
            )
            print("\n".join(f"wrote {path}" for path in paths))
    warn(tally.warnings)
    if tally.failed:
        print(
            f"error: {tally.failed:,} of the tasks failed: see the column 'reason' in {paths[0]}",
            file=sys.stderr,
        )
        raise typer.Exit(1)
