"""A hash of a part that is given as an object: its state, its code, and the libraries that it uses.

`fingerprints` does this for contracts and models, whose stored hashes must not change. This one
also sees into libraries' objects, such as a pass manager, and knows their code by its version.
"""

from __future__ import annotations

import dis
import hashlib
import random
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cache, cached_property
from importlib import metadata
from importlib.util import find_spec
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from qamc.files.origins import is_own_module
from qamc.parts.fingerprints import attributes_read
from qamc.parts.groups import names_in
from qamc.studies.copies import GENERATORS
from qamc.studies.qiskit_state import is_qiskits, unordered, view_of

_UNDER_QAMC = {"qamc", "qamc_backends", "qamc_compile", "cirq", "numpy", "scipy", "sympy", "pandas"}
"""The built-in parts rest on these too, and no row is known by their versions."""
_SCRATCH = ("_method_cache_", "_hash", "_abc_impl", "property_set")
"""How the names begin under which Python, Cirq and Qiskit keep what differs from run to run."""
_DRAWN_ENTROPY = 2**96
"""A seed as large as this came from the operating system."""
_GLOBAL_GENERATORS = [getattr(draw, "__self__", None) for draw in (np.random.rand, random.random)]


class Digest:
    """The code of `package` is read as the user's own is, though it is installed.

    With `is_reseeded`, the state of the part's random generators is no part of it.
    """

    def __init__(self, part: object, package: str = "", *, is_reseeded: bool = False) -> None:
        self._package, self._is_reseeded = package, is_reseeded
        self._known: dict[int, tuple[object, str]] = {}
        self.libraries: dict[str, str] = {}
        """The version of each installed package that it uses."""
        self.text = self._of(part)[:12]

    def _of(self, part: Any) -> str:
        if part is None or isinstance(part, Number | str | bytes | np.generic | Enum | Path):
            return repr(part)
        if id(part) not in self._known:
            self._known[id(part)] = part, "itself"
            pieces = "\0".join([self._of(each) for each in self._contents(part)])
            self._known[id(part)] = part, hashed(pieces)
        return self._known[id(part)][1]

    def _contents(self, part: Any) -> tuple[Any, ...]:
        if type(part) in (tuple, list):
            return tuple(part)
        if isinstance(part, type):
            return self._class(part)
        if isinstance(part, FunctionType):
            return self._function(part)
        if isinstance(part, CodeType):
            return part.co_code, part.co_consts, part.co_names, part.co_varnames
        if isinstance(part, ModuleType):
            return part.__name__, self._version(part.__name__)
        if isinstance(part, np.ndarray):
            data = part.tolist() if part.dtype == object else hashed(part.tobytes())
            return part.shape, str(part.dtype), data
        if isinstance(part, set | frozenset) or type(part) is dict:
            # A compiled library's order may differ from one process to the next.
            items = part.items() if isinstance(part, dict) else part
            return type(part), *sorted([self._of(each) for each in items])
        if isinstance(part, GENERATORS):
            return self._generator(part)
        if isinstance(part, property | cached_property | staticmethod | classmethod):
            return tuple(getattr(part, name, None) for name in ("fget", "func", "__func__"))
        if view := view_of(part):
            return self._version("qiskit"), view
        return type(part), *_state(part)

    def _class(self, kind: type) -> tuple[Any, ...]:
        methods = (each for each in vars(kind).values() if isinstance(each, FunctionType))
        homes = {kind.__module__, *(each.__globals__.get("__name__") for each in methods)}
        # A class that is made by `exec` may claim to be Python's own.
        if not self._is_own(kind.__module__) and None not in homes:
            return kind.__qualname__, self._version(kind.__module__)
        members = {
            name: member
            for name, member in vars(kind).items()
            if not name.startswith(("__", *_SCRATCH)) or isinstance(member, FunctionType)
        }
        return kind.__name__, kind.__bases__, members

    def _function(self, function: FunctionType) -> tuple[Any, ...]:
        cells: list[object] = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):
                cells.append(cell.cell_contents)
        scope, code = function.__globals__, function.__code__
        if not self._is_own(home := scope.get("__name__")):
            # A library's decorator holds the user's function.
            return code.co_qualname, self._version(str(home)), cells
        read = {name: scope[name] for name in _operands(code, "LOAD_GLOBAL") if name in scope}
        names, modules = names_in(code), (*cells, *read.values())
        taken = [pair for each in modules for pair in attributes_read(each, names, set())]
        imported = {name: self._imported(name) for name in _operands(code, "IMPORT_NAME")}
        defaults = function.__defaults__, function.__kwdefaults__
        return code, defaults, cells, read, sorted(taken, key=lambda pair: pair[0]), imported

    def _generator(self, rng: Any) -> tuple[Any, ...]:
        """By its seed, if it was given one, and not by how far it has gone."""
        if self._is_reseeded or rng in _GLOBAL_GENERATORS:
            return ()
        if not isinstance(rng, np.random.Generator):
            return (rng.__getstate__(),)
        entropy = getattr(rng.bit_generator.seed_seq, "entropy", None)
        return () if isinstance(entropy, int) and entropy > _DRAWN_ENTROPY else (entropy,)

    def _imported(self, module: str) -> object:
        """What a function imports as it runs: a library's version, or the text of the user's."""
        top = module.partition(".")[0]
        with suppress(ImportError, ValueError, OSError):
            if (spec := find_spec(top)) and (is_own_module(spec) or top == self._package):
                folders = spec.submodule_search_locations or ()
                files = sorted(file for each in folders for file in Path(each).rglob("*.py"))
                return [file.read_bytes() for file in files or [Path(str(spec.origin))]]
        return self._version(module)

    def _is_own(self, module: object) -> bool:
        top = str(module).partition(".")[0]
        if top in ("__main__", self._package):
            return True
        spec = getattr(sys.modules.get(top), "__spec__", None)
        return top not in sys.stdlib_module_names and (spec is None or is_own_module(spec))

    def _version(self, module: str) -> str:
        top = module.partition(".")[0]
        if top in _UNDER_QAMC or top in sys.stdlib_module_names or not (found := _installed(top)):
            return ""
        return self.libraries.setdefault(top, found)


def hashed(text: str | bytes) -> str:
    return hashlib.sha256(
        text if isinstance(text, bytes) else text.encode(errors="replace")
    ).hexdigest()


def _state(part: Any) -> tuple[Any, ...]:
    """What pickle would keep of it, less what it has cached. A lock or a file has none."""
    own = getattr(part, "__dict__", None)
    if isinstance(own, dict) and "__wrapped__" in own:
        return (own["__wrapped__"],)
    if hasattr(type(part), "to_numpy"):
        return part.to_numpy(), [*map(str, getattr(part, "axes", ()))]
    if isinstance(part, Mapping):
        return (dict(part),)
    try:
        reduced = part.__reduce_ex__(4)
    except Exception:
        reduced = None, (), own
    if isinstance(reduced, str):
        return (reduced,)
    _, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
    states = state if isinstance(state, tuple) else (state,)
    kept = [_uncached(part, each) if type(each) is dict else each for each in states]
    return arguments, kept, list(items or ()), dict(pairs or ())


def _uncached(part: object, state: dict[Any, Any]) -> dict[Any, Any] | None:
    return {
        name: unordered(value) if is_qiskits(type(part)) else value
        for name, value in state.items()
        if not str(name).startswith(_SCRATCH)
        and not isinstance(getattr(type(part), str(name), None), cached_property)
    } or None


def _operands(code: CodeType, operation: str) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname == operation)
    for inner in (each for each in code.co_consts if isinstance(each, CodeType)):
        yield from _operands(inner, operation)


@cache
def _installed(package: str) -> str:
    with suppress(metadata.PackageNotFoundError, ValueError):
        return metadata.version(package)
    return " ".join(sorted({*map(metadata.version, _distributions().get(package, ()))}))


@cache
def _distributions() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()
