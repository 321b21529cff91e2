"""A limit on the work in one call of a user's method, so that an endless loop is an error.

It counts lines and calls, and not seconds, so it falls at the same place on any machine.
"""

from __future__ import annotations

import dis
import sys
import sysconfig
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType, FrameType
from typing import Any, TypeVar

import numpy as np

from qamc.errors import LimitError
from qamc.fixed_point.graph import Origin
from qamc.fixed_point.mistakes import explained, located

MAX_LINES = 5_000_000
_MOST_FOR_A_LINE = 1000
"""Of the calls inside a library that count, so that one import or compilation is not a loop."""
_OURS = tuple(str(Path(file).parent / "_")[:-1] for file in (Path(__file__).parent, np.__file__))
_INSTALLED = ("site-packages", "dist-packages")
_STANDARD = (sysconfig.get_path("stdlib"), "<frozen")
_SETTING_UP = ("__init__", "__post_init__")
"""Where long work belongs. They run again when qamc copies a contract."""
T = TypeVar("T")


class _Endless(BaseException):
    """Not an Exception, which the loop itself might catch."""


def limited(run: Callable[[], T]) -> T:
    """`run()`, unless a function of the user's that it calls goes on for too long."""
    counter, earlier = _Counter(), sys.gettrace()
    sys.settrace(watch := counter.on_call)
    try:
        return run()
    except _Endless as error:
        raise LimitError(*error.args) from None
    except RecursionError as error:
        raise LimitError(explained(error)) from None
    finally:
        # A debugger that was started meanwhile stays.
        if sys.gettrace() in (watch, None):
            sys.settrace(earlier)


class _Counter:
    def __init__(self) -> None:
        self._outermost: FrameType | None = None
        self._lines = self._calls = 0

    def on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        file = frame.f_code.co_filename
        if self._outermost is None:
            if _is_ours(file):
                return None
            self._outermost, self._lines, self._calls = frame, 0, 0
        self._calls += 1
        if file != self._outermost.f_code.co_filename and _is_a_library(file):
            return None
        frame.f_trace_opcodes = _spins(frame.f_code)
        return self._on_line

    def _on_line(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event == "return" and frame is self._outermost:
            self._outermost = None
        self._lines += 1 + min(self._calls, _MOST_FOR_A_LINE)
        self._calls = 0
        code = self._outermost.f_code if self._outermost else None
        if self._lines > MAX_LINES and code and code.co_name not in _SETTING_UP:
            text = (
                f"{code.co_qualname} passed the limit of {MAX_LINES:,} lines and "
                "calls without returning. End its loop; or if the work is real, do it once, in "
                "__post_init__"
            )
            raise _Endless(located(text, Origin(frame.f_code.co_filename, frame.f_lineno or 0)))
        return self._on_line


@lru_cache(maxsize=1024)
def _spins(code: CodeType) -> bool:
    """Whether it has a jump to itself, as `while True: pass` has, which starts no new line."""
    return any(
        op.opcode in dis.hasjrel and op.argval == op.offset for op in dis.get_instructions(code)
    )


@cache
def _is_ours(file: str) -> bool:
    """Or Python's. A user's plug-in may be installed, beside the other libraries."""
    return file.startswith(_OURS) or (file.startswith(_STANDARD) and not _is_installed(file))


@cache
def _is_a_library(file: str) -> bool:
    return _is_ours(file) or _is_installed(file)


def _is_installed(file: str) -> bool:
    return any(name in file for name in _INSTALLED)
