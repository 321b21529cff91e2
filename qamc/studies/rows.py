"""A study's rows, and the settings that tell them apart."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from qamc import checks
from qamc._version import __version__
from qamc.errors import InputError
from qamc.estimators import METHODS
from qamc.files.text import PathLike
from qamc.options.declared import Option, PriceOptions, ResourceOptions, declared
from qamc.studies import columns
from qamc.studies.checking import Skipped, listed
from qamc.studies.corrections import doubt, summed_up
from qamc.studies.reading import load
from qamc.studies.tasks import FILES

Results: TypeAlias = PathLike | pd.DataFrame
Names = str | Sequence[str] | None
"""Columns: a list, or text with commas between them."""

NONE = "none"
"""The value of an option that was left out."""
ORIGINS = {
    "plugin": "different code of your own",
    "input_hash": "different contents of an input file",
    columns.PAIRED: "seeds that are paired and seeds that are not",
    "qamc_version": "different versions of qamc",
}
"""What is no option, and yet makes rows unfit to be pooled."""
_FIRST = ("label", "command", "method", "variant", "loader", "payoff", "model", "device", "backend")
_LAST = ("encoding", *ORIGINS)
_NEEDED = ("status", "command", "qamc_version", "definition")
_MOST_LISTED = 12
_HASHED = re.compile(r"([^\s,].*?)@([0-9a-f]{12})\b")


@dataclass(frozen=True)
class Rows:
    frame: pd.DataFrame
    """Each setting is an ordered category, of numbers and text, with no empty cell."""
    settings: tuple[str, ...]
    """Those that are likeliest to name a series come first."""
    skipped: tuple[Skipped, ...] = ()

    def only(self, wanted: pd.Series) -> Rows:
        return replace(self, frame=self.frame[wanted])

    @property
    def done(self) -> Rows:
        return self.only(self.frame["status"] == "ok")

    def count(self, keys: Sequence[str]) -> int:
        """Of the distinct combinations of these columns."""
        return len(self.frame[list(dict.fromkeys(keys))].drop_duplicates()) if keys else 1

    def varied(self, beside: Sequence[str] = (), pooled: Collection[str] = ()) -> list[str]:
        """The settings in which rows still differ when they agree in the columns `beside`.

        One that follows from earlier ones, as an encoding may from the method, is left out.
        """
        keys, count = list(beside), self.count(beside)
        for name in self.settings:
            if name not in pooled and (finer := self.count([*keys, name])) > count:
                keys, count = [*keys, name], finer
        return keys[len(beside) :]

    def mixed(self) -> list[str]:
        """The origins that differ by more than each part or file having a hash of its own."""
        found = {name for name in ORIGINS if name in self.settings and self.count([name]) > 1}
        files = [name for name in FILES if name in self.settings]
        if "input_hash" in found and self.count([*files, "input_hash"]) == self.count(files):
            found.remove("input_hash")
        if "plugin" in found and "plugin" not in self.varied():
            hashes = {h for each in self.levels("plugin") for h in _HASHED.findall(str(each))}
            if len(dict(hashes)) == len(hashes):
                found.remove("plugin")
        return [name for name in ORIGINS if name in found]

    def with_variant(self, keys: Sequence[str], elsewhere: Collection[str] = ()) -> list[str]:
        """A method is not named in full without its variant, even if it has only one here."""
        is_unnamed = "variant" in self.settings and "variant" not in (*keys, *elsewhere)
        if is_unnamed and "method" in keys and self.levels("variant") != [NONE]:
            return [*keys[: (after := keys.index("method") + 1)], "variant", *keys[after:]]
        return list(keys)

    def pooled_with(self, pool: Sequence[str]) -> list[str]:
        """These, and the encoding if it only follows from them, as it may from the method."""
        follows = "encoding" in self.settings and "encoding" not in self.varied(pool)
        return [*pool, *["encoding"] * (follows and "method" in pool)]

    def keyed(self, names: Iterable[str]) -> Rows:
        """With these columns ready to be grouped by, as the settings are."""
        keys = {name: _categories(self.frame[name]) for name in names if name not in self.settings}
        return replace(self, frame=self.frame.assign(**keys))

    def levels(self, name: str) -> list[Any]:
        return list(self.frame[name].cat.remove_unused_categories().cat.categories)

    def combinations(self, keys: Sequence[str]) -> list[tuple[Any, ...]]:
        return combinations(self.frame, keys)

    def column(self, name: str, option: str, derived: Collection[str] = ()) -> str:
        """The one that a user means by `name`, given as this option."""
        known = [*(each for each in self.frame if isinstance(each, str)), *derived]
        for spelling in (name, checks.as_keyword(name).replace("-", "_")):
            if spelling in known:
                return spelling
        raise InputError(
            f"{checks.flag(option)} {name!r} is not a column of these results"
            f"{checks.suggestion(name, known)} The study varied "
            f"{', '.join(self.varied()) or 'nothing'}"
            + f", and these are derived: {', '.join(derived)}"
            * bool(derived)
        )

    def columns(self, names: Names, option: str, derived: Collection[str] = ()) -> list[str]:
        given: Any = [] if names is None else names if isinstance(names, list | tuple) else [names]
        checks.require(all(isinstance(n, str) for n in given), option, "names of columns", names)
        parts = [part for n in given for part in ([n] if n in self.frame else n.split(","))]
        return list(dict.fromkeys(self.column(part.strip(), option, derived) for part in parts))

    def where(self, wanted: Mapping[str, Any] | None) -> Rows:
        """Those in which each column has its value, or one of its list of values."""
        is_mapping = isinstance(wanted, Mapping | None)
        checks.require(is_mapping, "where", "a dict, as in {'max_k': 2}", wanted)
        rows = self
        for given, values in (wanted or {}).items():
            name = self.column(str(given), "where")
            keyed = rows.keyed([name])
            levels, chosen = keyed.levels(name), []
            for value in values if isinstance(values, list | tuple | set) else [values]:
                # 1e-3 is 0.001, within the name of a noise model too.
                parts = _order(_value(value))[1]
                found = [each for each in levels if each == _value(value)]
                found = found or [each for each in levels if _order(each)[1] == parts]
                if not found:
                    raise InputError(
                        f"--where {name}={value} matches no row: choose from "
                        + some(map(text, levels))
                    )
                chosen += found
            rows = rows.only(keyed.frame[name].isin(chosen))
        return rows

    def described(self, part: pd.DataFrame) -> str:
        """The settings of some of these rows, as briefly as tells them from the others."""
        keys = self.varied()
        found = combinations(part, keys)
        values = {key: [each for (each,) in combinations(part, [key])] for key in keys}

        def matched(names: Iterable[str]) -> int:
            wanted = pd.Series(True, self.frame.index)
            for name in names:
                wanted &= self.frame[name].isin(values[name])
            return self.only(wanted).count(keys)

        if matched(keys) > len(found):
            return some(f"({named(keys, each)})" for each in found)
        for key in reversed(keys):
            if matched(values.keys() - {key}) == len(found):
                del values[key]
        lists = (f"{key} {some(map(text, each), ' or ')}" for key, each in values.items())
        return "; ".join(lists) or "every setting"

    def unfinished(self) -> list[str]:
        """A note on the tasks that have no result."""
        undone = self.frame[self.frame["status"] != "ok"]
        return [
            f"{len(part):,} of the {len(self.frame):,} tasks {'were ' * (status == 'skipped')}"
            f"{status}, and count in no figure: at {self.described(part)}. The first reason: "
            f"{next(filter(pd.notna, part.get('reason', ())), 'not recorded')}"
            for status, part in undone.groupby("status", observed=True)
        ]

    def cautions(self) -> list[str]:
        """What else a reader of any figure from these rows must know."""
        notes = listed(self.skipped)
        if {"method", "high", "low", "shots", "epsilon"} <= set(self.frame):
            earlier = self.frame[self.frame["qamc_version"] != __version__]
            notes += summed_up(map(doubt, earlier.to_dict("records")))
        if {"method", "method_used"} <= set(self.frame):
            pairs = self.done.frame.groupby(["method", "method_used"], observed=True).size()
            notes += [
                f"{count:,} of the tasks of {asked} were run by {used}"
                for (asked, used), count in pairs.items()
                # A name that the user has given a method in the frame is no other method.
                if used not in (asked, NONE) and asked in METHODS
            ]
        return notes + [
            f"the rows were made with {ORIGINS[name]}: see the column {name}"
            for name in self.mixed()
        ]


def read(results: Results) -> Rows:
    """From a results file, or from the rows that `run` or `load` gave, filtered or joined."""
    is_known = isinstance(results, str | os.PathLike | pd.DataFrame)
    checks.require(is_known, "results", "a results file or its DataFrame", type(results).__name__)
    frame = results if isinstance(results, pd.DataFrame) else load(results)
    if frame.empty:
        raise InputError("there are no study rows: run the study first")
    if missing := [name for name in _NEEDED if name not in frame]:
        raise InputError(
            f"these rows have no column {missing[0]}, so their settings cannot be told apart: give "
            "rows from qamc.studies.run or load, with all their columns"
        )
    skipped = tuple(Skipped(**each) for each in frame.attrs.get("skipped", ()))
    # Two frames that are joined may share tasks, which would narrow an interval if counted twice.
    frame = frame.reset_index(drop=True)
    alike = frame[frame.duplicated([n for n in ("definition", "seed") if n in frame], keep=False)]
    is_repeated = alike.drop(columns="seconds", errors="ignore").astype(str).duplicated()
    frame = frame.drop(alike.index[is_repeated.to_numpy(bool)]).reset_index(drop=True)
    frame.attrs = {}
    defined = pd.DataFrame(map(_settings_of, frame["definition"]), dtype=object)
    names = {*defined, *columns.ALWAYS_SHOWN, "command", "qamc_version"} & {*defined, *frame}
    options = declared(ResourceOptions) | declared(PriceOptions)
    for name in names:
        # A column that is there may have been given better names for a paper.
        cells = frame[name] if name in frame else defined[name]
        if name in frame and name in defined and cells.dtype != "category":
            cells = cells.astype(object).where(cells.notna(), defined[name])
        frame[name] = _categories(
            cells, _if_left_out(name, options.get(name), defined.get(name, ()))
        )
    middle = sorted(names - {*_FIRST, *_LAST})
    return Rows(frame, tuple(n for n in (*_FIRST, *middle, *_LAST) if n in names), skipped)


def _settings_of(definition: str) -> dict[str, Any]:
    try:
        found = json.loads(definition)
        cells = {"label": found["label"], **columns.option_cells(found["options"])}
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f"the definition {definition!r:.40} is not a task's: drop its row"
        ) from None
    return cells | {name: found[name] for name in ORIGINS if name in found}


def _if_left_out(name: str, option: Option | None, stored: Iterable[Any]) -> Any:
    # Where "off" or "none" had to be stored, as for assume_noise, it is not the same as nothing.
    if name != "noise" and any(each is False or each == NONE for each in stored):
        return "default"
    if name == columns.PAIRED or (option is not None and option.is_switch):
        return "false"
    return "default" if option is not None and isinstance(option.default, str) else NONE


def _categories(cells: pd.Series, left_out: Any = NONE) -> pd.Series:
    values = [left_out if _is_empty(cell) else _value(cell) for cell in cells]
    own = map(_value, cells.cat.categories) if cells.dtype == "category" else ()
    order = list(dict.fromkeys([*own, *sorted(set(values), key=_order)]))
    kind = pd.CategoricalDtype(pd.Index(order, dtype=object), ordered=True)
    return pd.Series(values, cells.index, dtype=object).astype(kind)


def _is_empty(cell: Any) -> bool:
    return pd.api.types.is_scalar(cell) and (pd.isna(cell) or cell == "")


def _value(cell: Any) -> Any:
    if _is_empty(cell):
        return NONE
    if isinstance(cell, bool | np.bool_):
        return str(cell).lower()
    if isinstance(cell, Real):
        return (
            int(number) if (number := float(cell)).is_integer() and abs(number) < 1e15 else number
        )
    return str(cell)


def _order(value: Any) -> tuple[int, list[Any], str]:
    """Numbers by size, within text too. No cap comes after every cap, and no noise before any."""
    parts = re.split(r"(?<![\w.])(-?\d*\.?\d+(?:e[-+]?\d+)?)(?![\w.])", str(value).lower())
    rank = 0 if is_number(value) else 1 if value == NONE else 2
    return rank, [float(p) if i % 2 else p for i, p in enumerate(parts)], str(value)


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def combinations(frame: pd.DataFrame, keys: Sequence[str]) -> list[tuple[Any, ...]]:
    """The distinct values of these columns, in order."""
    if not keys:
        return [()]
    distinct = frame[list(keys)].drop_duplicates().sort_values(list(keys))
    return list(distinct.astype(object).itertuples(index=False, name=None))


def text(value: Any) -> str:
    if isinstance(value, float):
        return re.sub(r"e(-?)\+?0*(?=\d)", r"e\1", f"{value:.15g}")
    return str(value)


def named(keys: Sequence[str], values: Sequence[Any]) -> str:
    """Such as "bayesian, max_k 10"."""
    speaking = ("label", "method", "variant", "payoff", "model", "device", "noise")
    return ", ".join(
        text(value)
        if key in speaking
        and value not in (NONE, "default")
        and (key == "label" or not is_number(value))
        else f"{key} {text(value)}"
        for key, value in zip(keys, values, strict=True)
        if (key, value) != ("variant", NONE) or "method" not in keys
    )


def some(items: Iterable[str], between: str = ", ") -> str:
    found = list(items)
    more = f" and {len(found) - _MOST_LISTED:,} more" * (len(found) > _MOST_LISTED)
    return between.join(found[:_MOST_LISTED]) + more
