"""Reading a book of trades from a table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cache, lru_cache
from typing import Any

from qamc import progress
from qamc.books.cells import BLANKS, keyword, numbers, own_term, sole_dividend, term
from qamc.books.columns import BOOK, TERMS, own_columns
from qamc.books.lots import check_lots, check_totals
from qamc.books.times import Calendar
from qamc.books.trades import Trade
from qamc.contracts import CONTRACTS, EARLY_EXERCISE, Expression, has_early_exercise
from qamc.contracts.base import Contract, built_in_fields
from qamc.contracts.european import Forward
from qamc.errors import InputError
from qamc.files.sheets import Layout, Row, Sheet, read_sheet
from qamc.files.text import PathLike
from qamc.finance.kinds import built, is_required, own_terms
from qamc.finance.levels import absolute_terms
from qamc.finance.terms import HISTORY, contract_of
from qamc.lineage import is_built_in
from qamc.models import BlackScholes
from qamc.parts.kinds import Kinds

_SHORT_NAMES = {"c": "call", "p": "put", "ce": "call", "pe": "put", "fwd": "forward"}
_SHORT_NAMES |= {"binary-call": "digital-call", "binary-put": "digital-put"}
_SIDES = dict.fromkeys(("", "long", "l", "buy", "b", "bought", "bot", "bto", "buy to open"), 1)
_SIDES |= dict.fromkeys(("short", "s", "sell", "sold", "sld", "sto", "sell to open"), -1)
_SIDES |= dict.fromkeys(("sell short", "short sell", "write", "written"), -1)


@dataclass(frozen=True)
class Defaults:
    """What the user gives beside a book. The fields are the options of the same names, and
    the contracts and models that `plugin` makes known."""

    as_of: date | None = None
    date_order: str | None = None
    rate: float | None = None
    kinds: Kinds = field(default_factory=Kinds)


def read_trades(
    source: PathLike | Sheet, defaults: Defaults | None = None
) -> tuple[list[Trade], list[str]]:
    """Every trade in a file, and warnings about it."""
    sheet = source if isinstance(source, Sheet) else read_sheet(source, BOOK, Layout())
    reader, rows = _TradeReader(sheet, defaults or Defaults()), sheet.rows
    trades = _with_volatilities(
        [reader.trade(row) for row in progress.paced(rows, "reading the book", "split it")], rows
    )
    lots, totals = check_lots(sheet, trades), check_totals(sheet)
    warnings = [*sheet.warnings, *reader.warnings.values(), *reader.calendar.warnings.values()]
    warnings += [*(lots or totals), *_doubtful_sides(rows)]
    if repeated := [name for name, n in Counter(t.id for t in trades).items() if name and n > 1]:
        warnings.append(
            f"{sheet.path}: the id {repeated[0]!r} is used more than once; every row is priced"
        )
    return trades, warnings


class _TradeReader:
    """Turns rows into trades. It remembers the markets that it has met, for speed."""

    def __init__(self, sheet: Sheet, defaults: Defaults) -> None:
        self.warnings: dict[str, str] = {}
        self._defaults = defaults
        own = [name for name in own_columns(defaults.kinds) if name not in BOOK.harmless]
        self._terms = [name for name in (*TERMS, *own) if name in sheet.places]
        self.calendar = Calendar.of(sheet, defaults.as_of, defaults.date_order)
        # Most rows repeat a few markets, which need checking only once.
        self._market = lru_cache(maxsize=256)(lambda kind, **terms: built(kind, terms))
        if defaults.rate is not None and "rate" in sheet.places:
            raise InputError(f"--rate is for a book without rates, and {sheet.path} has them")

    def trade(self, row: Row) -> Trade:
        kinds = self._defaults.kinds
        kind = _contract_kind(row, kinds)
        model_kind = _model_kind(row, kind, kinds)
        given = self._given(row, kind)
        terms, market = (dict(self._arguments(row, each, given)) for each in (kind, model_kind))
        history = {
            name: term(row, name)
            for name in HISTORY
            if row[name].lower() not in BLANKS and name not in terms
        }
        used = {*terms, *market, *history, *["strike"] * ("strikes" in terms)}
        used |= {"dividends"} if "dividend" in given and "dividend" in used else set()
        for name in self._terms:
            if name not in used and row[name].lower() not in (*BLANKS, "0"):
                raise row.error(
                    name,
                    f"is not a term of {row['payoff']!r} or its model: clear it, or change those",
                )
        try:
            model = self._market(model_kind, **market)
            found, doubts = absolute_terms(terms | market | history, model, kind)
            if found.keys() & market.keys():
                model = model_kind(**_updated(market, found))
            contract = contract_of(kind, _updated(terms, found), _updated(history, found))
        except InputError as error:
            raise InputError(_located(row, error)) from None
        for name, doubt in doubts.items():
            self.warnings.setdefault(name, _located(row, doubt))
        if kinds.plugins:
            self.warnings |= {warning: warning for warning in kinds.warnings(kind, model_kind)}
        name = row["id"] if "id" in row.sheet.places else f"row {row.line}"
        return Trade(name, model, contract, _quantity(row), row["underlying"])

    def _given(self, row: Row, kind: type) -> dict[str, Any]:
        """The terms that do not come from a cell of their own name."""
        given: dict[str, Any] = {
            "maturity": self.calendar.years(row, "maturity"),
            "text": row["payoff"],
        }
        if self._defaults.rate is not None:
            given["rate"] = self._defaults.rate
        if kind is Forward and row["volatility"].lower() in BLANKS and not row["model"]:
            given["volatility"] = 0.0
        if ":" in row["dividends"] and not self._defaults.kinds.plugins:
            raise row.error("dividends", "is no yield: for cash, head the column cash_dividends")
        if row["dividends"] and (dividend := sole_dividend(row)) is not None:
            if row["dividend"].lower() not in BLANKS:
                raise row.error("dividends", "is given beside a dividend: clear one of them")
            given |= {"dividend": dividend, "dividends": None}
        if row["call_every"] and not row["call_dates"] and "call_every" in built_in_fields(kind):
            given["call_dates"] = None
        if row["times"] and not row["dates"]:
            given["dates"] = len(numbers(row, "times"))
        elif keyword(row["monitoring"]) == "continuous" and not row["dates"] and is_built_in(kind):
            given["dates"] = 1
        if "strikes" in _fields(kind) and row["strike"] and not row["strikes"]:
            given["strikes"] = numbers(row, "strike")
        return given

    def _arguments(self, row: Row, kind: type, given: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        own = _own_terms(kind)
        for name, is_needed in _fields(kind).items():
            if name in given:
                yield name, given[name]
            elif name in own and name in BOOK.columns.keys() - TERMS.keys():
                if is_needed:
                    raise row.error(
                        name, f"is the book's own column: rename {kind.__name__}'s term"
                    )
            elif not is_needed and row[name].lower() in BLANKS:
                continue
            elif name == "cash_dividends" and name not in own:
                yield name, self.calendar.payments(row, name)
            elif name == "bond_maturity":
                yield name, self.calendar.years(row, name)
            else:
                yield name, own_term(row, name, own[name]) if name in own else term(row, name)


def _updated(terms: dict[str, Any], found: dict[str, Any]) -> dict[str, Any]:
    return {name: found.get(name, value) for name, value in terms.items()}


def _located(row: Row, problem: object) -> str:
    """A message about options, as one about the columns of the same names."""
    message = re.sub(r"--(?=[a-z])", "column ", str(problem))
    return f"{row.sheet.path}, row {row.line}: {message}"


@cache
def _fields(kind: type) -> dict[str, bool]:
    """Whether each must be given. A book has none of the command's defaults."""
    return {each.name: is_required(each) for each in fields(kind) if each.init}


_own_terms = lru_cache(maxsize=256)(own_terms)


@lru_cache(maxsize=256)
def _payoff_name(text: str) -> str:
    name = re.sub(r"^(european|vanilla)-|-options?$", "", keyword(text))
    name = name[:-1] if name.endswith("s") and name[:-1] in CONTRACTS else name
    return _SHORT_NAMES.get(name, name)


def _contract_kind(row: Row, kinds: Kinds) -> type[Contract]:
    name, style = _payoff_name(row["payoff"]), keyword(row["style"])
    found = kinds.find("contracts", keyword(row["payoff"])) or kinds.find("contracts", name)
    if found and not is_built_in(found) and has_early_exercise(style) and style in name:
        return found
    if style in ("a", "am", "amer", "b") or (style and has_early_exercise(style)):
        raise row.error("style", f"cannot be priced, as {EARLY_EXERCISE}")
    if style not in (*BLANKS, "european", "e", "eu", "eur", "euro"):
        raise row.error("style", "must be European: name any other kind of contract as its payoff")
    if found:
        return found
    if not name:
        raise row.error("payoff", "is empty: fill it in, or remove the row if it is no trade")
    if has_early_exercise(name):
        raise row.error("payoff", f"cannot be priced, as {EARLY_EXERCISE}")
    if re.search(r"\bS\b", row["payoff"]) and re.search(r"[-+*/(]", row["payoff"]):
        return Expression
    names = ", ".join(kinds.names("contracts"))
    raise row.error(
        "payoff", f"is not a payoff: write a formula in S, or one of {names}; or give its --plugin"
    )


def _model_kind(row: Row, contract: type[Contract], kinds: Kinds) -> type:
    usual = "basket" if row["spots"] else "black-scholes"
    if contract._traits_.underlying == "rate":
        usual = "vasicek"
    if not (found := kinds.find("models", keyword(row["model"]) or usual)):
        raise row.error("model", f"is not a model: choose from {', '.join(kinds.names('models'))}")
    return found


def _quantity(row: Row) -> float:
    quantity, side = row.number("quantity"), row["side"].lower()
    if side not in _SIDES:
        raise row.error("side", "must be long, short, buy or sell, or their first letters")
    if side and quantity < 0:
        if _SIDES[side] > 0:
            raise row.error(
                "quantity", f"is negative, but its side is {row['side']!r}: correct one of them"
            )
        quantity = -quantity
    for name in ("multiplier", "conversion"):
        if name in row.sheet.places:
            if (factor := row.number(name)) <= 0:
                raise row.error(name, "must be greater than 0")
            quantity *= factor
    return _SIDES[side] * quantity


def _doubtful_sides(rows: Sequence[Row]) -> Iterator[str]:
    """Where some short rows have no minus sign, a row's sign alone does not show its side."""
    shorts = (row for row in rows if _SIDES[row["side"].lower()] < 0)
    by_sign = {row.number("quantity") < 0: row for row in shorts if row.number("quantity")}
    if len(by_sign) == 2:
        doubt = "is read as short, though other short rows have no minus sign: does it reverse one?"
        yield str(by_sign[True].error("quantity", doubt))
    blank = (row for row in rows if not row["side"] and row.number("quantity") > 0)
    if False in by_sign and (row := next(blank, None)):
        yield str(row.error("side", "is empty, and is read as long: was it merged with another?"))


def _with_volatilities(trades: list[Trade], rows: Sequence[Row]) -> list[Trade]:
    """A forward's price needs no volatility, but to hedge its options it must move with them."""
    plain = [(i, t, t.model) for i, t in enumerate(trades) if isinstance(t.model, BlackScholes)]
    known = {(t.underlying, m.spot): m.volatility for _, t, m in plain if m.volatility}
    for i, trade, model in plain:
        if not model.volatility and rows[i]["volatility"].lower() in BLANKS:
            volatility = known.get((trade.underlying, model.spot), 0.0)
            trades[i] = replace(trade, model=replace(model, volatility=volatility))
    return trades
