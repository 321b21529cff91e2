"""Columns whose headers are not known: which can be left out, and which must be asked about."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qamc.errors import InputError
from qamc.files.currencies import currency_in
from qamc.files.delimited import Lines, column_of
from qamc.files.headers import IGNORE, Heading, lacking
from qamc.files.numbers import looks_numeric
from qamc.files.text import PathLike

_TERMS = re.compile(
    r"american?|amer|bermudan?|asian|barrier|digital|binary|lookback|knock.*|(up|down)\W.*|quanto"
    r"|sell|sold|short|buy|long|calls?|puts?|cancell?ed|closed|expired|exercised|void"
    r"|yes|no|true|false|[abcnpsy]"
)
"""Words that may change what a row is worth, in whatever column they stand."""


def unused_columns(
    path: PathLike, headings: Sequence[Heading], body: Lines, missing: Sequence[str]
) -> list[str]:
    """Refuse a column that could change the price. Of one that holds only names, warn."""
    unused = []
    for place, heading in enumerate(headings):
        cells = column_of(body, place) if heading.name is None else []
        if not heading.text or heading.text.startswith("Unnamed: "):
            if cells in ([str(i + start) for i in range(len(cells))] for start in (0, 1)):
                continue
        elif heading.name is not None:
            continue
        distinct = dict.fromkeys(cells)
        suspect = (c for c in distinct if looks_numeric(c) or _TERMS.fullmatch(c.casefold()))
        currencies = [cell for cell in distinct if currency_in(cell) == cell]
        if (example := next(suspect, currencies[1] if len(currencies) > 1 else None)) is not None:
            if missing:
                raise lacking(path, missing, [each.text for each in headings])
            name = heading.text or f"number {place + 1}"
            raise InputError(
                f"{path}: the column {name!r} is not known, and with cells such as {example!r} it "
                f"could change the price. Say what it is with --column '{heading.text}=MEANING', "
                f"or leave it out with --column '{heading.text}={IGNORE}'"
            )
        unused += [heading.text] * bool(heading.text)
    return (
        [f"{path}: these columns hold no numbers, and are not used: {', '.join(unused)}"]
        if unused
        else []
    )
