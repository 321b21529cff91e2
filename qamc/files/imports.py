"""A plug-in's own copies of the user's modules.

Python keeps one module of each name for ever, and trusts bytecode whose source has the same size
and second. Either would run a new version of a plug-in on old code.
"""

from __future__ import annotations

import builtins
import importlib
import os
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import resolve_name, spec_from_file_location
from pathlib import Path
from types import CodeType, FrameType, ModuleType
from typing import Any
from weakref import WeakSet

import psutil  # type: ignore[import-untyped]

from qamc.files import reads
from qamc.files.origins import is_own_module

_KEY = "__qamc_importer__"
_LOCK = threading.RLock()
_COPIES: WeakSet[ModuleType] = WeakSet()


@dataclass(frozen=True)
class ModuleSource:
    """A package that is only a folder has no `file`, and a plain module no `folders`."""

    file: str | None
    text: bytes = field(repr=False)
    folders: tuple[str, ...] | None = None

    def is_on_disk(self) -> bool:
        try:
            return self.file is None or Path(self.file).read_bytes() == self.text
        except OSError:
            return False


class Importer:
    """For one run of a plug-in in `folder`, which is searched after `sys.path`.

    `given` are used in place of what is on the disk. Of the packages named in `shared`, it uses
    the program's own copies.
    """

    def __init__(
        self, folder: str, given: Mapping[str, ModuleSource], shared: frozenset[str]
    ) -> None:
        self.folder, self.given, self.shared = folder, given, shared
        self.sources: dict[str, ModuleSource] = {}
        self.modules: dict[str, ModuleType] = {}
        self.reads = reads.Reads()
        self._is_own: dict[str, bool] = {}
        self._imported: dict[tuple[object, ...], ModuleType] = {}
        self._is_active = False
        own = {"__import__": self._import, _KEY: self, reads.KEY: self.reads}
        self._builtins = vars(builtins) | own
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            import_module=self._import_module, __getattr__=lambda name: getattr(importlib, name)
        )
        importlib.invalidate_caches()
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)

    def run(self, module: ModuleType, text: bytes, file: str) -> None:
        code = compile(text, file, "exec", dont_inherit=True)
        self.reads.add_named(text, file)
        vars(module)["__builtins__"] = self._builtins
        with self._active():
            exec(code, vars(module))

    def find(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        """None leaves it to Python."""
        if path is not None and name.rpartition(".")[0] not in self.sources:
            return None
        spec, is_own = self._search(name, path)
        source = _source(spec) if spec and is_own else None
        if (given := self.given.get(name)) and (source is None or source.text != given.text):
            source, spec = given, None
        if source is None:
            return spec if is_own else None
        self.sources[name] = source
        folders = None if source.folders is None else list(source.folders)
        if source.file is not None:
            loader = _Loader(name, source.file, source.text, self)
            return spec_from_file_location(
                name, source.file, loader=loader, submodule_search_locations=folders
            )
        if spec is None:
            spec = ModuleSpec(name, None)
            spec.submodule_search_locations = folders
        return spec

    def _search(self, name: str, path: Sequence[str] | None) -> tuple[ModuleSpec | None, bool]:
        """Where Python would find it, and whether it is the user's."""
        finders = (each for each in sys.meta_path if each is not _Finder)
        specs = (each.find_spec(name, path) for each in finders if hasattr(each, "find_spec"))
        spec = next(filter(None, specs), None)
        if path is not None:
            return spec, True
        if spec is None or (spec.origin is None and is_own_module(spec)):
            return PathFinder.find_spec(name, [*sys.path, self.folder]) or spec, True
        return spec, is_own_module(spec)

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        """A function may import when it is called, long after the plug-in was run."""
        if not level and not self._owns(name.partition(".")[0]):
            found = builtins.__import__(name, globals, locals, fromlist or (), level)
            return self._importlib if found is importlib else found
        key = name, (globals or {}).get("__package__"), tuple(fromlist or ()), level
        if self._is_active or key not in self._imported:
            with self._active():
                self._imported[key] = builtins.__import__(name, globals, locals, key[2], level)
        return self._imported[key]

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        return self._import(resolve_name(name, package), fromlist=["__name__"])

    def _owns(self, top: str) -> bool:
        if top not in self._is_own:
            spec, is_own = self._search(top, None)
            self._is_own[top] = top in self.given or (is_own and spec is not None)
        return self._is_own[top] and top not in self.shared

    @contextmanager
    def _active(self) -> Iterator[None]:
        """Meanwhile `sys.modules` has these copies, and no others of the user's modules."""
        with _LOCK:
            if self._is_active:
                yield
                return
            tops = {*own_packages(), *self.given, *self.sources} - self.shared
            aside = {name: sys.modules.pop(name) for name in _modules_of(tops)}
            sys.modules.update(self.modules)
            self._is_active = True
            try:
                yield
            finally:
                self._is_active = False
                self._put_back(aside)

    def _put_back(self, aside: dict[str, ModuleType]) -> None:
        """A package stays if the program has none of its name, as pickle may look for it there."""
        self.modules = {name: sys.modules[name] for name in self.sources if name in sys.modules}
        _COPIES.update(each for each in self.modules.values() if isinstance(each, ModuleType))
        staying = {
            name
            for name, source in self.sources.items()
            if source.folders is not None and (name not in aside or aside[name] in _COPIES)
        }
        for name in self.modules:
            if _top(name) not in staying:
                del sys.modules[name]
        sys.modules.update(
            {name: each for name, each in aside.items() if _top(name) not in staying}
        )

    def differences(self) -> Iterator[str]:
        """The plain values in which the program's own copies of these modules differ from them."""
        for name, copy in self.modules.items():
            theirs = sys.modules.get(name)
            if theirs is None or theirs in _COPIES or _file(theirs) != _file(copy):
                continue
            for key, value in vars(copy).items():
                texts = {_plain(value), _plain(vars(theirs).get(key, value))}
                if not key.startswith("__") and len(texts - {None}) > 1:
                    yield f"{name}.{key}"


def unedited_packages() -> frozenset[str]:
    """The user's packages that the program itself has imported, if none can be out of date."""
    tops = {name for name in own_packages() if sys.modules[name] not in _COPIES}
    files = filter(None, (_file(sys.modules[name]) for name in _modules_of(tops)))
    began = psutil.Process().create_time()
    try:
        is_edited = any(max(s.st_mtime, s.st_ctime) >= began for s in map(os.stat, files))
    except OSError:
        is_edited = True
    return frozenset(() if is_edited else tops)


class _Finder:
    """Hands an import to the plug-in whose code asked for it, if any did."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        frame: FrameType | None = sys._getframe()
        while frame and _KEY not in frame.f_builtins:
            frame = frame.f_back
        return frame.f_builtins[_KEY].find(name, path) if frame else None


class _Loader(SourceFileLoader):
    def __init__(self, name: str, file: str, text: bytes, importer: Importer) -> None:
        super().__init__(name, file)
        self._text, self._importer = text, importer

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self._text, self.path)

    def exec_module(self, module: ModuleType) -> None:
        _COPIES.add(module)
        self._importer.modules[self.name] = module
        # A compiled extension is loaded once, so Python would not bind it to a second package.
        for name, each in list(sys.modules.items()):
            if name.rpartition(".")[0] == self.name and _is_compiled(each):
                setattr(module, name.rpartition(".")[2], each)
        self._importer.run(module, self._text, self.path)


def _source(spec: ModuleSpec) -> ModuleSource | None:
    places = spec.submodule_search_locations
    folders = None if places is None else tuple(places)
    if spec.origin is None:
        return None if folders is None else ModuleSource(None, b"", folders)
    if not spec.origin.endswith(".py") or not os.path.isfile(spec.origin):
        return None
    return ModuleSource(spec.origin, Path(spec.origin).read_bytes(), folders)


def own_packages() -> list[str]:
    """The user's modules and packages that are imported, at the top level."""
    return [
        name
        for name, module in list(sys.modules.items())
        if "." not in name and isinstance(module, ModuleType)
        if module in _COPIES
        or ((spec := _spec(module)) and spec.name == name and is_own_module(spec))
    ]


def _modules_of(tops: set[str]) -> list[str]:
    modules = list(sys.modules.items())
    return [name for name, module in modules if _top(name) in tops and not _is_compiled(module)]


def _top(name: str) -> str:
    return name.partition(".")[0]


def _spec(module: object) -> ModuleSpec | None:
    """Without waking a module that loads itself when it is first touched."""
    try:
        return object.__getattribute__(module, "__spec__")
    except AttributeError:
        return None


def _file(module: object) -> str | None:
    return getattr(_spec(module), "origin", None)


def _is_compiled(module: object) -> bool:
    return isinstance(getattr(_spec(module), "loader", None), ExtensionFileLoader)


def _plain(value: object) -> str | None:
    is_small = isinstance(value, list | tuple | dict) and len(value) <= 1000
    text = repr(value) if is_small or isinstance(value, int | float | str | None) else None
    return None if text is None or " at 0x" in text else text
