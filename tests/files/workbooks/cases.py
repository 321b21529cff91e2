"""Sheets that show something other than they store, and what each must be read as.

`python -m tests.files.workbooks.cases` has LibreOffice write its copies of them again.
"""

import datetime
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import openpyxl
import xlsxwriter

from tests.support.desk_files import CALLS, HEADER, black

SAVED = Path(__file__).with_name("libreoffice")
CALL = dict(zip(HEADER.split(","), ("call", 105, 100, 0.03, 0.2, 0.5, 10), strict=True))
PUT = CALL | {"payoff": "put", "strike": 95}
PUTS = 10 * black("Put", 95, 0.5)
MAY, TO_MAY = datetime.date(2027, 5, 2), 10 * black("Call", 105, 182 / 365)
STRUCK = {"font_strikeout": True}


@dataclass(frozen=True)
class Case:
    """A cell is a value, or a value and its format. `after` is a worksheet's method calls."""

    rows: list
    price: float | None = CALLS
    words: str | None = None
    """In its one warning, or in its refusal if it has no price."""
    after: list = field(default_factory=list)
    top: int = 0


def headed(row, **headers):
    return {headers.get(name, name): cell for name, cell in row.items()}


def call(price=CALLS, words=None, header=None, **cells):
    return Case(
        [headed(CALL | cells, **dict.fromkeys(cells, header) if header else {})], price, words
    )


def two(one, other, words, **cells):
    rows = [CALL | {"strike": (105, one)} | cells, PUT | {"strike": (95, other)} | cells]
    return Case(rows, None if words else CALLS + PUTS, words)


def merged(area, value):
    return "merge_range", area, value, {}


def struck(row):
    return {name: (value, STRUCK) for name, value in row.items()}


def dated(code, words, price=None, day=MAY):
    """A maturity that is stored as a date."""
    return call(price, words, maturity=(day, code), as_of="2026-11-01")


def summed(formula):
    """Its value, 20, could be a third trade's by chance."""
    rows = [CALL, PUT, CALL | {"strike": 100}]
    words = "row 4, column quantity.*formula that sums up"
    return Case(rows, None, words, [("write_formula", "G4", formula, None, 20)])


CASES = {
    "day.month": dated("d.m", "row 2, column maturity.*shows as the number 2.5:"),
    "escaped day.month": dated("dd\\.mm", "shows as the number 02.05:"),
    "month,day": dated('[$-407]m","d', "shows as the number 5,2:"),
    "month.year": dated("m.yy", "shows as the number 5.27:"),
    "day alone": dated('d" days"', "shows as the number 2 days:"),
    "number as day.month": dated("d.m", "shows as the number", day=2.5),
    "hours.minutes": dated("[h].mm", "shows as the number 2.30:", day=2.5 / 24),
    "day.month.": dated("d.m.", "read as a date, and shows as '2.5.'", TO_MAY),
    "whole date": dated("d.m.yy", None, TO_MAY),
    "named month": dated("d-mmm", None, TO_MAY),
    "month and day": dated("m/d", None, TO_MAY),
    "date among years": Case(
        [dated("dd. mmm", None).rows[0], CALL],
        TO_MAY + CALLS,
        "row 2, column maturity.*shows as '02. May'. If it was typed as a number",
    ),
    "today as day.month": call(
        TO_MAY, maturity="2027-05-02", as_of=(datetime.date(2026, 11, 1), "d.m")
    ),
    "strike as day.month": call(None, "column strike.*the number 2.5", strike=(MAY, "d.m")),
    "grouped list": call(strike="100%", initial=(105, "#,##0.00")),
    "sum": summed("=SUM(G2:G3)"),
    "subtotal": summed("=ROUND(SUBTOTAL(9,$G$2:$G$3),2)"),
    "quoted percent": call(10 * black("Call", 105, 0.5, rate=0.005), rate=(0.5, '0.00"%"')),
    "escaped percent": call(rate=(3, "0.0\\%")),
    "filled percent": call(rate=(3, "0.0*%"), header="rate (%)"),
    "spaced percent": call(rate=(3, '0.0" %"'), header="rate (%)"),
    "padded percent": call(rate=(3, "0.00_%"), header="rate (%)"),
    "real percent": call(rate=(0.03, "0.00%"), header="rate (%)"),
    "other section's percent": call(rate=(0.03, "0.00;-0.00%")),
    "basis points": call(rate=(300, '0" bp"'), header="rate (%)"),
    "per mille": call(rate=(30, '0"‰"')),
    "yearly": call(rate=(0.03, '0.0%" p.a."')),
    "days": call(10 * black("Call", 105, 9 / 365), maturity=(9, '0" days"')),
    "months": call(maturity=(6, '0"M"'), header="maturity (days)"),
    "duration": call(10 * black("Call", 105, 1.5 / 365), maturity=(1.5, "[h]:mm")),
    "literal thousands": call(quantity=(0.01, '0.00"k"')),
    "scaled thousands": call(quantity=(10, '0.00,"k"')),
    "scaled millions": call(quantity=(10, '0.00000,,"M"'), header="quantity (000s)"),
    "scaled as headed": call(quantity=(10, "0.00,"), header="quantity (000s)"),
    "scaled in silence": call(None, "row 2, column quantity.*1,000 times", quantity=(10, "0.00,")),
    "unmet condition": call(quantity=(10, '[>=1000]0.0,"k";0')),
    "foreign unit": call(None, "column rate.*'days'.*no unit", rate=(0.03, '0.00" days"')),
    "unknown label": call(CALLS, "column quantity.*'bbl'.*not known", quantity=(10, '0" bbl"')),
    "rounded": call(volatility=(0.2, "0"), strike=(105, "0.00E+00"), maturity=(0.5, "# ?/?")),
    "number as text": call(strike=(105, "@"), spot=("100", "@")),
    "accounting": call(
        -CALLS,
        quantity=(-10, "#,##0_);(#,##0)"),
        dividend=(0, '0.0%;-0.0%;"-"'),
        strike=(105, '_($* #,##0.00_);_($* (#,##0.00);_($* "-"??_);_(@_)'),
    ),
    "red": call(-CALLS, quantity=(-10, "0;[Red]0")),
    "added minus": call(None, "column quantity.*shown as negative", quantity=(10, "-0")),
    "dropped minus": call(None, "column quantity.*shown as positive", quantity=(-10, "0;0")),
    "words": call(-CALLS, side=(-1, '"Buy";"Sell"')),
    "concealed": call(CALLS, "column quantity.*hidden by its number format", quantity=(10, ";;;")),
    "white": call(CALLS, "column spot.*white on white", spot=(100, {"font_color": "white"})),
    "white on blue": call(spot=(100, {"font_color": "white", "bg_color": "blue"})),
    "strike in millions": call(strike=(105, '0.000000,,"m"')),
    "boolean": call(None, "column quantity: 'TRUE' is not a number", quantity=True),
    "two lines": call(None, "column strike.*not a number", strike="100\n105"),
    "codes": two("[$USD] 0", "[$JPY] 0", "currencies JPY and USD"),
    "quoted code": two('"CHF" 0', "[$€-407] 0", "currencies CHF and (€|EUR)"),
    "dollars": two("[$$-409]0", "[$$-1009]0", "currencies CAD and USD"),
    "yen and yuan": two("[$¥-411]0", "[$¥-804]0", "currencies CNY and JPY"),
    "crowns": two("0 [$kr-41D]", "0 [$kr-414]", "currencies NOK and SEK"),
    "rupees": two("[$₹-4009]0", "[$£-809]0", "currencies (INR and £|GBP and INR)"),
    "one currency": two("[$USD] 0", "[$$-409]0", None),
    "named dollars": two("[$$-409]0", "[$$-409]0", None, currency="CAD"),
    "converted": two("[$USD] 0", "[$JPY] 0", None, conversion=1),
    "merged side": Case(
        [CALL | {"side": None}, PUT], -CALLS - PUTS, after=[merged("H2:H3", "Sell")]
    ),
    "merged quantity": Case(
        [CALL, PUT], CALLS + PUTS, "column quantity.*each one's", [merged("G2:G3", 10)]
    ),
    "merged across": Case(
        [CALL], 10 * black("Call", 100, 0.5), "across strike and spot", [merged("B2:C2", 100)]
    ),
    "covered": Case([CALL, PUT], CALLS + PUTS, after=[merged("C2:C3", 100), ("write", "C3", 500)]),
    "tall row": Case(
        [CALL | {"notes": "one"}, {"notes": "two"}],
        after=[merged(f"{c}2:{c}3", v) for c, v in zip("ABCDEFG", CALL.values(), strict=True)],
    ),
    "merged headers": Case(
        [CALL],
        after=[
            merged("A1:G1", "Desk 4"),
            merged("A2:A3", "payoff"),
            merged("B2:F2", "Terms"),
            merged("G2:G3", "quantity"),
        ],
        top=2,
    ),
    "comment": Case([CALL], after=[("write_comment", cell, "12") for cell in ("A1", "A2", "B2")]),
    "hidden row": Case(
        [CALL, PUT],
        CALLS + PUTS,
        "row 3 is hidden",
        [("set_row", 2, None, None, {"hidden": True, "level": 1})],
    ),
    "flat row": Case([CALL, PUT], CALLS + PUTS, "row 2 is hidden", [("set_row", 1, 0.5)]),
    "hidden column": Case(
        [CALL], CALLS, "'rate' is hidden", [("set_column", 3, 3, 9, None, {"hidden": True})]
    ),
    "hidden notes": Case(
        [CALL | {"notes": "a"}], after=[("set_column", 7, 7, 9, None, {"hidden": True})]
    ),
    "struck row": Case([CALL, struck(PUT)], CALLS, "row 3 is struck through, and left out"),
    "struck cell": call(None, "row 2, column strike.*struck through", strike=(105, STRUCK)),
    "struck word": Case(
        [CALL],
        CALLS,
        "'call' is read for 'put call'",
        [("write_rich_string", "A2", STRUCK, "put", " call")],
    ),
    "footnote": Case(
        [CALL],
        None,
        r"'105\^1' is not a number",
        [("write_rich_string", "B2", "105", {"font_script": 1}, "1")],
    ),
}
MOMENTS = {
    "2026-12-18": (datetime.date(2026, 12, 18), "d-mmm-yy"),
    "2026-12-18 16:00:00": (datetime.datetime(2026, 12, 18, 16), "yyyy-mm-dd hh:mm"),
    "09:30:00": (datetime.time(9, 30), "h:mm AM/PM"),
}


def write(path, cases, **options):
    with xlsxwriter.Workbook(path, options) as book:
        for name, case in cases.items():
            _fill(book, book.add_worksheet(name), case)
    return path


def _fill(book, sheet, case):
    header = list(case.rows[0])
    sheet.write_row(case.top, 0, header)
    for number, row in enumerate(case.rows, case.top + 1):
        for name, cell in row.items():
            value, style = cell if isinstance(cell, tuple) else (cell, {})
            style = {"num_format": style} if isinstance(style, str) else style
            sheet.write(number, header.index(name), value, book.add_format(style))
    for method, *given in case.after:
        if method in ("merge_range", "write_rich_string"):
            given = [book.add_format(each) if isinstance(each, dict) else each for each in given]
        getattr(sheet, method)(*given)


def write_moments(path):
    """In the date system of 1904."""
    return write(path, {"Dates": Case([{"at": cell} for cell in MOMENTS.values()])}, date_1904=True)


def _write_formulas(path):
    """With no results, so that LibreOffice calculates them."""
    book = openpyxl.Workbook()
    book.active.title, book.active.sheet_state = "Old", "hidden"
    for name, cells in {
        "Calculated": {"strike": "=C2*1.05", "dividend": "=C2-C2", "side": '=IF(C2>0,"","Sell")'},
        "Number": {"dividend": "=1/0"},
        "Name": {"underlying": "=NA()"},
    }.items():
        sheet = book.create_sheet(name)
        sheet.append(list(CALL | cells))
        sheet.append(list((CALL | cells).values()))
    book.active = 1
    book.save(path)
    return path


def _save_with_libreoffice():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources = [
            write(folder / "cases.xlsx", CASES),
            write(folder / "zeros.xlsx", {"Book": call(strike="=C2*1.05")}),
            write_moments(folder / "moments.xlsx"),
            _write_formulas(folder / "formulas.xlsx"),
        ]
        office = ["soffice", f"-env:UserInstallation={folder.as_uri()}", "--headless"]
        for kind, paths in (("ods", sources), ("xlsx", sources), ("fods", sources[-1:])):
            subprocess.run([*office, "--convert-to", kind, "--outdir", SAVED, *paths], check=True)


if __name__ == "__main__":
    _save_with_libreoffice()
