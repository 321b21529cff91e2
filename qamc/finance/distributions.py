"""A user's own distribution, from a file."""

from __future__ import annotations

import math
from decimal import Decimal

from qamc.errors import InputError
from qamc.files.headers import Column, Vocabulary
from qamc.files.sheets import Layout, Sheet, read_sheet
from qamc.files.text import PathLike
from qamc.files.totals import check_labels, settled, summaries
from qamc.models import Distribution

_VOCABULARY = Vocabulary(
    {
        "value": Column(("values", "sample", "samples", "price", "prices", "s", "x")),
        "probability": Column(
            ("probabilities", "prob", "p", "weight", "weights"), False, "fraction"
        ),
    },
    harmless=("index", "id", "path", "scenario"),
)
_ROUNDING_WARNED, _ROUNDING_REFUSED = 1e-4, 5e-3
"""How far rounded probabilities may sum from 1."""


def read_distribution(path: PathLike, rate: float, layout: Layout) -> tuple[Distribution, Sheet]:
    """A column `value`, with a column `probability` unless the values are samples."""
    sheet = read_sheet(path, _VOCABULARY, layout, header_optional=True)
    rows = sheet.rows
    check_labels(sheet, "value")
    values = [row.number("value") for row in rows]
    if "probability" not in sheet.places:
        sheet.warnings.extend(map(settled, summaries(sheet, "value")))
        return Distribution(values, rate=rate), sheet
    _check_weighted(sheet)
    probabilities = [row.number("probability", percent=True) for row in rows]
    for row, probability in zip(rows, probabilities, strict=True):
        if not 0 <= probability <= 1:
            raise row.error("probability", "must be between 0 and 1, or have a percent sign")
    total = math.fsum(probabilities)
    if abs(total - 1) <= min(_rounding(probabilities), _ROUNDING_REFUSED):
        probabilities = [probability / total for probability in probabilities]
        if abs(total - 1) > _ROUNDING_WARNED:
            sheet.warnings.append(
                f"{path}: the rounded probabilities are divided by their sum, {total:.6g}"
            )
    try:
        return Distribution(values, probabilities, rate), sheet
    except InputError as error:
        raise InputError(f"{path}, column probability: {error}") from None


def _check_weighted(sheet: Sheet) -> None:
    """A row whose probability is needed to make 1 is data, unless one was filled down beside it."""
    rows = sheet.rows
    is_even = len({row["probability"] for row in rows if row["probability"]}) == 1
    for each in summaries(sheet, "value", required=["probability"]):
        if is_even or not each.row["probability"]:
            sheet.warnings.append(settled(each))
        elif each.is_sure:
            sheet.warnings.append(each.warning())
    chances = [row.number("probability", percent=True) for row in rows]
    total = math.fsum(chances)
    for row, chance in (rows[-1], chances[-1]), (rows[0], chances[0]):
        if len(rows) > 2 and max(abs(chance - 1), abs(total - 2)) <= _ROUNDING_REFUSED:
            raise row.error(
                "probability",
                "is the sum of the other rows, so it is in a row of totals: remove it",
            )


def _rounding(numbers: list[float]) -> float:
    """The most that rounding them all to the same last place could have moved their sum."""
    place = min(int(Decimal(repr(number)).as_tuple().exponent) for number in numbers)
    return len(numbers) * 10.0**place / 2
