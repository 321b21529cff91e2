"""A hash of an object and of the code behind it, which is the same in every process."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cached_property, partial
from numbers import Number
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from qamc.files.origins import is_own_module
from qamc.lineage import stated_terms
from qamc.parts.groups import names_in

_LIBRARIES = ("qamc", "numpy", "scipy", "pandas", *sys.stdlib_module_names - {"__main__"})
"""Their code is known by name alone."""


def fingerprint(part: object) -> str:
    """It follows fields, methods, closures and the globals that those read. It does not see a
    file that they open, nor where in its own file a definition stands."""
    return hashlib.sha256("\0".join(_pieces(part, {})).encode()).hexdigest()[:12]


def _pieces(part: Any, seen: dict[int, object]) -> Iterator[str]:
    if part is None or isinstance(part, Number | str | bytes | np.generic):
        yield repr(part)
    elif isinstance(part, np.ndarray) and part.dtype != object:
        yield f"{part.shape}{part.dtype}{hashlib.sha256(part.tobytes()).hexdigest()}"
    elif isinstance(part, tuple):
        yield f"({len(part)}"
        for each in part:
            yield from _pieces(each, seen)
    elif id(part) not in seen:
        seen[id(part)] = part
        yield from _pieces(_contents(part), seen)


def _contents(part: Any) -> tuple[Any, ...]:
    if isinstance(part, type | FunctionType) and str(part.__module__).split(".")[0] in _LIBRARIES:
        return (part.__qualname__,)
    if isinstance(part, type):
        members = sorted(vars(part).items())
        own = (m for m in members if not m[0].startswith("_abc") and _is_written(*m))
        return part.__name__, part.__bases__, *own
    if isinstance(part, FunctionType):
        read = sorted(names_in(part.__code__) & part.__globals__.keys())
        cells = tuple(cell.cell_contents for cell in part.__closure__ or ())
        used = tuple((name, part.__globals__[name]) for name in read)
        written, values = names_in(part.__code__), (*cells, *(value for _, value in used))
        used += tuple(pair for value in values for pair in attributes_read(value, written, set()))
        return part.__code__, part.__defaults__, part.__kwdefaults__, cells, used
    if isinstance(part, CodeType):
        return part.co_code, part.co_consts, part.co_names
    if isinstance(part, ModuleType):
        return (part.__name__,)
    if isinstance(part, Mapping):
        return tuple(part.items())
    if isinstance(part, set | frozenset):
        return tuple(sorted(map(repr, part)))
    if isinstance(part, list | np.ndarray):
        return tuple(part)
    if isinstance(
        part, property | cached_property | staticmethod | classmethod | MethodType | partial
    ):
        names = ("fget", "func", "__func__", "__self__", "args", "keywords")
        return tuple(getattr(part, name, None) for name in names)
    if hasattr(part, "to_numpy"):
        return part.to_numpy(), tuple(map(str, getattr(part, "axes", ())))
    state = dict(getattr(part, "__dict__", {}))
    if is_dataclass(part):
        # What it has cached is not a term.
        cached = {n for n in state if isinstance(getattr(type(part), n, None), cached_property)}
        known = cached | {each.name for each in fields(part)}
        state = stated_terms(part) | {n: value for n, value in state.items() if n not in known}
    return type(part), getattr(part, "__name__", None), *sorted(state.items())


def attributes_read(module: object, names: set[str], seen: set[str]) -> Iterator[tuple[str, Any]]:
    """What code with these names can take from a module of the user's, as in `fees.FEE`."""
    if not isinstance(module, ModuleType) or module.__name__ in seen:
        return
    seen.add(module.__name__)
    if is_own_module(getattr(sys.modules.get(module.__name__.partition(".")[0]), "__spec__", None)):
        for name in sorted(names & vars(module).keys()):
            yield name, vars(module)[name]
            yield from attributes_read(vars(module)[name], names, seen)


def _is_written(name: str, member: object) -> bool:
    """Python and `dataclass` add members of their own, which name the file and the line."""
    if not name.startswith("__"):
        return True
    return isinstance(member, FunctionType) and name in ("__post_init__", "__call__")
