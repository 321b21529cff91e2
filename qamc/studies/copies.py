"""Copies of a user's objects: one for each task, and one to send to a worker."""

from __future__ import annotations

import io
import pickle
import random
import sys
from contextlib import suppress
from dataclasses import MISSING
from pkgutil import resolve_name
from types import FunctionType, ModuleType
from typing import Any
from weakref import WeakValueDictionary

import cloudpickle  # type: ignore[import-untyped]
import numpy as np

from qamc.files.imports import own_packages

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_SENT: WeakValueDictionary[str, Any] = WeakValueDictionary()


def fresh(part: Any, seed: int | None) -> Any:
    """So that no task sees what another did to it. One that cannot be copied is shared.

    With a `seed`, its random generators start from that. Otherwise each repetition would draw
    the same numbers from its copy.
    """
    shared: list[object] = []
    places: dict[int, int] = {}

    class Writer(pickle.Pickler):
        def persistent_id(self, each: Any) -> int | None:
            if id(each) in places:
                return places[id(each)]
            if seed is not None and (isinstance(each, GENERATORS) or each is np.random):
                shared.append(_started(each, [seed, len(places)]))
            elif type(each) is object or isinstance(each, type | FunctionType | ModuleType):
                shared.append(each)
            else:
                return None
            return places.setdefault(id(each), len(shared) - 1)

    class Reader(pickle.Unpickler):
        def persistent_load(self, place: int) -> object:
            return shared[place]

    try:
        Writer(file := io.BytesIO()).dump(part)
        return Reader(io.BytesIO(file.getvalue())).load()
    except Exception:
        return part


def _started(rng: object, seeds: list[int]) -> object:
    if isinstance(rng, random.Random):
        return random.Random(str(seeds))
    kind = np.random.Generator if isinstance(rng, np.random.Generator) else np.random.RandomState
    return kind(np.random.PCG64(seeds))


def packed(name: str, part: Any) -> bytes:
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
            return _dumps(part)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return _dumps(part)


class _Sender(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, part: object) -> Any:
        # In a dataclass that goes by value, a copy of this mark would pass for a field's default.
        if part is MISSING:
            return resolve_name, ("dataclasses:MISSING",)
        return super().reducer_override(part)


def _dumps(part: object) -> bytes:
    _Sender(file := io.BytesIO()).dump(part)
    return file.getvalue()


def unpacked(name: str, part: Any) -> Any:
    # In the process that sent it, cloudpickle would put copies in place of the class's methods.
    if not isinstance(part, bytes):
        return part
    return sent if (sent := _SENT.get(name)) is not None else pickle.loads(part)
