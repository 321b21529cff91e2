"""A user's Python file, which is run only when `--plugin` names it."""

from __future__ import annotations

import ast
import hashlib
import os
import sys
import traceback
from collections.abc import Mapping
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from qamc.errors import InputError
from qamc.files.imports import Importer, ModuleSource, unedited_packages
from qamc.files.reads import hash_of
from qamc.files.text import PathLike

Mark = tuple[str, str]
"""A module's or a data file's name, and its hash. A worker may have it in another folder."""
_REMEMBERED = 16


@dataclass(frozen=True)
class _Execution:
    module: ModuleType
    importer: Importer
    first_marks: set[Mark] = field(default_factory=set)
    """Of what it had imported and read once it was run."""

    @property
    def marks(self) -> set[Mark]:
        """Of all that it has imported and read so far."""
        sources = self.importer.sources.copy().items()
        modules = {(name, _hash(each.text)) for name, each in sources if _does_anything(each.text)}
        return modules | {
            (os.path.basename(path), then) for path, then in self.importer.reads.files
        }

    def is_current(self) -> bool:
        sources = self.importer.sources.copy().values()
        return all(each.is_on_disk() for each in sources) and not self.importer.reads.have_changed()


@dataclass(frozen=True)
class Plugin:
    """It holds its text and its modules', so that it can go to a worker that has neither."""

    path: str
    source: bytes = field(repr=False)
    digest: str = ""
    """Once it is `pinned`: of the text, the user's modules that it imports, and the files that it
    reads."""
    modules: Mapping[str, ModuleSource] = field(default_factory=dict, repr=False, compare=False)
    marks: frozenset[Mark] = field(default=frozenset(), repr=False)
    """What the digest covers."""
    files: frozenset[tuple[str, str]] = field(default=frozenset(), repr=False)
    written: frozenset[str] = field(default=frozenset(), repr=False)

    @classmethod
    def read(cls, path: PathLike, *, afresh: bool = False) -> Plugin:
        """It is run again only if it, or something that it has used, has changed.

        With `afresh` it is run in any case, and shares no module of the user's with the program.
        """
        try:
            plugin = cls(os.path.abspath(path), Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"--plugin {path} cannot be read: {error.strerror}") from None
        if afresh:
            return plugin._with(plugin._started(frozenset()))
        shared = unedited_packages()
        run = _runs.get((plugin, os.getcwd(), frozenset(sys.path), shared))
        if run is None or not run.is_current():
            run = plugin._started(shared)
            _remember((plugin, os.getcwd(), frozenset(sys.path), shared), run)
        return plugin._with(run)

    def __reduce__(self) -> tuple[type[Plugin], tuple[Any, ...]]:
        return Plugin, tuple(getattr(self, each.name) for each in fields(self))

    @property
    def module(self) -> ModuleType:
        return self._run.module

    @property
    def warnings(self) -> list[str]:
        names = ", ".join(list(self._run.importer.differences())[:3])
        return [
            f"the plug-in {os.path.basename(self.path)} takes {names} from the file as it is now, "
            "and this program's own import has another value"
        ] * bool(names)

    @property
    def version(self) -> str:
        """A hash of its text, and of what it imports and reads as it is run."""
        return self._digest(self._run.first_marks)[0]

    def _digest(self, marks: set[Mark]) -> tuple[str, set[Mark]]:
        """With all that it covers."""
        path = Path(self.path)
        # These are hashed as they always were, so that a stored study keeps its tasks.
        texts = _with_neighbours(self.source, path.parent, {path.stem: self.source})
        named = {(name, _hash(text)) for name, text in texts.items()}
        others = (repr(mark).encode() for mark in sorted(marks - named))
        return _hash(b"\0".join([*texts.values(), *others]))[:12], marks | named

    def pinned(self) -> Plugin:
        """With a digest of all that it has used so far."""
        run = self._run
        digest, marks = self._digest(run.marks)
        return Plugin(
            self.path,
            self.source,
            digest,
            run.importer.sources.copy(),
            frozenset(marks),
            frozenset(run.importer.reads.files),
            frozenset(map(os.path.basename, run.importer.reads.written)),
        )._with(run)

    def verify(self) -> None:
        """Refuse what it has worked out, if that rests on anything but what was pinned."""
        if (run := vars(self).get("_run")) is None:
            return
        marks = run.marks
        strays = {name for name, _ in marks - self.marks} - self.written
        # It may only have asked whether a file exists, and gone on without it.
        strays |= {
            name
            for path, then in self.files
            if (name := os.path.basename(path), then) not in marks and hash_of(path) != then
        }
        if not strays:
            return
        del vars(self)["_run"]
        _runs.pop(self, None)
        name, own = min(strays), os.path.basename(self.path)
        if any(name == known for known, _ in self.marks):
            raise InputError(
                f"{name}, which {own} uses, is not as it was when the study began: give every "
                "worker the same file, and run again with --retry-failed"
            )
        raise InputError(
            f"{own} used {name}, which it had not when the study was checked, so its hash does not "
            f"cover it: read or import it at the top of {own}"
        )

    @cached_property
    def _run(self) -> _Execution:
        """On a worker, once for each digest."""
        if (run := _runs.get(self)) is None:
            _remember(self, run := self._started(frozenset()))
        return run

    def _with(self, run: _Execution) -> Plugin:
        vars(self)["_run"] = run
        return self

    def _started(self, shared: frozenset[str]) -> _Execution:
        name = f"qamc_plugin_{_hash(self.source + os.fsencode(self.path))[:18]}"
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = self.path
        importer = Importer(os.path.dirname(self.path), self.modules, shared)
        try:
            # What it prints must not get into JSON or a circuit on stdout.
            with redirect_stdout(sys.stderr):
                importer.run(module, self.source, self.path)
        except BaseException as error:
            sys.modules.pop(name, None)
            if isinstance(error, KeyboardInterrupt):
                raise
            raise InputError(self._failure(error)) from error
        return _Execution(module, importer, _Execution(module, importer).marks)

    def _failure(self, error: BaseException) -> str:
        frames = traceback.walk_tb(error.__traceback__)
        lines = [line for frame, line in frames if frame.f_code.co_filename == self.path]
        reason: object = error
        if isinstance(error, SyntaxError) and error.filename == self.path:
            lines, reason = [error.lineno or 1], error.msg
        where = f", line {lines[-1]}" if lines else ""
        return f"--plugin {self.path}{where} failed to import: {type(error).__name__}: {reason}"


def exit_call(error: SystemExit) -> str:
    """As the user wrote it, and where."""
    call = f"sys.exit({'' if error.code is None else repr(error.code)})"
    frames = traceback.extract_tb(error.__traceback__)
    lines = [each for each in frames if not each.filename.startswith("<")]
    return f"{call} at {lines[-1].filename}, line {lines[-1].lineno}" if lines else call


_runs: dict[object, _Execution] = {}


def _remember(key: object, run: _Execution) -> None:
    _runs[key] = run
    for old in list(_runs)[:-_REMEMBERED]:
        _runs.pop(old, None)


def _hash(text: bytes) -> str:
    return hashlib.sha256(text.replace(b"\r\n", b"\n")).hexdigest()


@lru_cache(maxsize=1024)
def _does_anything(text: bytes) -> bool:
    """Many a package's own file has no more than a docstring."""
    with suppress(SyntaxError, ValueError):
        tree = ast.parse(text)
        return len(tree.body) > (ast.get_docstring(tree) is not None)
    return True


def _with_neighbours(source: bytes, folder: Path, texts: dict[str, bytes]) -> dict[str, bytes]:
    """Adds the files in `folder` that its import statements name, whether or not they are run."""
    names = list[str]()
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module:
                names.append(node.module)
    for name in names:
        file = folder.joinpath(*name.split(".")).with_suffix(".py")
        if name not in texts and file.is_file():
            texts[name] = file.read_bytes()
            _with_neighbours(texts[name], folder, texts)
    return texts
