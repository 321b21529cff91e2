"""From a trade's terms, as flags or a book's row give them, to its contract."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qamc.contracts import Seasoned
from qamc.contracts.base import Contract, built_in_fields
from qamc.finance.kinds import built

HISTORY = ("past_fixings", "initial")
"""The terms that any path contract takes, whatever its fields."""


def contract_of(
    kind: type[Contract], terms: Mapping[str, Any], history: Mapping[str, Any]
) -> Contract:
    past, initial = history.get("past_fixings") or (), history.get("initial")
    if (calls := terms.get("call_dates")) and "call_dates" in built_in_fields(kind):
        # Call dates that cannot be of the dates that remain may be of all the dates.
        total = terms["dates"] + len(past)
        is_of_all = terms["dates"] % calls or (past and not terms["dates"])
        if is_of_all and total % calls == 0 and "call_every" not in terms:
            terms = {**terms, "call_dates": None, "call_every": int(total // calls)}
    contract = built(kind, terms)
    if not past and (initial is None or contract._dates_ is None):
        return contract
    return Seasoned(contract, past, initial)  # type: ignore[arg-type]
