"""OpenDocument spreadsheets, zipped or flat, read in one pass."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from xml.etree.ElementTree import Element

from qamc.files.currencies import SIGNS, are_one, code_of, split_currency
from qamc.files.workbooks.formats import section_for
from qamc.files.workbooks.formulas import Results, result, spill, sums_up
from qamc.files.workbooks.grid import CONDITIONAL, DETAIL, EMPTY, Area, Cell, Grid, Tab
from qamc.files.workbooks.looks import resembles_a_number
from qamc.files.workbooks.merges import erase_covered
from qamc.files.workbooks.ods_styles import Styles
from qamc.files.workbooks.parts import Part, attributes, events, is_true, local
from qamc.files.workbooks.values import (
    EPOCH,
    Style,
    TextRun,
    date_cell,
    error_cell,
    in_white,
    number_cell,
    text_cell,
)

PARTS = ("meta.xml", "settings.xml", "styles.xml", "content.xml")
"""In the order that a flat file has them, in which each needs only those before it."""
_OFFICE, _TABLE, _TEXT, _DRAWING, _META, _CONFIG = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "drawing", "meta", "config")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_CELL, _COVERED, _PARAGRAPH = _TABLE + "table-cell", _TABLE + "covered-table-cell", _TEXT + "p"
_ASIDE = {_DRAWING + "frame", _TABLE + "dde-links"}
"""A chart or a link has tables and styles of its own."""
_GROUPS = {_TABLE + "table-row-group", _TABLE + "table-column-group"}
_CALCULATORS = re.compile(r"office|collabora|gnumeric|calligra|kspread", re.IGNORECASE)
_ERROR = re.compile(r"#[A-Z][A-Z/0]*[!?]|#N/A|Err:\d+")
_DURATION = re.compile(r"(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_MAX_COLUMNS, _MAX_SPACES = 2**14, 100


@dataclass
class _OdsBook:
    """What has been read so far that its sheets share."""

    styles: Styles = field(default_factory=Styles)
    epoch: datetime = EPOCH
    results: Results = Results.SUPPLIED


def tabs(parts: Iterable[Part]) -> list[Tab]:
    book, found, size = _OdsBook(), [], 0
    stream = _own(chain.from_iterable(events(part, "start", "end") for part in parts))
    for event, element in stream:
        tag = element.tag
        if event == "start":
            if tag == _TABLE + "table":
                own = attributes(element)
                is_hidden = book.styles.get("table", own.get("style-name")).is_hidden
                # All are held at once, so they share one limit.
                grid = _grid(stream, book, Grid(size=size))
                size = grid.size
                found.append(_tab(own.get("name", ""), is_hidden, grid))
        elif tag in (_OFFICE + "styles", _OFFICE + "automatic-styles"):
            book.styles.add(element)
        elif tag == _META + "generator" and _CALCULATORS.search(element.text or ""):
            book.results = Results.CURRENT
        elif tag == _TABLE + "null-date":
            book.epoch = datetime.fromisoformat(attributes(element).get("date-value", f"{EPOCH}"))
        elif element.get(_CONFIG + "name") == "AutoCalculate" and element.text == "false":
            book.results = Results.MANUAL if book.results is Results.CURRENT else book.results
    return found


def _tab(name: str, is_hidden: bool, grid: Grid) -> Tab:
    return Tab(name, is_hidden, lambda: grid)


def _own(stream: Iterable[tuple[str, Element]]) -> Iterator[tuple[str, Element]]:
    depth = 0
    for item in stream:
        if item[1].tag in _ASIDE:
            depth += 1 if item[0] == "start" else -1
        elif not depth:
            yield item


def _grid(stream: Iterator[tuple[str, Element]], book: _OdsBook, grid: Grid) -> Grid:
    """From a table's start to its end."""
    number, columns, arrays, closed = 1, list[str | None](), list[Area](), 0
    for event, element in stream:
        if (tag := element.tag) in (_CELL, _PARAGRAPH):
            continue
        if tag in _GROUPS and element.get(_TABLE + "display") == "false":
            closed += 1 if event == "start" else -1
        if event == "start":
            continue
        if tag == _TABLE + "table-row":
            rows = range(number, number + int(element.get(_TABLE + "number-rows-repeated", 1)))
            _row(element, rows, columns, book, grid, arrays)
            if number in grid.rows and (closed or _is_hidden(element, book)):
                grid.hidden_rows.update(rows)
            number = rows.stop
            element.clear()
        elif tag == _TABLE + "table-column":
            times = int(element.get(_TABLE + "number-columns-repeated", 1))
            places = range(len(columns), min(len(columns) + times, _MAX_COLUMNS))
            columns += [element.get(_TABLE + "default-cell-style-name")] * len(places)
            if closed or _is_hidden(element, book):
                grid.hidden_columns.append(places)
        elif tag == _CALC + "condition":
            style = book.styles.get("table-cell", element.get(_CALC + "apply-style-name"))
            if style.code or style.is_struck:
                grid.warnings = [CONDITIONAL]
        elif tag == _TABLE + "table":
            break
    for area in arrays:
        spill(grid, area, book.results)
    erase_covered(grid)
    return grid


def _is_hidden(element: Element, book: _OdsBook) -> bool:
    style = book.styles.get(local(element.tag), element.get(_TABLE + "style-name"))
    return style.is_hidden or element.get(_TABLE + "visibility", "visible") != "visible"


def _row(
    row: Element,
    rows: range,
    columns: list[str | None],
    book: _OdsBook,
    grid: Grid,
    arrays: list[Area],
) -> None:
    """Equal rows and cells are stored once, and a million empty ones often end a sheet."""
    stop, usual = 0, row.get(_TABLE + "default-cell-style-name")
    for element in row:
        if element.tag not in (_CELL, _COVERED):
            continue
        own = attributes(element)
        start, stop = stop, stop + int(own.get("number-columns-repeated", 1))
        if element.tag == _COVERED or not (len(element) or "value-type" in own or "formula" in own):
            continue
        for column in range(start, min(stop, _MAX_COLUMNS)):
            name = own.get("style-name") or usual
            name = name or (columns[column] if column < len(columns) else None)
            style = book.styles.get("table-cell", name)
            if (cell := _cell(element, own, style, book)) and style.is_white:
                cell = in_white(cell)
            cell = result(cell, book.results) if "formula" in own else cell or EMPTY
            if "formula" in own and sums_up(own["formula"], column):
                cell = cell.but(is_summary=True)
            grid.spend(not cell.text)
            for number in rows if cell.text else ():
                grid.put(number, column, cell)
                if "number-rows-spanned" in own or "number-columns-spanned" in own:
                    grid.spend(DETAIL)
                    grid.merges.append(_area(own, "number", number, column))
                if "number-matrix-rows-spanned" in own:
                    grid.spend(DETAIL)
                    arrays.append(_area(own, "number-matrix", number, column))


def _area(own: dict[str, str], prefix: str, row: int, column: int) -> Area:
    height, width = (max(int(own.get(f"{prefix}-{n}-spanned", 1)), 1) for n in ("rows", "columns"))
    return Area(range(row, row + height), range(column, column + width))


def _cell(element: Element, own: dict[str, str], style: Style, book: _OdsBook) -> Cell | None:
    """None if it holds no value, not even an empty text."""
    kind = element.get(_OFFICE + "value-type")
    if "formula" in own or own.get("value-type") == "error":
        shown = _shown(element, style, book).text
        if element.get(_CALC + "value-type") == "error" or _ERROR.fullmatch(shown):
            return error_cell(shown)
        if shown in ("TRUE", "FALSE"):
            return _shown(element, style, book)
    if kind in ("float", "percentage", "currency") and own.get("value"):
        code = style.code or "0%" * (kind == "percentage")
        cell = number_cell(own["value"], code, book.epoch)
        if kind == "currency":
            cell = _in_currency(
                cell, code_of(own.get("currency", "")), _shown(element, style, book).text
            )
    elif kind == "date" and "date-value" in own:
        cell = date_cell(own["date-value"], style.code)
        if not style.code and resembles_a_number(shown := _shown(element, style, book).text):
            cell = cell.but(look=shown)
    elif kind == "time" and (match := _DURATION.fullmatch(own.get("time-value", ""))):
        parts = zip(match.groups("0")[1:], (1, 24, 1440, 86400), strict=True)
        days = sum(float(count) / per_day for count, per_day in parts) * (-1 if match[1] else 1)
        is_timed = section_for(style.code, days)[0].kind in ("time", "duration")
        usual = "h:mm" if style.code or 0 <= days < 1 else "[h]:mm"
        cell = number_cell(repr(days), style.code if is_timed else usual, book.epoch)
    elif kind == "boolean" and "boolean-value" in own:
        cell = Cell(str(is_true(own["boolean-value"].lower())).upper())
    elif kind == "string" and "string-value" in own:
        return text_cell([TextRun(own["string-value"], bool(style.is_struck))], style.code)
    else:
        return None if element.find(_PARAGRAPH) is None else _shown(element, style, book)
    return cell.but(is_struck=True) if style.is_struck else cell


def _in_currency(cell: Cell, code: str, shown: str) -> Cell:
    """A cell names its currency, whether or not its style shows one."""
    seen = cell.remark.currency or code_of(split_currency(shown)[0])
    if seen and seen in SIGNS and seen not in cell.text:
        cell = Cell(seen + cell.text, cell.remark)
    # LibreOffice writes the bare sign here if it knows no code for it.
    likely = code if len(code) > 2 else cell.remark.likely_currency
    if seen and are_one({seen, likely or seen}):
        return cell.but(currency=seen, likely_currency=likely)
    return cell.but(currency=code or seen)


def _shown(cell: Element, style: Style, book: _OdsBook) -> Cell:
    """Only its own paragraphs: a comment or a drawing has others."""
    font, runs = TextRun("", bool(style.is_struck)), []
    for paragraph in cell.findall(_PARAGRAPH):
        runs += [*_runs(paragraph, font, book.styles), font._replace(text="\n")]
    return text_cell(runs)


def _runs(element: Element, font: TextRun, styles: Styles) -> Iterator[TextRun]:
    if element.tag == _TEXT + "span":
        style = styles.get("text", element.get(_TEXT + "style-name"))
        is_struck = font.is_struck if style.is_struck is None else style.is_struck
        font = TextRun("", is_struck, style.is_raised)
    yield TextRun(element.text or "", *font[1:])
    for child in element:
        if (tag := local(child.tag)) == "s":
            yield TextRun(" " * min(int(child.get(_TEXT + "c", 1)), _MAX_SPACES), *font[1:])
        elif tag in ("tab", "line-break"):
            yield TextRun("\t" if tag == "tab" else "\n", *font[1:])
        elif child.tag.startswith(_TEXT) and tag not in ("note", "ruby-text"):
            yield from _runs(child, font, styles)
        yield TextRun(child.tail or "", *font[1:])
