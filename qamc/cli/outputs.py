"""The files that a command writes beside what it prints."""

from __future__ import annotations

import os
import sys
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

from qamc.files.cells import csv_line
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
    """A row for each device and k. A breakdown has a column for each entry: `gates_by_kind.CZ`."""
    rows = []
    for row in result.to_dict()["rows"]:
        flat = {name: value for name, value in row.items() if not isinstance(value, dict)}
        rows.append(
            flat
            | {f"{name}.{key}": n for name in row.keys() - flat for key, n in row[name].items()}
        )
    plain = [name for name in rows[0] if "." not in name]
    columns = plain + sorted({name for row in rows for name in row} - set(plain))
    write_file(
        path, csv_line(columns) + "".join(csv_line(row.get(c, 0) for c in columns) for row in rows)
    )


def check_plot(path: Path | None) -> None:
    """Refuse a format that is not known, before the work that it would draw."""
    if path is not None:
        from qamc.files.figures import format_of

        format_of(path)


def write_plot(result: Result | Resources, path: Path | None) -> None:
    if path is not None:
        from qamc.files.figures import save

        save(result.plot(), path)
