"""From options to what is priced: a request for one contract, or a book of trades."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from typing import Any

from qamc import checks, progress
from qamc.books.columns import BOOK
from qamc.books.reading import Defaults, read_trades
from qamc.books.trades import Trade
from qamc.contracts import CONTRACTS, EARLY_EXERCISE, CreditLoss, Expression, has_early_exercise
from qamc.contracts.base import Contract
from qamc.contracts.paths import PathContract, check_maturity
from qamc.errors import InputError, NoEffectError
from qamc.files.sheets import Layout, Sheet, read_sheet
from qamc.finance.distributions import read_distribution
from qamc.finance.portfolios import read_portfolio
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.finance.slips import left_at_one
from qamc.models import MODELS, Model
from qamc.options.declared import ProblemOptions, declared
from qamc.options.readers import keyword
from qamc.options.settings import Settings


def read_subject(
    problem: Problem | None, settings: Settings, *, tails: bool = False
) -> Problem | Request:
    """The problem given, or else the request that the options describe."""
    if isinstance(problem, Problem):
        if needless := settings.given.keys() & declared(ProblemOptions).keys():
            raise NoEffectError(min(needless), "on a Problem that is already built")
        return problem
    if problem is not None:
        raise InputError(
            f"expected a Problem, not a {type(problem).__name__}: make one with qamc.build_problem"
        )
    model: Model
    contract: Contract
    sheet: Sheet | None
    if settings["portfolio"] is not None:
        (model, sheet), contract = (
            read_portfolio(settings["portfolio"], _layout(settings)),
            CreditLoss(),
        )
        if "distribution" in settings.given:
            raise NoEffectError("distribution", "with a portfolio")
    else:
        model, sheet = _model(settings)
        contract = _contract(settings)
    # A lookback with no strike has a floating one.
    defaults = {n for n in settings.defaulted() if getattr(model, n, getattr(contract, n, None))}
    notes = [*left_at_one(model, defaults), *(sheet.warnings if sheet else ())]
    fixed = {"model": model, "contract": contract, "tails": tails, "notes": tuple(notes)}
    return settings.build(Request, "a problem", **fixed, columns=sheet and sheet.echo)


def read_book(book: object, settings: Settings) -> tuple[list[Trade], list[str], Sheet | None]:
    """(trades, warnings, the table that they were read from)."""
    if isinstance(book, str | os.PathLike):
        progress.report(f"reading {book}")
        rate = settings["rate"] if "rate" in settings.given else None
        sheet = read_sheet(book, BOOK, _layout(settings))
        defaults = Defaults(settings["as_of"], settings["date_order"], rate)
        return *read_trades(sheet, defaults), sheet
    trades = list(book) if isinstance(book, Iterable) else []
    if not trades or not all(isinstance(trade, Trade) for trade in trades):
        raise InputError("a book is a CSV file or a workbook, or one or more qamc.Trade")
    return trades, [], None


def _layout(settings: Settings) -> Layout:
    return Layout(settings["sheet"], settings["column"] or {})


def _model(settings: Settings) -> tuple[Model, Sheet | None]:
    if settings["distribution"] is not None:
        return read_distribution(settings["distribution"], settings["rate"], _layout(settings))
    name = settings["model"] or ("basket" if "spots" in settings.given else "black-scholes")
    checks.one_of("model", name, MODELS)
    for option in getattr(MODELS[name], "required", ()):
        if option not in settings.given:
            raise InputError(f"--model {name} needs {checks.flag(option)}")
    return settings.build(MODELS[name], f"--model {name}"), None


def _contract(settings: Settings) -> Contract:
    text = settings["payoff"]
    name = keyword("payoff", text)
    if re.fullmatch(r"[a-z-]*", name) and not re.fullmatch(r"[s-]+", name):
        if has_early_exercise(name):
            raise InputError(f"--payoff {name} cannot be priced, as {EARLY_EXERCISE}")
        checks.one_of("payoff", name, CONTRACTS)
        return settings.build(CONTRACTS[name], f"--payoff {name}", **_schedule(settings, name))
    return settings.build(Expression, "a formula", text=text)


def _schedule(settings: Settings, payoff: str) -> dict[str, Any]:
    """What --times says of the dates and the maturity, in place of their defaults."""
    if "times" not in settings.given or not issubclass(CONTRACTS[payoff], PathContract):
        return {}
    if "maturity" in settings.given:
        check_maturity(settings["maturity"], settings["times"])
    return {} if "dates" in settings.given else {"dates": len(settings["times"])}
