"""The one reader of a results file, as qamc wrote it or as another program saved it again."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from qamc.errors import InputError
from qamc.files.cells import unescape
from qamc.files.text import PathLike, encoding_of
from qamc.studies import columns
from qamc.studies.columns import NUMBERS, REQUIRED, RESULTS_FORMAT
from qamc.studies.frames import frame_of

_LONGEST_LINE = 2**27
_PADDING = "\0\x1a\ufffd"
"""What a loss of power, or DOS, leaves at a file's end; and half a character of UTF-16."""
_NOT_UTF_8 = re.compile("[\udc80-\udcff]")
_OPENINGS = dict.fromkeys(NUMBERS, r"[-+.\deinfa]*") | {
    "qamc_format": f"{RESULTS_FORMAT}?",
    "qamc_version": r"(\d[\w.+]*)?",
    "task": r"(t[0-9a-f]{0,20})?",
    "status": r"ok?|f(a(i(l(ed?)?)?)?)?|",
    **dict.fromkeys(("ladder", columns.TWO_QUBIT_LADDER), r"(\[[][\d,]*)?"),
    "definition": r'(\{("[a-z]*(":.*|")?)?)?',
}
"""How the cells that qamc writes can begin."""
_WHOLE_DEFINITION = re.compile(r'"study_seed"":\d+\}"')
_REMEDY = "correct it, or delete that row, and a rerun will redo its task"


@dataclass(frozen=True)
class Dialect:
    """How a file is written, so that what is added to it can match."""

    encoding: str = "utf-8"
    mark: str = ""
    delimiter: str = ","
    end: str = "\n"

    @property
    def errors(self) -> str:
        """Bytes from a code page pass through UTF-8 unchanged."""
        return "surrogateescape" if self.encoding == "utf-8" else "replace"


@dataclass(frozen=True)
class ResultRow:
    cells: list[str]
    """As they stand in the file."""
    values: dict[str, str]
    """By column. There are none in a row that is blank, or that repeats the header."""
    definition: dict[str, Any]


class Reader:
    """Gives each row once. A damaged one is an error, unless it is the last and is only torn.

    After the last, `kept` is the number of bytes before a torn row or padding, and `is_ended` says
    whether they end a line. A file with no more than the start of a header has no `names`.
    """

    def __init__(self, path: PathLike, file: io.BufferedReader, if_foreign: str) -> None:
        self.path, self.kept, self.is_ended, self.has_code_page = path, 0, True, False
        self.dialect = Dialect(encoding_of(file.peek(16)[:16]))
        self._text = io.TextIOWrapper(file, self.dialect.encoding, self.dialect.errors, newline="")
        self._lines, self._number = self._physical_lines(), 1
        self.header = self._header(f"{path} is not a qamc results file{if_foreign}")
        self.names = self._names()
        self._width = max((self.names.index(n) + 1 for n in REQUIRED if self.names), default=0)

    def __iter__(self) -> Iterator[ResultRow]:
        taken: list[str] = []

        def lines() -> Iterator[str]:
            for line in self._lines:
                taken.append(line)
                yield line

        records = csv.reader(lines(), delimiter=self.dialect.delimiter, strict=True)
        while True:
            self._number += 1
            try:
                if (cells := self._next(records)) is None:
                    return
                row = self._row(cells)
            except InputError:
                if len(taken) == 1 and self._is_torn(taken[0]):
                    return
                raise
            self._keep("".join(taken))
            taken.clear()
            yield row

    def _physical_lines(self) -> Iterator[str]:
        while (line := self._text.readline(_LONGEST_LINE)).endswith(("\n", "\r")):
            yield line
        if len(line) == _LONGEST_LINE and (line.strip(_PADDING) or self._has_more()):
            raise InputError(f"{self.path}, row {self._number} is too long to be a study's")
        # A run may be writing this line now, so what follows it is not read.
        if line := line.rstrip(_PADDING):
            yield line

    def _has_more(self) -> bool:
        return any(more.strip(_PADDING) for more in iter(lambda: self._text.read(2**20), ""))

    def _keep(self, text: str) -> None:
        self.kept += len(text.encode(self.dialect.encoding, self.dialect.errors))
        self.is_ended = text.endswith(("\n", "\r"))
        self.has_code_page |= not text.isascii() and bool(_NOT_UTF_8.search(text))

    def _header(self, foreign: str) -> list[str]:
        blank = ""
        while (line := next(self._lines, "")) and not line.strip("\ufeff \t\r\n"):
            blank, self._number = blank + line, self._number + 1
        text, mark = line.removeprefix("\ufeff"), "\ufeff" * (blank + line).startswith("\ufeff")
        end = text[len(text.rstrip("\r\n")) :]
        start = ",".join(columns.header()[: columns.header().index("seed") + 1])
        if text and not end and start.startswith(text[: len(start)]) and "definition" not in text:
            return []
        for delimiter in ",;\t":
            with suppress(csv.Error):
                cells = next(csv.reader([text], delimiter=delimiter), [])
                if {"qamc_format", "qamc_version"} & {cell.strip() for cell in cells}:
                    self.dialect = Dialect(self.dialect.encoding, mark, delimiter, end or "\n")
                    self._keep(blank + line)
                    return cells
        raise InputError(foreign)

    def _names(self) -> list[str]:
        names: list[str] = []
        for place, cell in enumerate(self.header, 1):
            name = _legible(unescape(cell.strip()))
            if name in names and name in (*REQUIRED, *columns.RESULTS):
                raise InputError(f"{self.path} has two columns named {name}: rename your own")
            names.append(f"{name} {place}" if name and name in names else name)
        if names and (missing := [name for name in REQUIRED if name not in names]):
            raise InputError(
                f"{self.path}, row {self._number} has no column {', '.join(missing)}: put "
                f"{'them' if missing[1:] else 'it'} back, or run the study with another --out"
            )
        return names

    def _next(self, records: Iterator[list[str]]) -> list[str] | None:
        # The limit is the whole process's, and a definition may hold a long list.
        usual = csv.field_size_limit(_LONGEST_LINE)
        try:
            return next(records, None)
        except csv.Error:
            raise self._damaged("a quote is out of place") from None
        finally:
            csv.field_size_limit(usual)

    def _row(self, cells: list[str]) -> ResultRow:
        if cells == self.header or not any(map(str.strip, cells)):
            return ResultRow(cells, {}, {})
        values = {
            name: _legible(unescape(cell)) for name, cell in zip(self.names, cells, strict=False)
        }
        if (format := values.get("qamc_format", "")).isdecimal() and int(format) > RESULTS_FORMAT:
            raise InputError(
                f"{self.path} has format {format}, from a newer qamc: upgrade to read it"
            )
        definition = _definition(values.get("definition", ""))
        if len(cells) < self._width or (definition is None and len(cells) != len(self.names)):
            raise self._damaged(f"it has {len(cells)} cells under {len(self.names)} columns")
        if definition is None:
            raise self._wrong(values, "definition", "a task's definition")
        for name in columns.ONCE_FREE:
            # Before it was a result, a term of the user's could have had this column.
            is_term = name in definition["options"] and columns.column(name) not in self.names
            if is_term and name in values:
                values[name] = cells[self.names.index(name)] = ""
        self._check(values)
        return ResultRow(cells, values, definition)

    def _check(self, values: dict[str, str]) -> None:
        if not re.fullmatch(r"t\w+", values["task"]):
            raise self._wrong(values, "task", "a task's id")
        if values["status"] not in ("ok", "failed"):
            raise self._wrong(values, "status", "ok or failed")
        if values["command"] not in ("price", "resources"):
            raise self._wrong(values, "command", "price or resources")
        is_done = values["status"] == "ok"
        filled = ("price", "low", "high") if is_done and values["command"] == "price" else ()
        for name, cell in values.items():
            if name in NUMBERS and (cell.strip() or name in filled):
                try:
                    float(cell)
                except ValueError:
                    raise self._wrong(values, name, "a number") from None
        if is_done and not re.fullmatch(r"\[(\[\d+(,\d+){3}\],?)*\]", values["ladder"]):
            raise self._wrong(values, "ladder", "a list of counts")

    def _is_torn(self, line: str) -> bool:
        """Whether it is the start of a row as qamc writes one, and stops before the row's end."""
        if line.endswith(("\n", "\r")) or "\0" in line or _WHOLE_DEFINITION.search(line):
            return False
        cells = self._next(csv.reader([line], delimiter=self.dialect.delimiter)) or []
        options = self.names[self.names.index("seed") : self.names.index("price")]
        return len(cells) <= self.names.index("definition") + 1 and all(
            re.fullmatch(_OPENINGS.get(name, ".*" * (name in (*options, *columns.RESULTS))), cell)
            for name, cell in zip(self.names, cells, strict=False)
        )

    def _damaged(self, how: str) -> InputError:
        return InputError(f"{self.path}, row {self._number} is damaged, as {how}: {_REMEDY}")

    def _wrong(self, values: dict[str, str], name: str, wanted: str) -> InputError:
        cell = values[name] if len(values[name]) <= 40 else f"{values[name][:40]}..."
        return InputError(
            f"{self.path}, row {self._number}, column {name} has {cell!r}, which is not {wanted}: "
            + _REMEDY
        )

    @property
    def dialect_to_add(self) -> Dialect:
        """Known only once every row has been read."""
        return replace(self.dialect, encoding="cp1252") if self.has_code_page else self.dialect


def load(path: PathLike) -> pd.DataFrame:
    """Read a study's results. A task that was retried counts once, by its last row.

    Args:
        path: The results file.

    Returns:
        A row for each task, with a column for every option that any task set. `attrs["options"]`
        names the columns that tell combinations apart: the options, and `qamc_version`, `paired`
        and `input_hash` where rows differ in those.
    """
    return load_tasks(path, None)


def load_tasks(
    path: PathLike, tasks: Container[str] | None, keys: Iterable[str] = ()
) -> pd.DataFrame:
    """Of these tasks alone, or of all. `keys` are their spec's."""
    try:
        with open(path, "rb") as file:
            reader = Reader(path, file, ": make one with `qamc study run`")
            rows = (row for row in reader if row.values)
            wanted = (row for row in rows if tasks is None or row.values["task"] in tasks)
            return frame_of(((row.values, row.definition) for row in wanted), reader.names, keys)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _definition(cell: str) -> dict[str, Any] | None:
    try:
        found = json.loads(cell)
        is_whole = isinstance(found["options"], dict) and {"label", "repetition"} <= found.keys()
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
    return found if is_whole else None


def _legible(cell: str) -> str:
    """What is not UTF-8 is taken for Windows-1252, in which Excel saves."""
    if cell.isascii() or not _NOT_UTF_8.search(cell):
        return cell
    return cell.encode(errors="surrogateescape").decode("cp1252", "backslashreplace")
