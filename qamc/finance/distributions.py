"""A user's own distribution, from a file."""

from __future__ import annotations

from qamc.errors import InputError
from qamc.files.sheets import Column, read_sheet
from qamc.files.text import PathLike
from qamc.models import Distribution

_COLUMNS = {
    "value": Column(("values", "sample", "samples", "price", "prices", "s", "x")),
    "probability": Column(("probabilities", "prob", "p", "weight", "weights"), required=False),
}


def read_distribution(path: PathLike, rate: float) -> Distribution:
    """A column `value`, with a column `probability` unless the values are samples."""
    rows, unused = read_sheet(path, _COLUMNS, header_optional=True)
    values = [row.number("value") for row in rows]
    if "probability" not in rows[0].cells:
        if unused:
            # One of them may be the probabilities, and ignoring those would change the price.
            raise InputError(
                f"{unused[0]}. Name one 'probability', or remove them if these are samples"
            )
        return Distribution(values, rate=rate)
    probabilities = [row.number("probability", percent=True) for row in rows]
    for row, probability in zip(rows, probabilities, strict=True):
        if not 0 <= probability <= 1:
            raise row.error("probability", "must be between 0 and 1, or have a percent sign")
    try:
        return Distribution(values, probabilities, rate)
    except InputError as error:
        raise InputError(f"{path}, column probability: {error}") from None
