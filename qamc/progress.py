"""Saying what long work is doing, to whoever has asked to be told."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
NOTICED, _LONG = 10, 600
"""Seconds: a wait that is announced, and one that comes with advice."""
OnProgress = Callable[[str], object]
_listener: ContextVar[OnProgress | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: OnProgress | None) -> Iterator[None]:
    """Send what `report` is told to this listener, or with None to the one that is set already."""
    token = _listener.set(listener or _listener.get())
    try:
        yield
    finally:
        _listener.reset(token)


def report(text: str) -> None:
    if (listener := _listener.get()) is not None:
        listener(text)


class Notice(str):
    """A line that should stay in sight, and not give way to the next."""


def forecast(work: str, seconds: float, quicker: str) -> None:
    """With no one listening, a very long wait is a warning."""
    sizes = (
        ("years", 31_557_600),
        ("days", 86_400),
        ("hours", 3600),
        ("minutes", 60),
        ("seconds", 1),
    )
    unit, size = next(each for each in sizes if seconds >= 2 * each[1])
    text = f"{work} will take about {float(f'{seconds / size:.2g}'):,.0f} {unit}"
    if seconds > _LONG:
        text += f". To be quicker, {quicker}"
        if _listener.get() is None:
            warnings.warn(text, RuntimeWarning, stacklevel=2)
    report(Notice(text))


def paced(items: Sequence[T], work: str, quicker: str = "raise --epsilon") -> Iterator[T]:
    """The items, with a forecast as soon as the first few show that they will take long."""
    start, said = time.monotonic(), 0.0
    for done, item in enumerate(items):
        elapsed = time.monotonic() - start
        left = elapsed / max(done, 1) * (len(items) - done)
        if elapsed > 2 and left > max(NOTICED, 3 * said):
            forecast(work, said := left, quicker)
        yield item


def by_date(work: str, dates: int) -> Callable[[float], None]:
    """A callback that reports the fraction done of a pass along the paths as a date."""
    if dates == 1:
        return lambda done: report(f"{work}: {done:.0%}")
    return lambda done: report(f"{work}: date {max(round(done * dates), 1):,} of {dates:,}")
