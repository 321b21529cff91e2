"""The ways in which qamc fails."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


class QamcError(Exception):
    """The base of every error that qamc raises on purpose."""


class InputError(QamcError, ValueError):
    """Something given is wrong. The message names it, as a command-line flag, and the remedy."""


class LimitError(InputError):
    """The job is past a stated limit of memory, shots, gates or precision."""


class NoEffectError(InputError):
    """An option was given that the rest of the configuration would ignore."""

    def __init__(self, option: str, reason: str) -> None:
        super().__init__(option, reason)
        self.option, self.reason = option, reason

    def __str__(self) -> str:
        return f"--{self.option.replace('_', '-')} has no effect {self.reason}. Leave it out"


class Unsupported(NoEffectError):
    """An option that would mean something here, but that qamc cannot honour."""

    def __str__(self) -> str:
        return f"--{self.option.replace('_', '-')} is not supported {self.reason}"


class SamplerError(QamcError, RuntimeError):
    """A backend failed in mid-run. `rounds` holds the rounds that were finished before it did.

    Args:
        message: What went wrong.
        rounds: Those finished rounds.
    """

    def __init__(self, message: str, rounds: Sequence[Any] = ()) -> None:
        super().__init__(message)
        self.rounds = tuple(rounds)


class StorageError(QamcError, OSError):
    """A file could not be written."""
