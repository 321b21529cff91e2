"""Stored rows whose prices a later version has corrected. They are kept, but not in silence."""

from __future__ import annotations

import json
from collections.abc import Mapping

from qamc.checks import as_keyword

_PATH_NAMES = {"asian-call", "asian-put", "barrier-call", "barrier-put", "cliquet", "cev", "basket"}
_PATH_OPTIONS = {"spots", "steps", "scheme", "form"}


def is_doubtful(row: Mapping[str, str]) -> bool:
    """Whether 1.0.0 priced it on paths, where its intervals left out the grid's error."""
    if row["qamc_version"] != "1.0.0" or (row["command"], row["status"]) != ("price", "ok"):
        return False
    options = json.loads(row["definition"])["options"]
    names = {as_keyword(options.get(option, "")) for option in ("payoff", "model")}
    return bool(names & _PATH_NAMES or options.keys() & _PATH_OPTIONS)


def doubts(count: int) -> tuple[str, ...]:
    """The warning for so many such rows, if there are any."""
    warning = (
        f"qamc 1.0.0 priced {count:,} of these tasks on paths, and may have been far from the "
        "model's price: to price them afresh, run the study with another --out"
    )
    return (warning,) if count else ()
