"""The contracts and models that a call knows by name: built in, installed, or from plug-ins."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, Field, dataclass, fields
from functools import cache, cached_property
from importlib.metadata import EntryPoint, entry_points
from typing import Any, TypeVar

from qamc.contracts import CONTRACTS
from qamc.contracts.base import Contract, built_in_fields
from qamc.errors import InputError, QamcError
from qamc.files.plugins import Plugin, exit_call
from qamc.fixed_point.mistakes import explained
from qamc.lineage import is_built_in
from qamc.models import MODELS, Basket, Process
from qamc.models.short_rates import ShortRate

T = TypeVar("T")
BASES: dict[str, Any] = {"contracts": Contract, "models": Process | Basket | ShortRate}
_BUILT_IN: dict[str, Mapping[str, type]] = {"contracts": CONTRACTS, "models": MODELS}


@dataclass(frozen=True)
class Kinds:
    """A `group` is "contracts" or "models". A plug-in's name comes before a built-in one."""

    plugins: tuple[Plugin, ...] = ()

    def find(self, group: str, name: str) -> type | None:
        """By its name in any case, with or without hyphens."""
        if self.plugins and (own := self._own[group].get(_key(name))):
            return own
        if found := _BUILT_IN[group].get(name):
            return found
        point = _installed(group).get(_key(name))
        return _loaded(group, point) if point else None

    def names(self, group: str) -> list[str]:
        own = (kind.__name__ for kind in self._own[group].values())
        return [*_BUILT_IN[group], *(point.name for point in _installed(group).values()), *own]

    def own(self, group: str) -> dict[str, type]:
        """Those that are not built in. An installed one that fails to load is left out."""
        found = {}
        for point in _installed(group).values():
            try:
                found[point.name] = _loaded(group, point)
            except InputError:
                continue
        return found | {kind.__name__: kind for kind in self._own[group].values()}

    def warnings(self, *used: type) -> list[str]:
        return [warning for plugin in self.plugins for warning in plugin.warnings] + [
            f"the plug-in's {kind.__name__} takes the place of the built-in {name}"
            for group, known in _BUILT_IN.items()
            for name in known
            if (kind := self._own[group].get(_key(name))) in used and kind
        ]

    @cached_property
    def _own(self) -> dict[str, dict[str, type]]:
        found: dict[str, dict[str, type]] = {group: {} for group in BASES}
        for plugin in self.plugins:
            named = [
                (group, kind)
                for name, kind in vars(plugin.module).items()
                for group, base in BASES.items()
                if isinstance(kind, type) and issubclass(kind, base)
                if not is_built_in(kind) and not name.startswith("_")
            ]
            if not named:
                raise InputError(
                    f"--plugin {plugin.path} has no contract or model: define a subclass of "
                    "qamc.contracts.PathContract or qamc.models.Process"
                )
            for group, kind in named:
                if found[group].setdefault(_key(kind.__name__), kind) is not kind:
                    raise InputError(f"--plugin: two classes are named {kind.__name__}: rename one")
        return found

    @classmethod
    def of(cls, plugins: Iterable[Any]) -> Kinds:
        """From files, each of which is run."""
        kinds = cls(tuple(p if isinstance(p, Plugin) else Plugin.read(p) for p in plugins))
        _ = kinds._own
        return kinds


def own_terms(kind: type) -> dict[str, str]:
    """The fields that a user's class adds to qamc's, and whether each is a number, a count, a
    switch, a text, a list or a curve."""
    if is_built_in(kind):
        return {}
    for base in kind.__mro__:
        names = (
            getattr(base, "__annotations__", {}) if "__dataclass_fields__" not in vars(base) else {}
        )
        if not is_built_in(base) and any("ClassVar" not in str(each) for each in names.values()):
            raise InputError(
                f"{base.__name__} has terms, so it needs @dataclass(frozen=True) above it"
            )
    inherited = built_in_fields(kind)
    return {f.name: _shape(f) for f in fields(kind) if f.init and f.name not in inherited}


def built(kind: type[T], terms: Mapping[str, Any]) -> T:
    """What a user's own class raises of its terms is bad input too."""
    try:
        return kind(**terms)
    except QamcError:
        raise
    except SystemExit as error:
        raise InputError(f"{kind.__name__} refuses its terms, by {exit_call(error)}") from error
    except Exception as error:
        if is_built_in(kind):
            raise
        raise InputError(f"{kind.__name__} refuses its terms: {explained(error)}") from error


def is_required(field: Field[Any]) -> bool:
    return field.default is MISSING and field.default_factory is MISSING


def _shape(field: Field[Any]) -> str:
    """From the annotation's text, which is never evaluated, or else from the default."""
    hint = getattr(field.type, "__name__", "") if isinstance(field.type, type) else str(field.type)
    for text in (hint, type(field.default).__name__):
        for shape, words in _SHAPES.items():
            if re.search(rf"\b({words})\b", text):
                return shape
    return "number"


_SHAPES = {
    "curve": "Curve",
    "list": "Sequence|list|tuple|List|Tuple|ndarray|NDArray",
    "switch": "bool",
    "number": "float",
    "count": "int",
    "text": "str|Literal",
}


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())


@cache
def _installed(group: str) -> dict[str, EntryPoint]:
    return {_key(point.name): point for point in entry_points(group=f"qamc.{group}")}


def _loaded(group: str, point: EntryPoint) -> type:
    try:
        kind = point.load()
    except (Exception, SystemExit) as error:
        raise InputError(
            f"the installed {point.name} ({point.value}) failed to load: "
            f"{type(error).__name__}: {error}"
        ) from error
    if not isinstance(kind, type) or not issubclass(kind, BASES[group]):
        raise InputError(f"the installed {point.name} ({point.value}) is not one of qamc's {group}")
    return kind
