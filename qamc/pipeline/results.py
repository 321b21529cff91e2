"""What an estimate returns."""

from __future__ import annotations

import html
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

from qamc.estimators.protocol import Guarantee

_MOST_ROWS_SHOWN = 40


class Report:
    """A frozen dataclass that turns into JSON, and shows itself in a notebook."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: plain dicts, lists, strings and numbers."""
        return json.loads(json.dumps(asdict(self)))  # type: ignore[call-overload]

    def _split(self) -> tuple[dict[str, Any], dict[str, list[dict[str, Any]]]]:
        """The single values, and the tables."""
        data = self.to_dict()
        tables = {
            k: v for k, v in data.items() if isinstance(v, list) and v and isinstance(v[0], dict)
        }
        return {k: v for k, v in data.items() if k not in tables and v not in (None, [])}, tables

    def __repr__(self) -> str:
        shown = (f"{f.name}={_text(getattr(self, f.name))}" for f in fields(self)[:3])  # type: ignore[arg-type]
        return f"<{type(self).__name__} {', '.join(shown)}>"

    def _repr_html_(self) -> str:
        values, tables = self._split()
        parts = [_table([["th", "td"]] * len(values), list(values.items()))]
        for name, rows in tables.items():
            columns = [c for c, value in rows[0].items() if not isinstance(value, dict | list)]
            body = [[row[c] for c in columns] for row in rows[:_MOST_ROWS_SHOWN]]
            tags = [["th"] * len(columns)] + [["td"] * len(columns)] * len(body)
            caption = f"{name} ({len(body)} of {len(rows)})" if len(body) < len(rows) else name
            parts.append(f"<p><b>{caption}</b></p>{_table(tags, [columns, *body])}")
        return "".join(parts)


def _table(tags: Sequence[Sequence[str]], rows: Sequence[Sequence[Any]]) -> str:
    cells = (
        "".join(
            f'<{tag} style="text-align:left">{html.escape(_text(value))}</{tag}>'
            for tag, value in zip(row_tags, row, strict=True)
        )
        for row_tags, row in zip(tags, rows, strict=True)
    )
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"


def _text(value: Any) -> str:
    match value:
        case float():
            return f"{value:.8g}"
        case dict():
            return ", ".join(f"{k} {_text(v)}" for k, v in value.items() if v is not None)
        case (Report() | Round(), *_):
            return f"[{len(value)} items]"
        case list() | tuple():
            return f"[{', '.join(map(_text, value))}]"
    return "" if value is None else str(value)


@dataclass(frozen=True)
class Round:
    """One circuit that was run. Its costs are those of one shot, compiled."""

    k: int
    shots: int
    hits: int
    depth: int
    gates: int
    two_qubit_gates: int
    shift: float
    """Or with a tapered counter, its dither."""
    part: int
    """0, or 1 for the second estimate of `sign="split"`."""
    circuits: int = 1
    """How many its shots were spread over: twirls, or the parts that fit a backend's jobs."""


@dataclass(frozen=True)
class Errors:
    """Where a price's distance from the model's comes from. None where there is no model.

    Where qamc chose the sizes, the interval's half-width is the sum of all their magnitudes.
    Otherwise it is that of `sampling`, `loader`, `simulation` and `rotations`.
    """

    sampling: float
    """The half-width of the estimator's interval."""
    loader: float
    """The bound on a low-rank loader's error."""
    grid: float | None
    time_step: float | None
    clipping: float = 0.0
    """With `grid` and `time_step`, sums to `grid_price` less the model's price."""
    simulation: float = 0.0
    """The backend's own error, from the paths that it dropped or did not sample."""
    reference: float = 0.0
    """How well that sum is known: 0 if there is a closed form to measure it against."""
    rotations: float = 0.0
    """The bound on what rounding the angles does, in a fault-tolerant circuit."""


@dataclass(frozen=True, repr=False)
class Result(Report):
    """A price, its interval, and what it cost."""

    price: float
    interval: tuple[float, float]
    guarantee: Guarantee
    grid_price: float
    closed_form_price: float | None
    errors: Errors
    shots: int
    grover_calls: int
    oracle_calls: int
    loader_calls: int
    classical_samples: int
    """What classical Monte Carlo would need for the same ε and confidence."""
    qubits: int
    max_k: int
    k_bound: int | None
    k_cap: int | None
    uncapped_shots: int | None
    """The shots of a typical run without the cap, if one binds."""
    fidelity: float | None
    """Under noise, the estimated chance of no error in the deepest circuit."""
    decay: float | None
    """The loss of contrast per Grover step that noise-aware measured."""
    method: str
    backend: str
    seed: int
    inputs: Mapping[str, Any]
    warnings: tuple[str, ...]
    rounds: tuple[Round, ...]


def weakest(guarantees: Sequence[Guarantee]) -> Guarantee:
    return min(guarantees, key=("none", "empirical", "proved").index, default="proved")
