"""Saying what long work is doing, to whoever has asked to be told."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

OnProgress = Callable[[str], object]
_listener: ContextVar[OnProgress | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: OnProgress | None) -> Iterator[None]:
    token = _listener.set(listener or _listener.get())
    try:
        yield
    finally:
        _listener.reset(token)


def report(text: str) -> None:
    if (listener := _listener.get()) is not None:
        listener(text)


def by_date(work: str, dates: int) -> Callable[[float], None]:
    """Takes the fraction done of one pass along the paths."""
    if dates == 1:
        return lambda done: report(f"{work}: {done:.0%}")
    return lambda done: report(f"{work}: date {max(round(done * dates), 1):,} of {dates:,}")
