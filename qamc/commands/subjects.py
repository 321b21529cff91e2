"""From options to what is priced: a request for one contract, or a book of trades."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from qamc import checks, progress
from qamc.books.columns import vocabulary
from qamc.books.plausibility import implausible_trades
from qamc.books.reading import Defaults, read_trades
from qamc.books.trades import Trade
from qamc.contracts import (
    CONTRACTS,
    EARLY_EXERCISE,
    CreditLoss,
    Expression,
    has_early_exercise,
)
from qamc.contracts.base import Contract, built_in_fields
from qamc.contracts.paths import PathContract
from qamc.contracts.seasoned import Seasoned, terms_of
from qamc.errors import InputError, NoEffectError
from qamc.files.sheets import Layout, Sheet, read_sheet
from qamc.finance.distributions import read_distribution
from qamc.finance.kinds import is_required, own_terms
from qamc.finance.levels import OF_SPOT, absolute_terms, has_percent
from qamc.finance.plausibility import idle_initial
from qamc.finance.portfolios import read_portfolio
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.finance.terms import HISTORY, contract_of
from qamc.lineage import is_built_in
from qamc.models import MODELS, Model
from qamc.options.declared import ProblemOptions, declared
from qamc.options.readers import keyword
from qamc.options.settings import Settings
from qamc.values import UnstatedCount


def read_subject(
    problem: Problem | None, settings: Settings, *, tails: bool = False
) -> Problem | Request:
    """The problem given, or else the request that the options describe."""
    if isinstance(problem, Problem):
        # A plug-in may hold an estimator or a loader too.
        if needless := settings.given.keys() & declared(ProblemOptions).keys() - {"plugin"}:
            raise NoEffectError(min(needless), "on a Problem that is already built")
        return problem
    if problem is not None:
        raise InputError(
            f"expected a Problem, not a {type(problem).__name__}: make one with qamc.build_problem"
        )
    model: Model
    contract: Contract
    sheet: Sheet | None
    notes = list[str]()
    if settings["portfolio"] is not None:
        (model, sheet), contract = (
            read_portfolio(settings["portfolio"], _layout(settings)),
            CreditLoss(),
        )
        if "distribution" in settings.given:
            raise NoEffectError("distribution", "with a portfolio")
    else:
        has_shares = any(has_percent(v) for n, v in settings.given.items() if n != "initial")
        model, sheet, notes = _market(settings)
        contract = _contract(settings)
        notes += _shared_terms(settings, model, terms_of(contract))
        if "initial" in settings.given and not has_shares:
            notes += idle_initial(model, contract)
        notes += settings.kinds.warnings(type(model), type(terms_of(contract)))
    notes += sheet.warnings if sheet else []
    fixed = {"model": model, "contract": contract, "tails": tails, "notes": tuple(notes)}
    return settings.build(Request, "a problem", **fixed, columns=sheet and sheet.echo)


def read_book(book: object, settings: Settings) -> tuple[list[Trade], list[str], Sheet | None]:
    """(trades, warnings, the table that they were read from)."""
    if isinstance(book, str | os.PathLike):
        progress.report(f"reading {book}")
        rate = settings["rate"] if "rate" in settings.given else None
        sheet = read_sheet(book, vocabulary(settings.kinds), _layout(settings))
        defaults = Defaults(settings["as_of"], settings["date_order"], rate, settings.kinds)
        trades, warnings = read_trades(sheet, defaults)
        return trades, warnings + implausible_trades(trades, is_read=True), sheet
    trades = list(book) if isinstance(book, Iterable) else []
    if not trades or not all(isinstance(trade, Trade) for trade in trades):
        raise InputError("a book is a CSV file or a workbook, or one or more qamc.Trade")
    return trades, implausible_trades(trades, is_read=False), None


def with_absolute_levels(settings: Settings) -> dict[str, Any]:
    """The options given, with each level that is in percent as the number that it stands for."""
    if any(map(has_percent, settings.given.values())):
        model = _market(settings)[0]
        is_path = issubclass(_contract_kind(settings), PathContract)
        if not is_path and not model._traits_.is_multi_asset:
            settings.given.pop("initial", None)
    return settings.given


def _market(settings: Settings) -> tuple[Model, Sheet | None, list[str]]:
    """(model, its file, warnings). Once it is known, `settings` has its levels made absolute."""
    (model, sheet), kind = _model(settings), _contract_kind(settings)
    terms = {name: value for name, value in settings.given.items() if name not in _own(kind)}
    if isinstance(given := settings["payoff"], Seasoned):
        terms.setdefault("initial", given.initial)
    found, doubts = absolute_terms(terms, model, kind)
    settings.given.update(found)
    if found.keys() - set(OF_SPOT) and "initial" in settings.given:
        _ = settings["initial"]
    if found.keys() & {"long_run_mean", "initial"}:
        model = _model(settings)[0]
    return model, sheet, list(doubts.values())


def _own(kind: type) -> set[str]:
    """A contract's own `initial` or `past_fixings` means whatever it says."""
    return {name for name in HISTORY if name in getattr(kind, "__dataclass_fields__", ())}


def _layout(settings: Settings) -> Layout:
    return Layout(settings["sheet"], settings["column"] or {})


def _model(settings: Settings) -> tuple[Model, Sheet | None]:
    if settings["distribution"] is not None:
        return read_distribution(settings["distribution"], settings["rate"], _layout(settings))
    if isinstance(given := settings["model"], Model):
        return given, None
    if not (kind := settings.kind("model")):
        given = given or ("basket" if "spots" in settings.given else "black-scholes")
        checks.one_of("model", given := keyword("model", given), settings.kinds.names("models"))
        kind = MODELS[given]
    return settings.build(kind, _named("model", kind, given)), None


def _contract_kind(settings: Settings) -> type[Contract]:
    if isinstance(given := settings["payoff"], Contract):
        return type(terms_of(given))
    if kind := settings.kind("payoff"):
        return kind
    name = keyword("payoff", given)
    if not re.fullmatch(r"[a-z-]*", name) or re.fullmatch(r"[s-]+", name):
        return Expression
    if has_early_exercise(name):
        raise InputError(f"--payoff {name} cannot be priced, as {EARLY_EXERCISE}")
    checks.one_of("payoff", name, settings.kinds.names("contracts"))
    return CONTRACTS[name]


def _contract(settings: Settings) -> Contract:
    given, kind = settings["payoff"], _contract_kind(settings)
    is_path = issubclass(kind, PathContract)
    history = {name: settings[name] for name in HISTORY if is_path and name not in _own(kind)}
    if isinstance(given, PathContract) and any(history.values()):
        return Seasoned(given, history.get("past_fixings") or (), history.get("initial"))
    if isinstance(given, Contract):
        return given
    if kind is Expression:
        return settings.build(Expression, "a formula", text=given)
    fixed: dict[str, Any] = {}
    if "times" in built_in_fields(kind) & settings.given.keys() and "dates" not in settings.given:
        fixed["dates"] = len(settings["times"])
    if "call_every" in built_in_fields(kind) & settings.given.keys():
        fixed["call_dates"] = settings["call_dates"]
    terms = settings.arguments(kind, _named("payoff", kind, given), **fixed)
    if history.get("past_fixings") and not settings.given.keys() & {"dates", "times"}:
        terms |= {name: UnstatedCount(terms[name]) for name in terms.keys() & {"dates"}}
    return contract_of(kind, terms, history)


def _named(option: str, kind: type, given: object) -> str:
    is_own = not is_built_in(kind) or not isinstance(given, str)
    return f"--{option} {kind.__name__ if is_own else keyword(option, given)}"


def _shared_terms(settings: Settings, model: Model, contract: Contract) -> list[str]:
    """One flag sets every field of its name. That may surprise, if one has a default of its own."""
    if isinstance(settings["payoff"], Contract):
        return []
    of_model = {field.name for field in fields(model)} & settings.given.keys()  # type: ignore[arg-type]
    return [
        f"{checks.flag(field.name)} sets the model's, and {type(contract).__name__}'s term too"
        for field in fields(contract)
        if field.name in of_model and not is_required(field)
        if field.name in own_terms(type(contract))
    ]
