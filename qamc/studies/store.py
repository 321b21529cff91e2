"""Adding to a results file: a CSV with one line for each task."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from io import FileIO
from itertools import pairwise
from typing import Any

from qamc._version import __version__
from qamc.errors import StorageError
from qamc.files import appending
from qamc.files.cells import csv_line, escape, joined
from qamc.files.streams import is_stream, open_stream
from qamc.files.text import PathLike, discard_drafts, replacing
from qamc.studies import columns
from qamc.studies.corrections import doubt
from qamc.studies.reading import Dialect, Reader
from qamc.studies.tasks import Task


@dataclass
class Store:
    """A results file that this process has locked, if its file system has locks."""

    path: PathLike
    file: FileIO = field(init=False)
    is_locked: bool = True
    names: Sequence[str] = ()
    dialect: Dialect = field(default_factory=Dialect)
    statuses: dict[str, bool] = field(default_factory=dict)
    """Whether each recorded task succeeded."""
    releases: dict[str, str] = field(default_factory=dict)
    """The version of qamc that ran each."""
    doubtful: dict[str, str] = field(default_factory=dict)
    """The recorded tasks whose prices have since been corrected."""
    versions: set[str] = field(default_factory=set)
    """Of the user's own code, in the rows that were there."""
    options: dict[str, None] = field(default_factory=dict)
    """Those that any of those rows set."""

    def ensure_columns(self, options: Sequence[str], extras: Sequence[str]) -> None:
        """Give the file the columns for these options and results, and for its own rows'.

        An option is in each row's definition too, so the file is not rewritten for that alone.
        """
        wanted = columns.header([*options, *self.options], extras)
        if not self.names:
            self.names = wanted
            self._write(csv_line(wanted))
        elif new := [n for n in wanted if n not in self.names and columns.is_vital(n)]:
            try:
                self._widen(wanted)
            except OSError as error:
                raise StorageError(
                    f"{self.path} needs the column {new[0]}, and a copy with it cannot be put in "
                    f"its place: {error.strerror}. It is left as it was"
                ) from None
            self.file.close()
            self._open()

    def append(self, task: Task, outcome: Mapping[str, Any]) -> None:
        row = {
            "qamc_version": __version__,
            columns.PAIRED: task.definition.get("paired"),
            **columns.switched_off(task.definition),
            **outcome,
            **columns.option_cells(task.definition["options"]),
            **{name: task.definition[name] for name in ("command", "label", "repetition")},
            "qamc_format": columns.RESULTS_FORMAT,
            "task": task.id,
            "seed": task.seed,
            "definition": task.text,
        }
        self._write(csv_line(map(row.get, self.names), self.dialect.delimiter, self.dialect.end))
        self.statuses[task.id] = outcome["status"] == "ok"
        self.releases[task.id] = row["qamc_version"]

    def _write(self, text: str) -> None:
        appending.append(self.file, self.path, text.encode(self.dialect.encoding, "replace"))

    def _open(self) -> None:
        self.file = appending.open_to_append(self.path)
        try:
            self.is_locked = appending.lock(self.file, self.path, "--out")
            if os.fstat(self.file.fileno()).st_size:
                self._resume()
        except BaseException:
            self.file.close()
            raise

    @contextmanager
    def _reading(self) -> Iterator[Reader]:
        self.file.seek(0)
        with open(self.file.fileno(), "rb", closefd=False) as file:
            yield Reader(self.path, file, ", so it is left alone: use another --out")

    def _resume(self) -> None:
        """Read every row, and only then cut off one that is torn."""
        with self._reading() as reader:
            for row in (row for row in reader if row.values):
                task, options = row.values["task"], row.definition["options"]
                self.statuses[task] = row.values["status"] == "ok"
                self.releases[task] = sys.intern(row.values["qamc_version"])
                self.options |= dict.fromkeys(options)
                self.versions.update(filter(None, [options.get("plugin")]))
                if reason := doubt(row.values):
                    self.doubtful[task] = reason
        if reader.names:
            self.names, self.dialect = reader.names, reader.dialect_to_add
        if reader.kept < os.fstat(self.file.fileno()).st_size:
            self.file.truncate(reader.kept)
        if not reader.is_ended:
            self._write(self.dialect.end)

    def _widen(self, wanted: Sequence[str]) -> None:
        """Every cell is copied as it stands. An option's new cells come from the definitions."""
        names = list(self.names)
        for name, following in reversed(list(pairwise(wanted))):
            if name not in names:
                names.insert(names.index(following), name)
        new = [(place, name) for place, name in enumerate(names) if name not in self.names]
        if self.is_locked:
            discard_drafts(self.path)
        with replacing(self.path) as draft:
            with self._reading() as reader:
                dialect = reader.dialect

                def copy(old: Sequence[str], given: Mapping[str, Any]) -> None:
                    cells: list[object] = [*old, *[""] * (len(self.names) - len(old))]
                    for place, name in new:
                        cells.insert(place, escape(given.get(name)))
                    line = joined(cells if old else (), dialect.delimiter, dialect.end)
                    draft.write(line.encode(dialect.encoding, dialect.errors))

                draft.write(dialect.mark.encode(dialect.encoding))
                copy(reader.header, titles := {name: name for _, name in new})
                for row in reader:
                    given = columns.option_cells(row.definition.get("options", {}))
                    copy(row.cells, titles if row.cells == reader.header else given)
            if sys.platform == "win32":
                # It cannot replace a file that is open, so nor one that another run has taken.
                self.file.close()


@contextmanager
def open_store(path: PathLike) -> Iterator[Store]:
    """Lock a results file, or start one, and mend a last row that a crash left torn.

    A stream cannot be read back, so it is taken to have no rows.
    """
    store = Store(path)
    if not is_stream(path):
        store._open()
    else:
        try:
            store.file = open_stream(path)
        except OSError as error:
            raise StorageError(f"cannot write {path}: {error.strerror}") from None
    try:
        yield store
    finally:
        store.file.close()
