"""What a user's part raises, told with the line of theirs that it came from."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from qamc.errors import InputError, QamcError
from qamc.files.origins import is_own_file
from qamc.files.plugins import exit_call

_OURS = ("qamc", "qamc_backends", "qamc_compile")


@contextmanager
def blamed(who: str) -> Iterator[None]:
    """It is bad input, and no fault of qamc's."""
    try:
        yield
    except QamcError:
        raise
    except (Exception, SystemExit) as error:
        raise failure(who, error) from error


def failure(who: str, error: BaseException) -> InputError:
    if isinstance(error, SystemExit):
        return InputError(f"{who} failed, by {exit_call(error)}")
    return InputError(f"{who} failed: {type(error).__name__}: {error}{whereabouts(error)}")


def whereabouts(error: BaseException | None) -> str:
    """The end of a message: the user's innermost line in it, or in what caused it."""
    found = ""
    while error is not None:
        for frame, line in users_frames(error):
            found = f" ({frame.f_code.co_filename}, line {line})"
        error = error.__cause__
    return found


def users_frames(error: BaseException) -> Iterator[tuple[FrameType, int]]:
    """The outermost first. Code that a library wrote, as `dataclass` does, has no file."""
    for frame, line in traceback.walk_tb(error.__traceback__):
        file, module = frame.f_code.co_filename, str(frame.f_globals.get("__name__"))
        is_written = file.startswith("<ipython") or (not file.startswith("<") and is_own_file(file))
        if is_written and module.partition(".")[0] not in _OURS:
            yield frame, line
