"""Results go to stdout; progress and warnings go to stderr."""

from __future__ import annotations

import json
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from qamc.progress import Notice, listening

_SECONDS_BETWEEN_LINES = 5


class Unwrapped(str):
    """A line that stays whole however long it is, so that it can be copied."""


def show(*parts: RenderableType) -> None:
    # Users' text is never markup. With no terminal in sight, the width is fixed.
    width = None if sys.stdout.isatty() or sys.stderr.isatty() else 100
    console = Console(markup=False, highlight=False, emoji=False, width=width)
    with console.capture() as capture:
        for index, part in enumerate(parts):
            console.line(min(index, 1))
            console.print(part, soft_wrap=isinstance(part, Unwrapped))
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def finish(result: Any, as_json: bool, layout: Callable[[Any], Iterable[RenderableType]]) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        show(*layout(result))
    warn(result.warnings)


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2))


def warn(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 0) -> Table:
    """The first `left` columns are text. Columns with nothing in them are dropped."""
    rows = list(rows)
    kept = [i for i in range(len(header)) if any(row[i] is not None for row in rows)]
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i in kept:
        result.add_column(header[i], justify="left" if i < left else "right", overflow="fold")
    for row in rows:
        result.add_row(*(Text(cell(row[i])) for i in kept))
    return result


def facts(pairs: Iterable[tuple[str, str | Text | None]]) -> Table:
    result = Table.grid(padding=(0, 2))
    result.add_column(style="dim", no_wrap=True)
    result.add_column(overflow="fold")
    for name, value in pairs:
        if value is not None:
            result.add_row(name, value if isinstance(value, Text) else Text(value))
    return result


def cell(value: object) -> str:
    match value:
        case None:
            return "-"
        case int():
            return f"{value:,}" if value < 10**10 else f"{value:.2e}"
        case float():
            return f"{value:,.0f}" if 1000 <= abs(value) < 1e10 else f"{value:.3g}"
    return str(value)


@contextmanager
def progress(opening: str) -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal; elsewhere each line once, and none in a short run."""
    if sys.stderr.isatty():
        with Console(stderr=True).status(opening) as status:

            def update(text: str) -> None:
                if isinstance(text, Notice):
                    status.console.print(Text(f"note: {text}"))
                else:
                    status.update(Text(text))

            with listening(update):
                yield update
        return
    latest, done = [opening], threading.Event()

    def tick() -> None:
        said = set()
        while not done.wait(_SECONDS_BETWEEN_LINES):
            if (text := latest[0]) not in said:
                said.add(text)
                print(text, file=sys.stderr)

    def remember(text: str) -> None:
        if isinstance(text, Notice):
            print(f"note: {text}", file=sys.stderr, flush=True)
        else:
            latest[0] = text

    threading.Thread(target=tick, daemon=True).start()
    try:
        with listening(remember):
            yield remember
    finally:
        done.set()


@contextmanager
def round_progress() -> Iterator[Callable[[Any], None]]:
    count = 0
    with progress("preparing and running the first circuit") as update:

        def on_round(finished: Any) -> None:
            nonlocal count
            count += 1
            update(f"{count:,} circuits done, the last at k = {finished.k:,}")

        yield on_round


@contextmanager
def task_progress() -> Iterator[Callable[[int, int], None]]:
    first: list[tuple[float, int]] = []
    with progress("starting") as update:

        def on_progress(done: int, total: int) -> None:
            # The clock restarts at the first finished task, as starting workers is a one-off.
            if len(first) < 2:
                first.append((time.monotonic(), done))
            (since, before), left = first[-1], "estimating the time"
            if done > before:
                left = str(
                    timedelta(
                        seconds=round((time.monotonic() - since) / (done - before) * (total - done))
                    )
                )
            update(f"{done:,} of {total:,} tasks, {left} left")

        yield on_progress
