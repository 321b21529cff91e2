"""What a physical design is given, and what it gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Hardware:
    """The fields are the options of the same names."""

    physical_error_rate: float
    cycle_time: float
    reaction_time: float = 0.0


class Factory(NamedTuple):
    """One of those that make magic states."""

    qubits: int
    seconds: float
    error: float


@dataclass(frozen=True)
class Physical:
    qubits: int
    seconds: float
    code_distance: int
    failure: float
    """The chance of any logical error, in the whole estimate."""
    factory: Factory | None = None
    """For the states that most Toffolis are made with."""
