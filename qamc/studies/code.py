"""A user's own code in a study: how a row names it, and how it gets to a worker."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from functools import cache, cached_property
from importlib.metadata import EntryPoint
from os import PathLike
from pathlib import Path
from typing import Any

from qamc import checks
from qamc.commands import devices
from qamc.errors import InputError
from qamc.files.plugins import Plugin
from qamc.lineage import is_built_in
from qamc.options import readers
from qamc.options.settings import GROUPS, Kinds, own_terms
from qamc.parts.fields import split_list
from qamc.parts.fingerprints import fingerprint
from qamc.parts.groups import BY_OPTION, key
from qamc.parts.kinds import installed
from qamc.studies.copies import fresh, packed, unpacked
from qamc.studies.digests import Digest, hashed
from qamc.studies.naming import described, part_name, problem_name

PARTS = (*(option for option in BY_OPTION if option != "device"), "compiler")
"""Each task has its own copy of an object among these. All but the last take a user's names too."""
OBJECTS = (*GROUPS, "device", *PARTS, "problem")
"""The options that may hold more than JSON can."""
_RESEEDED = ("method", "backend")
"""Those whose random numbers are a run's luck. A noise model's or a pass's may be what it is."""


@dataclass(frozen=True)
class _Whole:
    """A `Problem` by its fields, as its own pickle drops a model that is made of lambdas."""

    kind: type
    state: dict[str, Any]

    def problem(self) -> Any:
        problem: Any = object.__new__(self.kind)
        problem.__dict__.update(self.state)
        return problem


@dataclass(frozen=True)
class Code:
    """A row stores a name for each of these, and under `plugin` a hash of its code. So a task is
    new once that code changes."""

    plugins: tuple[Plugin, ...] = ()
    objects: dict[str, Any] = field(default_factory=dict)
    """Whatever was given as an object or a class, by its stored name. On a worker they are still
    pickled."""
    releases: dict[tuple[str, str], str] = field(default_factory=dict)
    """By its group and name, the version of each installed part's distribution."""
    _hashes: dict[tuple[str, int], tuple[str, str]] = field(default_factory=dict)
    """By its option and id, each part's name and hash before any of its code had run."""

    @classmethod
    def of(cls, plugin: Any) -> Code:
        """Each is run afresh, as on a worker, and so opens again whatever it had cached."""
        files = readers.files("plugin", plugin)
        paths = (each.path if isinstance(each, Plugin) else each for each in files)
        return cls(Kinds.of(Plugin.read(path, afresh=True) for path in paths).plugins)

    def __reduce__(self) -> tuple[Any, ...]:
        objects = {name: packed(name, part) for name, part in self.objects.items()}
        return Code, (self.plugins, objects, self.releases)

    def pinned(self) -> Code:
        """With hashes of all that the plug-ins have used so far."""
        return replace(self, plugins=tuple(plugin.pinned() for plugin in self.plugins))

    def verify(self) -> None:
        for plugin in self.plugins:
            plugin.verify()
        for (group, name), release in self.releases.items():
            if (found := _release(installed(group).get(name))) != release:
                raise InputError(
                    f"the study was checked with {release}, and this worker has {found}: install "
                    "the same on every worker, and run again with --retry-failed"
                )

    def check_sendable(self) -> None:
        for name, part in self.objects.items():
            try:
                packed(name, part)
            except Exception as error:
                raise InputError(
                    f"{name.rpartition(' #')[0]} cannot be sent to a worker ({error}): run with "
                    "workers=1, or make it in a plug-in file and give its name"
                ) from None

    def meet(self, options: Mapping[str, Any]) -> None:
        """Hash these options' parts now, as checking them may fill their caches."""
        for option, value in self._parts_in(options):
            for each in _items(value):
                if _is_object(each) and (option, id(each)) not in self._hashes:
                    self._hashes[option, id(each)] = _hashed(option, each)

    @property
    def terms(self) -> set[str]:
        """Of all the classes that are not built in."""
        kinds = (kind for g in GROUPS.values() for kind in self._kinds.own(g).values())
        return {name for kind in kinds for name in own_terms(kind)}

    def terms_of(self, options: Mapping[str, Any]) -> dict[str, str]:
        """Of this combination's classes, each with its shape."""
        return {k: v for kind in self._named(options) for k, v in own_terms(kind).items()}

    def stored(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options as JSON can hold them. The objects among them are remembered."""
        stored = {name: value for name, value in options.items() if name != "plugin"}
        versions = [self._version(kind) for kind in self._named(options) if not is_built_in(kind)]
        for name in GROUPS:
            if is_dataclass(part := options.get(name)):
                kind = part if isinstance(part, type) else type(part)
                stored[name] = f"{described(part)} #{fingerprint(part)[:8]}"
                self.objects[stored[name]] = part
                versions += [f"{kind.__name__}@{fingerprint(kind)}"] * (not is_built_in(kind))
        if not isinstance(device := options.get("device", ""), str | list | tuple | type):
            stored["device"] = _device_name(device)
            self.objects[stored["device"]] = device
        for option, value in self._parts_in(options):
            stored[option] = _each(value, lambda each, o=option: self._kept(o, each, versions))
        return stored | ({"plugin": " ".join(dict.fromkeys(versions))} if versions else {})

    def needed_by(self, stored: Mapping[str, Any]) -> Code:
        names = (each for option in OBJECTS for each in _items(stored.get(option)))
        objects = {n: self.objects[n] for n in names if isinstance(n, str) and n in self.objects}
        versions = stored.get("plugin", "")
        releases = {pair: it for pair, it in self.releases.items() if pair[1] in key(versions)}
        is_plugged = any(f"@{plugin.digest}" in versions for plugin in self.plugins)
        return Code(self.plugins if is_plugged else (), objects, releases)

    def restored(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        def restore(name: object) -> Any:
            if not isinstance(name, str) or name not in self.objects:
                return name
            part = unpacked(name, self.objects[name])
            return part.problem() if isinstance(part, _Whole) else part

        objects = {name: _each(stored[name], restore) for name in OBJECTS if name in stored}
        # A named sampler may be made with a seed too, so it is made here, and then copied.
        if isinstance(backend := objects.get("backend"), str):
            objects["backend"] = self._kinds.part("backend", backend) or backend
        return with_copies({**stored, **objects, "plugin": self.plugins or None})

    def shown(self, option: str, value: Any) -> str:
        """For a message."""

        def name(each: Any) -> Any:
            return self._hashes.get((option, id(each)), [each])[0]

        return repr(_each(value, name))

    def _parts_in(self, options: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        """A term of the user's contract or model wins over an option of its name."""
        terms = self.terms_of(options)
        is_named = isinstance(options.get("device"), str | type)
        for option in (*PARTS, "problem", *["device"] * is_named):
            if option in options and option not in terms:
                yield option, options[option]

    def _kept(self, option: str, given: Any, versions: list[str]) -> Any:
        """What a row stores for one name or object. Its code's hashes join `versions`."""
        if isinstance(given, str) and option in BY_OPTION:
            for text in split_list(given) if BY_OPTION[option].is_listed else [given]:
                versions += self._versions_of(option, text)
        if not _is_object(given):
            return given
        name, digest = self._hashes[option, id(given)]
        stored = f"{name} #{digest[:8]}"
        self.objects[stored] = _Whole(type(given), vars(given)) if option == "problem" else given
        versions.append(f"{name}@{digest}")
        return stored

    def _versions_of(self, option: str, text: str) -> list[str]:
        """Of a named part's file and the libraries that it uses; or of its installed code."""
        if (found := self._kinds.maker(option, text)) is None:
            return []
        name, maker = found
        for plugin in self.plugins:
            if vars(plugin.module).get(name) is maker:
                if (option, id(maker)) not in self._libraries:
                    self._libraries[option, id(maker)] = sorted(Digest(maker).libraries.items())
                used = (
                    f"{each}@{hashed(v)[:12]}" for each, v in self._libraries[option, id(maker)]
                )
                return [f"{Path(plugin.path).name}@{plugin.digest}", *used]
        point = installed(group := BY_OPTION[option].name)[key(name)]
        self.releases[group, key(name)] = _release(point)
        return [f"{name}@{_installed_hash(group, key(name), _release(point))}"]

    @cached_property
    def _kinds(self) -> Kinds:
        return Kinds(self.plugins)

    @cached_property
    def _libraries(self) -> dict[tuple[str, int], list[tuple[str, str]]]:
        return {}

    def _named(self, options: Mapping[str, Any]) -> list[type]:
        texts = [(group, options.get(name)) for name, group in GROUPS.items()]
        kinds = self._kinds
        found = (
            kinds.find(g, checks.as_keyword(t.strip())) for g, t in texts if isinstance(t, str)
        )
        return [kind for kind in found if kind]

    def _version(self, kind: type) -> str:
        for plugin in self.plugins:
            if any(each is kind for each in vars(plugin.module).values()):
                return f"{Path(plugin.path).name}@{plugin.digest}"
        return f"{kind.__name__}@{fingerprint(kind)}"


def with_copies(options: Mapping[str, Any]) -> dict[str, Any]:
    """With a fresh copy of each part that is an object."""

    def copied(option: str) -> Any:
        seed = options.get("seed", 0) if option in _RESEEDED else None
        return _each(options[option], lambda each: fresh(each, seed) if _is_object(each) else each)

    return {**options, **{option: copied(option) for option in PARTS if option in options}}


def _items(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _each(value: Any, change: Callable[..., Any]) -> Any:
    return [*map(change, value)] if isinstance(value, list | tuple) else change(value)


def _is_object(value: object) -> bool:
    return not isinstance(value, str | int | float | list | tuple | dict | PathLike | None)


def _hashed(option: str, part: Any) -> tuple[str, str]:
    """Its name, and a hash of its state and its code."""
    if option == "problem" and hasattr(part, "payoffs"):
        return problem_name(part), Digest(_identity(part)).text
    return part_name(part), Digest(part, is_reseeded=option in _RESEEDED).text


def _identity(problem: Any) -> tuple[Any, ...]:
    """Its fields, less what is measured or found on demand: those follow from the rest."""
    loading, accuracy = problem.loading, problem.accuracy
    if hasattr(loading, "program"):
        loading = loading.program, loading.seeding
    aim = accuracy and (accuracy.epsilon, accuracy.gamma)
    return type(problem), vars(problem) | {"loading": loading, "accuracy": aim, "sizes": None}


def _release(point: EntryPoint | None) -> str:
    return f"{point.dist.name} {point.dist.version}" if point and point.dist else "none"


@cache
def _installed_hash(group: str, name: str, release: str) -> str:
    """Found once, since this process goes on running the code that it first imported."""
    point = installed(group)[name]
    return Digest((release, point.load()), point.module.partition(".")[0]).text


def _device_name(device: object) -> str:
    """With a hash of what it is read to be. Its methods and plain attributes may add rules."""
    name, digest = devices.described(device)
    members = (vars(kind) for kind in type(device).__mro__[:-1] if _is_users(kind))
    rules = [own[each] for own in members for each in sorted(own) if each.startswith("validate")]
    attributes = sorted(getattr(device, "__dict__", {}).items()) if rules else []
    plain = [each for each in attributes if isinstance(each[1], int | float | str)]
    return f"{name} #{fingerprint((digest, *rules, *plain))[:8]}"


def _is_users(kind: type) -> bool:
    return not kind.__module__.startswith(("cirq", "networkx"))
