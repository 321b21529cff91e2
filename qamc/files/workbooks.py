"""The rows of an .xlsx or .ods workbook, as the text that a CSV of full precision would have."""

from __future__ import annotations

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from decimal import Decimal
from typing import IO, Any

from qamc import checks
from qamc.errors import InputError, LimitError
from qamc.files.currencies import SIGNS
from qamc.files.delimited import Lines
from qamc.files.text import PathLike

MAX_UNPACKED = 200 * 2**20
"""In bytes. A book of 100,000 trades takes about a fifth of it."""
_MAX_CELLS = 20_000_000
_UNCALCULATED = "#UNCALCULATED!"
_Rows = Iterator[tuple[int, list[str]]]


def is_workbook(path: PathLike) -> bool:
    return zipfile.is_zipfile(path)


def read_workbook(path: PathLike, sheet: str | None) -> Lines:
    """`sheet` is a name, or a place from 1. It may be left out if only one has anything in it."""
    try:
        with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
            with zipfile.ZipFile(file) as archive:
                # zipfile gives no more of a member than its stated size.
                size, names = sum(i.file_size for i in archive.infolist()), archive.namelist()
            if size > MAX_UNPACKED:
                raise LimitError(
                    f"{path} unpacks to {size >> 20:,} MB, and the limit is {MAX_UNPACKED >> 20} "
                    "MB: save the sheet as CSV"
                )
            sheets = _open_document(file) if "content.xml" in names else _office(file)
            return _chosen(path, sheets, sheet)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is not an .xlsx or .ods workbook that can be read ({error}): save it as CSV"
        ) from None


def _chosen(path: PathLike, sheets: dict[str, _Rows], wanted: str | None) -> Lines:
    names = list(sheets)
    if wanted is not None:
        by_place = {str(place): name for place, name in enumerate(names, 1)}
        known = by_place | {name.casefold(): name for name in names}
        if wanted.casefold() not in known:
            checks.one_of("sheet", wanted, names)
        return _filled(path, sheets[known[wanted.casefold()]])
    used = {name: lines for name in names if (lines := _filled(path, sheets[name]))}
    if len(used) > 1:
        raise InputError(f"{path} has the sheets {', '.join(used)}: choose one with --sheet")
    return next(iter(used.values()), [])


def _filled(path: PathLike, rows: _Rows) -> Lines:
    lines, size = [], 0
    for number, cells in rows:
        if (size := size + len(cells) + 1) > _MAX_CELLS:
            raise LimitError(f"{path} has over {_MAX_CELLS:,} cells: save the sheet as CSV")
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            lines.append((number, cells))
    return lines


def _office(file: IO[bytes]) -> dict[str, _Rows]:
    import openpyxl

    def rows(name: str) -> _Rows:
        """A formula's result is read from a second pass, which starts only if there is one."""
        written[name].reset_dimensions()
        results: Iterator[tuple[int, Any]] | None = None
        for number, row in enumerate(written[name].iter_rows(), 1):
            values = [cell.value for cell in row]
            if any(cell.data_type == "f" for cell in row):
                results = results or enumerate(calculated(name), 1)
                found = next(cells for at, cells in results if at == number)
                values = [_result(cell, other) for cell, other in zip(row, found, strict=True)]
            yield (
                number,
                [_text(v, c.number_format or "") for v, c in zip(values, row, strict=True)],
            )

    def calculated(name: str) -> Iterator[Any]:
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            book[name].reset_dimensions()
            yield from book[name].iter_rows()

    written = openpyxl.load_workbook(file, read_only=True)
    return {sheet.title: rows(sheet.title) for sheet in written.worksheets}


def _result(written: Any, calculated: Any) -> object:
    """Programs write formulas without their results, which must not pass for empty cells."""
    is_missing = calculated.value is None and calculated.data_type == "n"
    return _UNCALCULATED if written.data_type == "f" and is_missing else calculated.value


def _open_document(file: IO[bytes]) -> dict[str, _Rows]:
    from odfdo import Document

    file.seek(0)
    tables = Document(io.BytesIO(file.read())).body.get_elements("descendant::table:table")
    return {
        str(table.get_attribute("table:name")): _repeated(
            table.get_elements("descendant::table:table-row")
        )
        for table in tables
    }


def _repeated(rows: Iterable[Any]) -> _Rows:
    """Equal rows and cells are stored once, and a million empty ones often end a sheet."""
    number = 1
    for row in rows:
        cells, blanks = list[str](), 0
        for cell in row.get_elements("table:table-cell | table:covered-table-cell"):
            text, times = _open_cell(cell), cell.repeated or 1
            if text:
                cells += [""] * min(blanks, 2**14) + [text] * min(times, 2**14)
            blanks = 0 if text else blanks + times
        times = row.repeated or 1
        yield from ((number + i, list(cells)) for i in range(times if cells else 0))
        number += times


def _open_cell(cell: Any) -> str:
    kind, shown = cell.type, str(cell.inner_text).strip()
    if kind in (None, "string"):
        return shown or (_UNCALCULATED if kind is None and cell.formula else "")
    value = cell.value
    number = float(value) if isinstance(value, Decimal) else value
    return _text(number, "%" if kind == "percentage" else shown if kind == "currency" else "")


def _text(value: object, style: str) -> str:
    """A percentage or a currency is only a cell's style, and is put back."""
    if isinstance(value, datetime.date):
        return value.strftime("%Y-%m-%d")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    # Quoted or escaped, a percent sign is only a label. In [$€-407], the $ is only a bracket.
    style = style.replace('"%"', "").replace("\\%", "").replace("[$", "")
    digits = Decimal(repr(value)) * (100 if "%" in style else 1)
    text = f"{digits.normalize():f}"
    # Three decimals could pass for a thousands separator.
    text += "0" * (len(text.partition(".")[2]) == 3)
    return "".join(sign for sign in SIGNS if sign in style) + text + "%" * ("%" in style)
