"""Seeing the replies that a vendor's client gets, where it would hide what they lack."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_TURN = threading.RLock()


@contextmanager
def watching(holder: object, name: str) -> Iterator[list[Any]]:
    """All that a module's function or an object's method returns meanwhile.

    Threads take turns, so that none sees another's replies.
    """
    seen: list[Any] = []
    with _TURN:
        call, is_own = getattr(holder, name), name in vars(holder)

        def watched(*arguments: Any, **keywords: Any) -> Any:
            seen.append(reply := call(*arguments, **keywords))
            return reply

        setattr(holder, name, watched)
        try:
            yield seen
        finally:
            if is_own:
                setattr(holder, name, call)
            else:
                delattr(holder, name)
