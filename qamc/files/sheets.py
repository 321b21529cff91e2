"""Tables as people save them. A row is read or refused by number; it is never guessed at."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import pairwise

from qamc.errors import InputError, NoEffectError
from qamc.files.currencies import SIGNS, are_one, currency_in
from qamc.files.delimited import Lines, column_of, delimiter_of, split
from qamc.files.headers import IGNORE, UNITS, Heading, Vocabulary, lacking, listed
from qamc.files.numbers import decimal_marks, looks_numeric, read_number
from qamc.files.text import PathLike, read_text
from qamc.files.unknown import unused_columns
from qamc.files.workbooks import is_workbook, read_workbook
from qamc.files.workbooks.grid import Grid
from qamc.files.workbooks.merges import as_headers
from qamc.files.workbooks.review import Review, check_header, review


@dataclass(frozen=True)
class Layout:
    """What the user has said of a file."""

    sheet: str | None = None
    column: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table's rows as text, with what its headers mean and the decimal marks that it shows."""

    path: PathLike
    headings: Sequence[Heading]
    lines: Lines
    marks: frozenset[str]
    warnings: list[str]

    @cached_property
    def places(self) -> dict[str, int]:
        return {h.name: i for i, h in enumerate(self.headings) if h.name and h.name != IGNORE}

    @property
    def rows(self) -> list[Row]:
        return [Row(self, line, cells) for line, cells in self.lines]

    @property
    def readings(self) -> dict[str, str]:
        """How each column was read, by its header."""
        return {heading.text: str(heading) for heading in self.headings if heading.text}

    @property
    def echo(self) -> str | None:
        """The same in a line, of those that are not headed by their own names."""
        return "; ".join(f"{h} as {read}" for h, read in self.readings.items() if h != read) or None

    def heading(self, column: str) -> Heading:
        return self.headings[self.places[column]]


@dataclass(frozen=True, slots=True)
class Row:
    """`line` counts as an editor does, from 1."""

    sheet: Sheet
    line: int
    cells: Sequence[str]

    def __getitem__(self, column: str) -> str:
        """Empty if the column is absent."""
        place = self.sheet.places.get(column)
        return self.cells[place] if place is not None and place < len(self.cells) else ""

    def number(self, column: str, *, percent: bool = False, part: str | None = None) -> float:
        """In qamc's units. A cell's own percent sign stands for the header's unit."""
        if column not in self.sheet.places:
            raise lacking(self.sheet.path, [column], [h.text for h in self.sheet.headings])
        text = self[column] if part is None else part
        try:
            value = read_number(text, self.sheet.marks, percent=percent)
        except ValueError as error:
            raise self.error(column, str(error)) from None
        per_one = self.sheet.heading(column).per_one
        return value if per_one == 1 or "%" in text else float(f"{value / per_one:.15g}")

    def error(self, column: str, problem: str) -> InputError:
        where = f"{self.sheet.path}, row {self.line}, column {column}"
        return InputError(f"{where}: {self[column]!r} {problem}")


def read_sheet(
    path: PathLike, vocabulary: Vocabulary, layout: Layout, *, header_optional: bool = False
) -> Sheet:
    """From a CSV file or a workbook. Without a header, columns are taken in order."""
    names_in = partial(vocabulary.count, own=layout.column)
    if is_workbook(path):
        grid = read_workbook(path, layout.sheet)
        lines, delimiter = grid.lines, None
    else:
        text = read_text(path)
        if layout.sheet is not None:
            raise NoEffectError("sheet", f"on {path}, which is not a workbook")
        grid, delimiter = Grid(), delimiter_of(path, text, names_in)
        lines = split(path, text, delimiter)

    headers, header_line = as_headers(grid, lines[:200]), 0
    counts, warnings = [names_in(cells) for _, cells in headers], list[str]()
    if max(counts, default=0):
        at = counts.index(max(counts))
        (header_line, header), body = headers[at], lines[at + 1 :]
        for line, cells in lines[:at]:
            if len(cells) >= len(header) - 1 and _numbers_in(cells) >= min(len(header), 3):
                raise InputError(f"{path}, row {line}: data stands above the header. Move it below")
    elif header_optional:
        header, body, warnings = _unnamed(path, lines, list(vocabulary.columns))
    else:
        first = max((cells for _, cells in lines[:20]), key=len, default=[])
        required = (name for name, column in vocabulary.columns.items() if column.required)
        raise InputError(
            f"{path} has no header row that is known: it needs the columns {', '.join(required)}."
            + (
                f" It has {listed(first)}: name them with --column 'HEADER=MEANING'"
                if first
                else ""
            )
        )

    headings = vocabulary.read(path, header, layout.column)
    check_header(path, grid, header_line, headings)
    if len(header) == 1:
        _check_gaps(path, body)
    body = [(n, cells) for n, cells in body if cells and cells != header and not _is_comment(cells)]
    seen = review(path, grid, body, headings, vocabulary) if grid.rows else Review(body)
    body, warnings = seen.body, warnings + seen.warnings
    if not body:
        raise InputError(f"{path} has no rows of data")
    missing = [name for name in vocabulary.usual if name not in (h.name for h in headings)]
    if missing and all(len(cells) > len(header) for _, cells in body):
        raise lacking(path, missing, header)
    _check_widths(path, body, len(header), delimiter)
    kinds = {
        i: vocabulary.columns[str(h.name)].kind
        for i, h in enumerate(headings)
        if h.name in vocabulary.columns
    }
    numbers = {cell for i, kind in kinds.items() if kind in UNITS for cell in column_of(body, i)}
    # A date is no evidence of a decimal mark.
    marks = decimal_marks(
        cell for cell in numbers if not re.fullmatch(r"\d\d?\.\d\d?\.\d\d(\d\d)?", cell)
    )
    if not marks and delimiter in (None, ",") and not any("," in cell for cell in numbers):
        marks = frozenset(".")
    sheet = Sheet(
        path, headings, body, marks, warnings + unused_columns(path, headings, body, missing)
    )
    lists = {cell for i, kind in kinds.items() if kind == "list" for cell in column_of(body, i)}
    _check_currency(sheet, numbers | lists, seen, "conversion" in vocabulary.columns)
    return sheet


def _unnamed(path: PathLike, lines: Lines, names: list[str]) -> tuple[list[str], Lines, list[str]]:
    """(header, body, warnings). Pandas heads columns that have no name 0, 1, and so on."""
    at = next(
        (i for i, (_, cells) in enumerate(lines) if _numbers_in(cells) or not cells), len(lines)
    )
    body, warnings = lines[at:], []
    line, first = body[0] if body else (0, [""])
    index = [""] * (first[:1] == [""] and len(first) > 1)
    width = max(len(first) - len(index), 1)
    if first[len(index) :] == [*map(str, range(width))] and len(body) > 1:
        body = body[1:]
        # Had pandas written a number 0 among floats, it would be 0.0.
        if not index and not all(re.search("[.eE]", c) for _, cells in body for c in cells[-1:]):
            raise InputError(
                f"{path}, row {line}: {first[0]!r} may be a number, or the header that pandas "
                f"writes. Put the header {','.join(names[:width])} above it, or in its place"
            )
        if not index:
            warnings.append(
                f"{path}, row {line} is read as the header that pandas writes, not as data"
            )
    return index + names[:width], body, warnings


def _check_gaps(path: PathLike, body: Lines) -> None:
    """In a table of one column, a blank row is an empty cell, unless all are double-spaced."""
    steps = {after - before: before + 1 for (before, _), (after, _) in pairwise(body)}
    gaps = [line for step, line in steps.items() if step > 1 and (len(steps) > 1 or len(body) < 3)]
    if empty := [line for line, cells in body if not cells] + gaps:
        raise InputError(f"{path}, row {min(empty)} is empty: fill it in, or delete the row")


def _check_widths(path: PathLike, body: Lines, width: int, delimiter: str | None) -> None:
    for line, cells in body:
        # An unclosed quote swallows the rows after it, and they must not vanish.
        if delimiter and any(c.count(delimiter) >= width - 1 for c in cells if "\n" in c):
            raise InputError(f"{path}, row {line}: a quote is not closed. Close or remove it")
        if len(cells) > width:
            remedy = (
                f"Put quotes round any cell that holds a {delimiter!r}"
                if delimiter
                else "Give it a header"
            )
            raise InputError(
                f"{path}, row {line}, column {len(cells)}: {cells[-1]!r} is beyond the header's "
                f"{width} columns. {remedy}"
            )


def _check_currency(sheet: Sheet, numbers: Iterable[str], seen: Review, can_convert: bool) -> None:
    named = column_of(sheet.lines, sheet.places["currency"]) if "currency" in sheet.places else []
    found = {currency_in(name) or name.upper() for name in set(named) if name}
    found |= {heading.currency for heading in sheet.headings if heading.currency}
    # People use the $ of their own locale for any dollar, so a currency that is named outranks it.
    is_named = any(len(name) > 2 for name in found) and len(seen.likely_currencies) < 2
    found |= seen.currencies | (set() if is_named else seen.likely_currencies)
    found |= set("".join(numbers)) & set(SIGNS)
    if not are_one(found) and "conversion" not in sheet.places:
        remedy = (
            ", or add a column conversion, of what one unit of each row's is worth" * can_convert
        )
        # A sign beside its own code is not another currency.
        codes = {name for name in found if len(name) > 2}
        found -= {name for name in found - codes if any(are_one({name, c}) for c in codes)}
        raise InputError(
            f"{sheet.path} mixes the currencies {' and '.join(sorted(found))}, which cannot be "
            f"summed: keep to one{remedy}"
        )


def _numbers_in(cells: list[str]) -> int:
    return sum(looks_numeric(cell) for cell in cells)


def _is_comment(cells: list[str]) -> bool:
    """The space matters: #DIV/0! is a broken number, and #12 an id."""
    return cells[0].startswith("# ") and not _numbers_in(cells[1:])
