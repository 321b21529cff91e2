"""The files that a command writes beside what it prints."""

from __future__ import annotations

import os
import sys
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

from qamc.files.cells import csv_line
from qamc.files.figure_formats import format_of
from qamc.files.streams import is_stdout
from qamc.files.text import write_file

if TYPE_CHECKING:
    from qamc.commands.resources import Resources
    from qamc.pipeline.results import Result


def clear_of(path: Path | None) -> AbstractContextManager[object]:
    """Meanwhile what is printed goes to stderr, if stdout is where this file was written."""
    is_shared = path is not None and is_stdout(path) and not path.samefile(os.devnull)
    return redirect_stdout(sys.stderr) if is_shared else nullcontext()


def write_csv(result: Resources, path: Path) -> None:
    """A row for each combination. A breakdown has a column for each entry: `gates_by_kind.CZ`.

    A combination that could not be counted comes last, with a `reason` and no figures.
    """
    found, rows = result.to_dict(), []
    for row in found["rows"]:
        flat = {name: value for name, value in row.items() if not isinstance(value, dict)}
        rows.append(
            flat
            | {f"{name}.{key}": n for name in row.keys() - flat for key, n in row[name].items()}
        )
    plain = [name for name in rows[0] if "." not in name]
    columns = [*plain, *sorted({name for row in rows for name in row} - set(plain))]
    # These came later, and go last, so that the others keep their places.
    later = plain[plain.index("grid_qubits") :]
    columns = [*(name for name in columns if name not in later), *later, "reason"]
    lines = [[row.get(name, None if name == "reason" else 0) for name in columns] for row in rows]
    lines += ([*map(row.get, columns)] for row in found["uncounted"])
    write_file(path, "".join(map(csv_line, [columns, *lines])))


def check_plot(path: Path | None) -> None:
    """Refuse a format that is not known, before the work that it would draw."""
    if path is not None:
        format_of(path)


def write_plot(result: Result | Resources, path: Path | None) -> None:
    if path is not None:
        from qamc.files.figures import save

        save(result.plot(), path)
