"""A book's mistaken units: those that each of its trades would draw alone, once for each kind."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qamc.books.trades import Trade
from qamc.finance.plausibility import of_contract, of_maturity, of_model


def implausible_trades(trades: Sequence[Trade], *, is_read: bool) -> list[str]:
    """A maturity that was read from a file has had its unit checked already."""
    of_models: dict[int, list[str]] = {}
    kinds: dict[str, list[str]] = {}
    for trade in trades:
        model, contract = trade.model, trade.contract
        if id(model) not in of_models:
            of_models[id(model)] = list(of_model(model))
        timing = () if is_read else of_maturity(model, contract)
        for warning in (*of_models[id(model)], *of_contract(model, contract), *timing):
            kind = re.sub(r"-?\d[\d.e+-]*", "", warning)
            kinds.setdefault(kind, []).append(f"trade {trade.id}: {warning.replace('--', '')}")
    return [
        first + f" (and likewise {len(rest):,} more)" * bool(rest)
        for first, *rest in kinds.values()
    ]
