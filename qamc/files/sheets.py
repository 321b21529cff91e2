"""CSV files as people save them. A row is read or refused by number; it is never guessed at."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qamc.errors import InputError
from qamc.files.numbers import decimal_marks, read_number
from qamc.files.text import PathLike, read_text

_DELIMITERS = ";\t|,"
_Lines = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Column:
    aliases: tuple[str, ...] = ()
    required: bool = True
    numeric: bool = True


@dataclass(frozen=True)
class Row:
    """One row's cells by column. `line` counts as an editor does, from 1."""

    path: PathLike
    line: int
    cells: Mapping[str, str]
    marks: frozenset[str]

    def number(self, column: str, *, percent: bool = False) -> float:
        try:
            return read_number(self.cells[column], self.marks, percent=percent)
        except ValueError as error:
            raise self.error(column, str(error)) from None

    def error(self, column: str, problem: str) -> InputError:
        where = f"{self.path}, row {self.line}, column {column}"
        return InputError(f"{where}: {self.cells[column]!r} {problem}")


def read_sheet(
    path: PathLike, columns: Mapping[str, Column], *, header_optional: bool = False
) -> tuple[list[Row], list[str]]:
    """The rows under the header, and warnings. Without a header, columns are taken in order."""
    text = read_text(path)
    known = {_key(alias): name for name, c in columns.items() for alias in (name, *c.aliases)}
    required = [name for name, column in columns.items() if column.required]

    def names_in(cells: list[str]) -> int:
        return len({known[_key(cell)] for cell in cells if _key(cell) in known})

    # The delimiter is the one that shows the most column names in one row.
    opening = text[:20_000]
    found = {
        d: max((names_in(cells) for _, cells in _split(path, opening, d)), default=0)
        for d in _DELIMITERS
    }
    delimiter = max(found, key=found.__getitem__)
    if found[delimiter]:
        lines = _split(path, text, delimiter)
        at = next(i for i, (_, cells) in enumerate(lines) if names_in(cells) == found[delimiter])
        above, (_, header), body = lines[:at], lines[at], lines[at + 1 :]
    elif header_optional:
        delimiter = next((d for d in _DELIMITERS if d in text.strip().rpartition("\n")[2]), ",")
        lines = _split(path, text, delimiter)
        at = next((i for i, (_, cells) in enumerate(lines) if _numbers_in(cells)), len(lines))
        above, body = [], lines[at:]
        header = list(columns)[: len(body[0][1]) if body else 1]
    else:
        raise InputError(f"{path} has no header row: it needs the columns {', '.join(required)}")

    names = [known.get(_key(cell)) for cell in header]
    _check_header(path, names, required)
    for line, cells in above:
        if len(cells) >= len(header) - 1 and _numbers_in(cells) >= min(len(header), 3):
            raise InputError(f"{path}, row {line}: data stands above the header. Move it below")
    body = [(n, cells) for n, cells in body if cells != header and not _is_comment(cells)]
    if not body:
        raise InputError(f"{path} has no rows of data")
    numeric = [i for i, name in enumerate(names) if name and columns[name].numeric]
    numbers = {cells[i] for _, cells in body for i in numeric if i < len(cells)}
    marks = decimal_marks(numbers)
    if not marks and delimiter == "," and not any("," in cell for cell in numbers):
        marks = frozenset(".")
    rows = []
    for line, cells in body:
        # An unclosed quote swallows the rows after it, and they must not vanish.
        if any(cell.count(delimiter) >= len(header) - 1 for cell in cells if "\n" in cell):
            raise InputError(f"{path}, row {line}: a quote is not closed. Close or remove it")
        if len(cells) > len(header):
            raise InputError(
                f"{path}, row {line}, column {len(cells)}: {cells[-1]!r} is beyond the header's "
                f"{len(header)} columns. Put quotes round any cell that holds a {delimiter!r}"
            )
        padded = zip(names, cells + [""] * len(header), strict=False)
        rows.append(Row(path, line, {name: cell for name, cell in padded if name}, marks))
    unused = [cell for cell, name in zip(header, names, strict=True) if cell and not name]
    return rows, [f"{path}: these columns are not used: {', '.join(unused)}"] if unused else []


def _split(path: PathLike, text: str, delimiter: str) -> _Lines:
    """The rows that are not blank, with their line numbers and no empty cells at the end."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    lines, line = [], 1
    try:
        for record in reader:
            cells = [cell.strip().strip("\u200b") for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                lines.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {line}: {error}. Look for an unclosed quote") from None
    return lines


def _check_header(path: PathLike, names: Sequence[str | None], required: list[str]) -> None:
    if missing := [name for name in required if name not in names]:
        raise InputError(f"{path} lacks the column {', '.join(missing)}: add it to the header row")
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        raise InputError(f"{path} has two columns that mean {twice}: remove or rename one")


def _key(cell: str) -> str:
    return re.sub(r"[\s_-]", "", cell).casefold()


def _numbers_in(cells: list[str]) -> int:
    return sum(bool(re.fullmatch(r"[-+−(]?[\d.,\s]*\d[\d.,eE+\-\s]*[%)]?", c)) for c in cells)


def _is_comment(cells: list[str]) -> bool:
    """The space matters: #DIV/0! is a broken number, and #12 an id."""
    return cells[0].startswith("# ") and not _numbers_in(cells[1:])
