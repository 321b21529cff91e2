"""A credit portfolio, from a file."""

from __future__ import annotations

from qamc.errors import InputError
from qamc.files.headers import Column, Vocabulary
from qamc.files.sheets import Layout, Sheet, read_sheet
from qamc.files.text import PathLike
from qamc.files.totals import check_labels, settled, summaries
from qamc.models import Portfolio

_VOCABULARY = Vocabulary(
    {
        "exposure": Column(("exposures", "ead", "exposure at default")),
        "probability": Column(
            ("probabilities", "prob", "p", "pd", "default probability"), kind="fraction"
        ),
        "correlation": Column(("correlations", "rho", "asset correlation"), kind="fraction"),
        "lgd": Column(("loss given default",), False, "fraction"),
        "recovery": Column(("recovery rate",), False, "fraction"),
        "id": Column(("name?", "obligor?", "counterparty?"), False, "text"),
        "currency": Column(("ccy",), False, "text"),
    },
    harmless=("index", "rating", "grade", "sector", "country", "account", "expected loss"),
)


def read_portfolio(path: PathLike, layout: Layout) -> tuple[Portfolio, Sheet]:
    """The obligors in a file."""
    sheet = read_sheet(path, _VOCABULARY, layout)
    rows, obligors = sheet.rows, []
    if {"lgd", "recovery"} <= sheet.places.keys():
        raise InputError(f"{path} has both lgd and recovery, which say the same: remove one")
    fractions = [
        n for n, c in _VOCABULARY.columns.items() if c.kind == "fraction" and n in sheet.places
    ]
    check_labels(sheet, "exposure")
    sheet.warnings.extend(map(settled, summaries(sheet, "exposure", fractions, fractions)))
    for row in rows:
        if (exposure := row.number("exposure")) < 0:
            raise row.error("exposure", "cannot be negative")
        given = {"lgd": 1.0, "recovery": 0.0}
        for name in fractions:
            given[name] = row.number(name, percent=True)
            if not 0 <= given[name] <= 1:
                raise row.error(name, "must be between 0 and 1, or a percentage up to 100%")
        lost = exposure * given["lgd"] * (1 - given["recovery"])
        obligors.append((lost, given["probability"], given["correlation"]))
    return Portfolio(*zip(*obligors, strict=True)), sheet
