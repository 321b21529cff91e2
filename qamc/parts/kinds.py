"""The parts that a call knows by name, from plug-in files and from installed packages."""

from __future__ import annotations

import ast
import inspect
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache, cached_property
from importlib.metadata import EntryPoint, distributions
from types import ModuleType
from typing import Any

from qamc.checks import flag
from qamc.contracts import CONTRACTS
from qamc.errors import InputError
from qamc.files.plugins import Plugin
from qamc.files.reads import hash_of
from qamc.finance.kinds import BASES
from qamc.lineage import is_built_in
from qamc.models import MODELS
from qamc.parts.fields import split_list
from qamc.parts.groups import (
    BACKENDS,
    BY_NAME,
    BY_OPTION,
    MACHINES,
    WITH_FIELDS,
    Group,
    called,
    key,
    looks_like,
    names_in,
)
from qamc.parts.part import Part, from_object, from_text

_BUILT_IN: dict[str, Mapping[str, type]] = {"contracts": CONTRACTS, "models": MODELS}


@dataclass(frozen=True)
class Kinds:
    """A `group` is the name of one of `groups`, such as "contracts".

    A plug-in's contract or model comes before a built-in one of its name. No other part does, as
    the file may be older than that kind of part, and use the name for something else.
    """

    plugins: tuple[Plugin, ...] = ()

    @classmethod
    def of(cls, plugins: Iterable[Any]) -> Kinds:
        """From files, each of which is run."""
        kinds = cls(tuple(p if isinstance(p, Plugin) else Plugin.read(p) for p in plugins))
        _ = kinds._classes
        return kinds

    def find(self, group: str, name: str) -> type | None:
        """A contract or model, by its name in any case, with or without hyphens."""
        if self.plugins and (own := self._classes[group].get(key(name))):
            return own
        if found := _BUILT_IN[group].get(name):
            return found
        point = installed(group).get(key(name))
        return _loaded(group, point) if point else None

    def part(self, option: str, given: object) -> Part | None:
        """From an object, or from `name:field=value,...`. None if the name is not the user's."""
        if not isinstance(given, str):
            return None if given is None else from_object(option, given)
        if (found := self.maker(option, given)) is None:
            return None
        name, maker = found
        homes = [p for p in self.plugins if any(each is maker for _, each in _public(p))]
        group = BY_OPTION[option].name
        version = homes[0].version if homes else _version(installed(group)[key(name)])
        return replace(from_text(option, name, maker, given.strip()), version=version)

    def resolved(self, option: str, given: Any) -> Any:
        """An option's value, with a `Part` for each class, and each name that is the user's.

        Text that holds several names comes back as a list, if any is the user's.
        """
        if isinstance(given, list | tuple) and BY_OPTION[option].is_listed:
            parts = (self.resolved(option, each) for each in given)
            return [it for each in parts for it in (each if isinstance(each, list) else [each])]
        if not isinstance(given, str):
            return self.part(option, given) if isinstance(given, type) else given
        if option in ("device", "machine") and os.path.isfile(given):
            return given
        if not BY_OPTION[option].is_listed:
            return self._part_or_text(option, given)
        is_spaced = option == "passes" and not {":", ","} & set(given)
        texts = given.split() if is_spaced else split_list(given)
        items = [self._part_or_text(option, text) for text in texts]
        return items if any(isinstance(item, Part) for item in items) else given

    def _part_or_text(self, option: str, text: str) -> Part | str:
        """The option's own reader knows only the built-in names, so it could not guess at these."""
        if found := self.part(option, text):
            return found
        group, name = BY_OPTION[option], text.partition(":")[0].strip()
        own = {key(each): each for each in self.names(group.name)}
        close = get_close_matches(key(name), own, n=1, cutoff=0.7)
        if close and "." not in name and key(name) != "ibm" and not group.reserves(name):
            raise InputError(f"{flag(option)} {name!r} is unknown; did you mean {own[close[0]]!r}?")
        return text

    def maker(self, option: str, text: str) -> tuple[str, Any] | None:
        """The name as it is defined, and the class, function or object that has it."""
        group, name = BY_OPTION[option], text.partition(":")[0].strip()
        named = [pair for pair in self._public if key(pair[0]) == key(name)]
        if len(named) < 2:
            named = _by_own_name(group, name, named or self._public) or named
        point = installed(group.name).get(key(name))
        is_plugged = any(looks_like(group, part) for _, part in named)
        if point and not is_plugged:
            return point.name, _loaded(group.name, point)
        return _chosen(group, name, named) if named and not group.reserves(name) else None

    def names(self, group: str) -> list[str]:
        """Of contracts and models, the built-in ones too. Nothing is loaded."""
        points = installed(group).values()
        return [*_BUILT_IN.get(group, ()), *(point.name for point in points), *self._plugged(group)]

    def own(self, group: str) -> dict[str, Any]:
        """Those that are not built in. An installed one that fails to load is left out."""
        found = {}
        for point in installed(group).values():
            with suppress(InputError):
                found[point.name] = _loaded(group, point)
        return found | self._plugged(group)

    def warnings(self, *used: type) -> list[str]:
        replacing = [
            f"the plug-in's {kind.__name__} takes the place of the built-in {name}"
            for group, known in _BUILT_IN.items()
            for name in known
            if (kind := self._classes[group].get(key(name))) in used and kind
        ]
        own = [warning for plugin in self.plugins for warning in plugin.warnings]
        return own + replacing + self._hidden

    def _plugged(self, group: str) -> dict[str, Any]:
        if group in BASES:
            return {kind.__name__: kind for kind in self._classes[group].values()}
        shown = self._shown[group].items()
        return {name: part for name, part in shown if not BY_NAME[group].reserves(name)}

    @cached_property
    def _hidden(self) -> list[str]:
        return [
            f"the plug-in's {name} has the name of a built-in {group.noun}, which is what "
            f"{flag(group.option)} then means: rename it to use it"
            for group in WITH_FIELDS
            for name in self._shown[group.name]
            if group.reserves(name)
        ]

    @cached_property
    def _public(self) -> list[tuple[str, Any]]:
        """All that can be asked for by name."""
        found = {(name, id(it)): (name, it) for p in self.plugins for name, it in _public(p)}
        return list(found.values())

    @cached_property
    def _shown(self) -> dict[str, dict[str, Any]]:
        """What the plug-ins themselves define, and is plainly a part."""
        found: dict[str, dict[str, Any]] = {group.name: {} for group in WITH_FIELDS}
        for plugin in self.plugins:
            defined = dict(_defined(plugin))
            codes = (f.__code__ for f in map(called, vars(plugin.module).values()) if f)
            used = set[str]().union(*(names_in(c) for c in codes if c.co_filename == plugin.path))
            for group in WITH_FIELDS:
                found[group.name] |= {
                    name: part for name, part in defined.items() if looks_like(group, part, used)
                }
        return found

    @cached_property
    def _classes(self) -> dict[str, dict[str, type]]:
        found: dict[str, dict[str, type]] = {group: {} for group in BASES}
        for plugin in self.plugins:
            named = [
                (group, kind)
                for _, kind in _public(plugin)
                for group, base in BASES.items()
                if isinstance(kind, type) and issubclass(kind, base) and not is_built_in(kind)
            ]
            if not named and not any(_public(plugin)):
                raise InputError(
                    f"--plugin {plugin.path} has no contract or model, nor any other part: define "
                    "a subclass of qamc.contracts.PathContract, qamc.models.Process or "
                    "qamc.estimators.Estimator, or a loader"
                )
            for group, kind in named:
                if found[group].setdefault(key(kind.__name__), kind) is not kind:
                    raise InputError(f"--plugin: two classes are named {kind.__name__}: rename one")
        return found


def installed(group: str) -> dict[str, EntryPoint]:
    """Less any that has the name of a built-in part."""
    points = (p for p in _entry_points(tuple(sys.path)) if p.group == f"qamc.{group}")
    return {
        key(p.name): p for p in points if not BY_NAME[group].reserves(p.name, is_installed=True)
    }


@cache
def _entry_points(path: tuple[str, ...]) -> list[EntryPoint]:
    """In one pass over the distributions, which is slow."""
    everything = (point for each in distributions(path=list(path)) for point in each.entry_points)
    # Of two copies of a distribution, the one that Python imports comes last, and so wins.
    return [point for point in everything if point.group.startswith("qamc.")][::-1]


def _version(point: EntryPoint) -> str:
    """Of the module that it names. An installed backend's journals have never had one."""
    file = getattr(sys.modules.get(point.module), "__file__", None)
    return "" if point.group == "qamc.backends" or file is None else str(hash_of(file))[:12]


def _loaded(group: str, point: EntryPoint) -> Any:
    who = f"the installed {point.name} ({point.value})"
    try:
        kind = point.load()
    except (Exception, SystemExit) as error:
        raise InputError(f"{who} failed to load: {type(error).__name__}: {error}") from error
    if group in BASES and not (isinstance(kind, type) and issubclass(kind, BASES[group])):
        raise InputError(f"{who} is not {BY_NAME[group].rule}")
    return kind


def _public(plugin: Plugin) -> Iterator[tuple[str, Any]]:
    for name, part in vars(plugin.module).items():
        is_data = isinstance(part, ModuleType | int | float | str | None)
        is_ours = isinstance(part, type) and is_built_in(part)
        if not (
            name.startswith("_") or is_data or is_ours or type(part).__module__ == "__future__"
        ):
            yield name, part


def _defined(plugin: Plugin) -> Iterator[tuple[str, Any]]:
    """Not what it imports, nor a class that is only a base for others."""
    assigned = {
        node.id
        for node in ast.walk(ast.parse(plugin.source))
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
    for name, part in _public(plugin):
        is_own = getattr(part, "__module__", None) == plugin.module.__name__
        if (is_own or name in assigned) and not inspect.isabstract(part):
            yield name, part


def _by_own_name(group: Group, name: str, parts: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    """A backend or a machine may also have a `name` that it is reported by."""
    own = ((getattr(part, "name", None), part) for _, part in parts if group.holds(part))
    found = [pair for pair in own if isinstance(pair[0], str) and key(pair[0]) == key(name)]
    return found if len(found) == 1 and group in (BACKENDS, MACHINES) else []  # type: ignore[return-value]


def _chosen(group: Group, name: str, named: list[tuple[str, Any]]) -> tuple[str, Any]:
    """Among names that differ in case, such as a class and its instance, the spelling decides."""
    named = [pair for pair in named if looks_like(group, pair[1])] or named
    named = [pair for pair in named if pair[0] == name] or named
    if len(named) > 1:
        both = " and ".join(each for each, _ in named)
        raise InputError(f"{flag(group.option)} {name} could mean the plug-ins' {both}: rename one")
    if isinstance(kind := named[0][1], type) and not group.is_called:
        others = [each for each in BY_NAME.values() if each.holds(kind)]
        if others and group not in others:
            ours, theirs = flag(group.option), flag(others[0].option)
            raise InputError(f"{ours} {name} is not {group.rule}: give it as {theirs}")
    return named[0]
