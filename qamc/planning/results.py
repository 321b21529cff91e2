"""What `plan` returns."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from qamc.estimators.protocol import Guarantee
from qamc.reports import Report


@dataclass(frozen=True)
class Choice:
    """One way to price the trade, and the forecast of a typical run."""

    grid_qubits: int | None
    """The size, as `qubits` gives it. None if qamc chooses, or the problem has its own."""
    options: dict[str, Any]
    """`qamc.price(**options)` runs it."""
    command: str | None
    """The same for the command line. None if an option is a Python object."""
    flags: str
    """What the plan chose, beyond what it was given."""
    half_width: float
    """The half-width on the model's price: the run's own, plus `model_error`."""
    model_error: float
    """How far the model's price may be from the grid's, which the run's interval is for."""
    reaches_epsilon: bool
    """Whether `half_width` is within the ε that was asked for."""
    guarantee: Guarantee
    """The guarantee that the run will have."""
    oracle_calls: int
    """The calls of a typical run."""
    shots: int
    """Its shots."""
    qubits: int
    """The width of its deepest circuit."""
    max_k: int
    """That circuit's Grover steps."""
    depth: int
    """That circuit's depth."""
    two_qubit_gates: int
    """That circuit's two-qubit gates."""


@dataclass(frozen=True)
class Misfit:
    """A size at which nothing fits."""

    grid_qubits: int | None
    reason: str


@dataclass(frozen=True)
class Relief:
    """What easing one limit would buy, at the recommended size."""

    limit: str
    """depth, steps, qubits, shots or noise."""
    change: str
    half_width: float
    oracle_calls: int
    reaches_epsilon: bool
    gain: float | None
    """For a factor of two: how many times fewer the calls are; or if the plan does not reach ε, how
    many times narrower the interval."""


@dataclass(frozen=True, repr=False)
class PlanResult(Choice, Report):
    """The recommended way to price a trade on a machine, and the others that were found."""

    epsilon: float
    """The accuracy that was asked for."""
    rows: tuple[Choice, ...]
    """The best at each size that fits."""
    misfits: tuple[Misfit, ...]
    """The sizes at which nothing fits, each with its reason."""
    runners_up: tuple[Choice, ...]
    """The best with other methods or encodings, at the recommended size."""
    binds: str | None
    """The limit that restricts the result most; `grid` if the grid's own error does; or None."""
    reliefs: tuple[Relief, ...]
    """What easing each limit would buy."""
    classical_price: float | None
    """If building the circuit's table has already priced the trade: that price."""
    notes: tuple[str, ...]
    """Remarks on the plan."""
    warnings: tuple[str, ...]
    """What you should know before running it."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. An option that is a Python object stands as its type's name."""

        def plain(choice: Any) -> Any:
            return replace(choice, options=json.loads(json.dumps(choice.options, default=_text)))

        rows, others = (tuple(map(plain, each)) for each in (self.rows, self.runners_up))
        return json.loads(json.dumps(asdict(replace(plain(self), rows=rows, runners_up=others))))

    def __repr__(self) -> str:
        return f"<PlanResult ±{self.half_width:.2g} in {self.oracle_calls:,} calls: {self.flags}>"


def _text(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else type(value).__name__
