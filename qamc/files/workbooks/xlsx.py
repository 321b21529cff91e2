"""Office Open XML, transitional or strict: .xlsx, .xlsm and their templates.

It is read directly, since openpyxl's streaming reader sees no merges, hidden rows or strict files,
and needs a second pass for formulas' results.
"""

from __future__ import annotations

import posixpath
import re
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache, partial
from urllib.parse import unquote
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from qamc.files.workbooks.formulas import Results, result, spill, sums_up
from qamc.files.workbooks.grid import CONDITIONAL, EMPTY, Area, Cell, Grid, Tab, column_at
from qamc.files.workbooks.merges import erase_covered
from qamc.files.workbooks.parts import Part, attributes, events, is_true, local, namespace, tree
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

_BUILT_IN = {
    **dict.fromkeys((5, 6, 7, 8, 42, 44), "$0"),
    **dict.fromkeys((9, 10, 67, 68), "0%"),
    **dict.fromkeys((*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys((*range(71, 75), 77, 81), "yyyy-mm-dd"),
    **dict.fromkeys((*range(18, 22), *range(32, 36), 45, 47, 75, 76, 78, 80), "h:mm"),
    **dict.fromkeys((46, 79), "[h]:mm:ss"),
    16: "d-mmm",
}
"""The formats that a file names only by number, as far as they change a value's meaning."""
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_LEAST_HEIGHT, _LEAST_WIDTH = 2, 0.5
"""In points and in characters. Any less shows nothing."""

_Runs = tuple[tuple[str, bool | None, bool], ...]
"""As `TextRun`, but one with no font of its own is struck through if its cell is."""


@dataclass(frozen=True)
class _XlsxBook:
    """What its sheets share."""

    strings: list[_Runs]
    styles: dict[str, Style]
    significant_rules: set[str]
    """The conditional styles that change a number's format, or strike it through."""
    epoch: datetime
    results: Results


def tabs(archive: ZipFile) -> list[Tab]:
    members = {name.casefold().replace("\\", "/"): name for name in archive.namelist()}

    def part(name: str) -> Part:
        return partial(archive.open, members.get(name.casefold(), name))

    def links(source: str) -> dict[str, str]:
        """The parts that one refers to, both by id and by type."""
        folder, name = posixpath.split(source)
        return {
            key: posixpath.normpath(
                posixpath.join("/", folder, unquote(link.attrib["Target"]))
            ).lstrip("/")
            for link in tree(part(posixpath.join(folder, "_rels", f"{name}.rels")))
            for key in (link.attrib["Id"], link.attrib["Type"].rpartition("/")[2])
        }

    main = links("")["officeDocument"]
    workbook, linked = tree(part(main)), links(main)
    styles = tree(part(linked["styles"])) if "styles" in linked else Element("styles")
    book = _XlsxBook(
        _strings(part(linked["sharedStrings"])) if "sharedStrings" in linked else [],
        _styles(styles),
        {
            str(place)
            for place, style in enumerate(styles.iterfind("{*}dxfs/{*}dxf"))
            if style.find("{*}numFmt") is not None or _is_struck(style.find("{*}font"))
        },
        datetime(1904, 1, 1) if is_true(_of(workbook, "workbookPr").get("date1904")) else EPOCH,
        _results(_of(workbook, "calcPr")),
    )
    return [
        Tab(
            sheet.attrib["name"],
            sheet.get("state", "visible") != "visible",
            partial(_grid, part(linked[attributes(sheet)["id"]]), book),
        )
        for sheet in workbook.iterfind("{*}sheets/{*}sheet")
    ]


def _of(parent: Element, child: str) -> dict[str, str]:
    found = parent.find("{*}" + child)
    return {} if found is None else found.attrib


def _results(settings: dict[str, str]) -> Results:
    if is_true(settings.get("fullCalcOnLoad")):
        return Results.SUPPLIED
    is_manual = settings.get("calcMode") == "manual"
    is_whole = is_true(settings.get("calcCompleted", "1"))
    return Results.MANUAL if is_manual or not is_whole else Results.CURRENT


def _styles(root: Element) -> dict[str, Style]:
    codes = _BUILT_IN | {
        int(each.attrib["numFmtId"]): each.get("formatCode", "")
        for each in root.iterfind("{*}numFmts/{*}numFmt")
    }
    fonts = root.findall("{*}fonts/*")
    struck = {str(place) for place, font in enumerate(fonts) if _is_struck(font)}
    white = {str(place) for place, font in enumerate(fonts) if _is_white(_of(font, "color"))}
    return {
        str(place): Style(
            codes.get(int(each.get("numFmtId", 0)), ""),
            is_struck=each.get("fontId") in struck,
            is_white=each.get("fontId") in white and each.get("fillId", "0") == "0",
        )
        for place, each in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    }


def _is_white(colour: dict[str, str]) -> bool:
    """A theme's first colour is its background."""
    is_background = colour.get("theme") == "0" and not float(colour.get("tint", 0))
    return is_background or colour.get("rgb", "").upper().endswith("FFFFFF")


def _is_struck(font: Element | None) -> bool:
    strike = None if font is None else font.find("{*}strike")
    return strike is not None and is_true(strike.get("val", "1"))


def _strings(part: Part) -> list[_Runs]:
    strings, tag = [], namespace(part) + "si"
    for _, element in events(part, "end"):
        if element.tag == tag:
            strings.append(_runs(element))
            element.clear()
    return strings


def _runs(string: Element) -> _Runs:
    """Its other children are phonetic guides, which are not part of the text."""
    runs: list[tuple[str, bool | None, bool]] = []
    for child in string:
        if (tag := local(child.tag)) == "t":
            runs.append((child.text or "", None, False))
        elif tag == "r":
            font = child.find("{*}rPr")
            is_raised = _of(child, "rPr/{*}vertAlign").get("val") == "superscript"
            is_struck = None if font is None else _is_struck(font)
            runs.append((child.findtext("{*}t", ""), is_struck, is_raised))
    return tuple(runs)


@lru_cache(maxsize=4096)
def _text(runs: _Runs, style: Style) -> Cell:
    return text_cell(
        (
            TextRun(
                _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text),
                bool(style.is_struck) if is_struck is None else is_struck,
                is_raised,
            )
            for text, is_struck, is_raised in runs
        ),
        style.code,
    )


def _grid(part: Part, book: _XlsxBook) -> Grid:
    grid, arrays, number, results = Grid(), list[Area](), 0, book.results
    space, summaries = namespace(part), set[str | None]()
    names = ("row", "col", "mergeCell", "cfRule", "sheetCalcPr")
    wanted = {space + name: name for name in names}
    formula_tag, value_tag = space + "f", space + "v"
    for _, element in events(part, "end"):
        if (tag := wanted.get(element.tag)) is None:
            continue
        if tag == "row":
            number, column = int(element.get("r", number + 1)), -1
            if _is_hidden(element, "ht", _LEAST_HEIGHT):
                grid.hidden_rows.add(number)
            for each in element:
                place = each.get("r")
                column = column_at(place.rstrip("0123456789")) if place else column + 1
                if not len(each):
                    continue
                style = book.styles.get(each.get("s", "0")) or Style()
                cell = _cell(each, each.findtext(value_tag), style, book)
                if cell and style.is_white:
                    cell = in_white(cell)
                if (formula := each.find(formula_tag)) is not None:
                    cell = result(cell, results)
                    # A formula that was filled across is written out only in its first cell.
                    group = formula.get("si")
                    if sums_up(formula.text or "", column) or (group and group in summaries):
                        cell = cell.but(is_summary=True)
                        summaries.add(group)
                    if formula.get("t") in ("array", "dataTable") and "ref" in formula.attrib:
                        arrays.append(_area(formula.attrib["ref"]))
                grid.put(number, column, cell or EMPTY)
            element.clear()
        elif tag == "col" and _is_hidden(element, "width", _LEAST_WIDTH):
            first, last = int(element.attrib["min"]), int(element.attrib["max"])
            grid.hidden_columns.append(range(first - 1, last))
        elif tag == "mergeCell":
            grid.merges.append(_area(element.attrib["ref"]))
        elif tag == "cfRule" and element.get("dxfId") in book.significant_rules:
            grid.warnings = [CONDITIONAL]
        elif tag == "sheetCalcPr" and is_true(element.get("fullCalcOnLoad")):
            # It comes after the cells.
            results = Results.SUPPLIED
            formulas = [place for place, remark in grid.remarks.items() if remark.is_formula]
            for row, column in formulas:
                grid.put(row, column, result(grid.get(row, column), results))
    for area in arrays:
        spill(grid, area, results)
    erase_covered(grid)
    return grid


def _cell(element: Element, stored: str | None, style: Style, book: _XlsxBook) -> Cell | None:
    """None if it holds no value, not even an empty text."""
    kind = element.get("t")
    if kind == "inlineStr" and (string := element.find("{*}is")) is not None:
        return _text(_runs(string), style)
    if kind in ("str", "inlineStr"):
        return None if stored is None else _text(((stored, None, False),), style)
    if not stored:
        return None
    if kind == "s":
        return _text(book.strings[int(stored)], style)
    if kind == "e":
        cell = error_cell(stored)
    elif kind == "b":
        cell = Cell(str(is_true(stored)).upper())
    elif kind == "d":
        cell = date_cell(stored, style.code)
    else:
        cell = number_cell(stored, style.code, book.epoch)
    return cell.but(is_struck=True) if style.is_struck else cell


def _is_hidden(element: Element, size: str, least: float) -> bool:
    return is_true(element.get("hidden")) or float(element.get(size, least)) < least


def _area(reference: str) -> Area:
    corners = re.findall(r"([A-Za-z]+)\$?(\d+)", reference)
    rows, columns = [int(row) for _, row in corners], [column_at(name) for name, _ in corners]
    return Area(range(min(rows), max(rows) + 1), range(min(columns), max(columns) + 1))
