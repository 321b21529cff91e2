"""A user's own code in a study: how a row names it, and how it gets to a worker."""

from __future__ import annotations

import pickle
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import cloudpickle  # type: ignore[import-untyped]

from qamc import checks
from qamc.commands import devices
from qamc.files.imports import own_packages
from qamc.files.plugins import Plugin
from qamc.lineage import is_built_in, stated_terms
from qamc.options import readers
from qamc.options.settings import GROUPS, Kinds, own_terms
from qamc.parts.fingerprints import fingerprint

_PARTS = (*GROUPS, "device")
OBJECTS = (*_PARTS, "plugin")
"""The options that may hold more than JSON can."""
_SENT: WeakValueDictionary[str, Any] = WeakValueDictionary()


@dataclass(frozen=True)
class Code:
    """A row stores a name for each of these, and under `plugin` a hash of its code. So a task is
    new once that code changes."""

    plugins: tuple[Plugin, ...] = ()
    objects: dict[str, Any] = field(default_factory=dict)
    """Contracts, models and devices that were given as objects or classes, by their stored names.
    On a worker they are still pickled."""

    @classmethod
    def of(cls, plugin: Any) -> Code:
        """Each is run afresh, as on a worker, and so opens again whatever it had cached."""
        files = readers.files("plugin", plugin)
        paths = (each.path if isinstance(each, Plugin) else each for each in files)
        return cls(Kinds.of(Plugin.read(path, afresh=True) for path in paths).plugins)

    def __reduce__(self) -> tuple[Any, ...]:
        return Code, (self.plugins, {name: _packed(name, it) for name, it in self.objects.items()})

    def pinned(self) -> Code:
        """With hashes of all that the plug-ins have used so far."""
        return Code(tuple(plugin.pinned() for plugin in self.plugins), self.objects)

    def verify(self) -> None:
        for plugin in self.plugins:
            plugin.verify()

    @property
    def terms(self) -> set[str]:
        """Of all the classes that are not built in."""
        kinds = (kind for g in GROUPS.values() for kind in Kinds(self.plugins).own(g).values())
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
                stored[name] = f"{_described(part)} #{fingerprint(part)[:8]}"
                self.objects[stored[name]] = part
                versions += [f"{kind.__name__}@{fingerprint(kind)}"] * (not is_built_in(kind))
        if not isinstance(device := options.get("device", ""), str | list | tuple):
            stored["device"] = _device_name(device)
            self.objects[stored["device"]] = device
        return stored | ({"plugin": " ".join(dict.fromkeys(versions))} if versions else {})

    def needed_by(self, stored: Mapping[str, Any]) -> Code:
        objects = {name: self.objects[name] for name in self._objects_in(stored).values()}
        return Code(self.plugins if "plugin" in stored else (), objects)

    def restored(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        names = self._objects_in(stored)
        objects = {group: _unpacked(name, self.objects[name]) for group, name in names.items()}
        return {**stored, **objects, "plugin": self.plugins or None}

    def _objects_in(self, stored: Mapping[str, Any]) -> dict[str, str]:
        texts = {part: text for part in _PARTS if isinstance(text := stored.get(part), str)}
        return {part: text for part, text in texts.items() if text in self.objects}

    def _named(self, options: Mapping[str, Any]) -> list[type]:
        texts = [(group, options.get(name)) for name, group in GROUPS.items()]
        kinds = Kinds(self.plugins)
        found = (
            kinds.find(g, checks.as_keyword(t.strip())) for g, t in texts if isinstance(t, str)
        )
        return [kind for kind in found if kind]

    def _version(self, kind: type) -> str:
        for plugin in self.plugins:
            if any(each is kind for each in vars(plugin.module).values()):
                return f"{Path(plugin.path).name}@{plugin.digest}"
        return f"{kind.__name__}@{fingerprint(kind)}"


def _packed(name: str, part: Any) -> bytes:
    """With the code that was hashed. By name, a worker would use whichever version it imported."""
    if isinstance(part, bytes):
        return part
    # A device may allow no weak reference, and then has no methods of the user's to keep.
    with suppress(TypeError):
        _SENT[name] = part
    names = set(own_packages()) - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[each] for each in names]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        # One that holds a lock or a connection, say, can only go by name.
        with suppress(TypeError, pickle.PicklingError):
            return cloudpickle.dumps(part)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return cloudpickle.dumps(part)


def _unpacked(name: str, part: Any) -> Any:
    # In the process that sent it, cloudpickle would put copies in place of the class's methods.
    if not isinstance(part, bytes):
        return part
    return sent if (sent := _SENT.get(name)) is not None else pickle.loads(part)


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


def _described(part: Any) -> str:
    """Its class, and those terms that read the same in every process."""
    if isinstance(part, type):
        return part.__name__
    given = {each.name for each in fields(part) if each.init}
    terms = ((name, value) for name, value in stated_terms(part).items() if name in given)
    shown = (
        f"{name}={_described(value) if is_dataclass(value) else value}"
        for name, value in terms
        if is_dataclass(value) or isinstance(value, int | float | str)
    )
    return f"{type(part).__name__}({', '.join(shown)})"
