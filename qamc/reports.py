"""What all results share: they turn into JSON, and show as tables in a notebook."""

from __future__ import annotations

import html
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, fields, is_dataclass
from typing import Any, ClassVar

_MOST_ROWS_SHOWN = 40
_TYPED = ("inputs", "seed")
"""These are shown as they would be typed again."""


class Report:
    """The base of a frozen dataclass that a command returns."""

    _PLOTTED: ClassVar[tuple[str, ...]] = ()
    """The fields that are better drawn than listed."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: plain dicts, lists, strings and numbers."""
        return json.loads(json.dumps(asdict(self)))  # type: ignore[call-overload]

    def __repr__(self) -> str:
        shown = (f"{f.name}={_text(getattr(self, f.name))}" for f in fields(self)[:3])  # type: ignore[arg-type]
        return f"<{type(self).__name__} {', '.join(shown)}>"

    def _repr_html_(self) -> str:
        return as_html({k: v for k, v in self.to_dict().items() if k not in self._PLOTTED})


def as_html(data: Mapping[str, Any]) -> str:
    """Any warnings, a table of the single values, any nested report, and each list of rows.

    All of it is escaped, as a payoff's formula or a trade's id is the user's own text.
    """
    return "".join(_sections(data))


def _sections(data: Mapping[str, Any]) -> Iterator[str]:
    for warning in data.get("warnings", ()):
        yield f"<p><b>Warning:</b> {html.escape(warning)}</p>"
    tables = {name: value for name, value in data.items() if _has_rows(value)}
    yield _table(
        _cells("th", [name]) + _cells("td", [_text(value, exact=name in _TYPED)])
        for name, value in data.items()
        if name not in (*tables, "warnings") and value not in (None, [])
    )
    for name, rows in sorted(tables.items(), key=lambda table: isinstance(table[1], list)):
        if isinstance(rows, dict):
            yield f"<h4>{html.escape(name)}</h4>"
            yield from _sections(rows)
            continue
        shown = rows[:_MOST_ROWS_SHOWN]
        columns = [column for column in rows[0] if _is_narrow([row[column] for row in shown])]
        caption = name if shown == rows else f"{name} ({len(shown)} of {len(rows):,})"
        body = (_cells("td", (row[column] for column in columns)) for row in shown)
        yield f"<p><b>{html.escape(caption)}</b></p>{_table([_cells('th', columns), *body])}"


def _has_rows(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_has_rows, value.values()))
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _is_narrow(column: list[Any]) -> bool:
    """Whether it has something to show, and all of that is single values or intervals."""
    filled = [value for value in column if value not in (None, [])]
    cells = (part for value in filled for part in (value if isinstance(value, list) else [value]))
    return bool(filled) and not any(isinstance(cell, dict | list) for cell in cells)


def _table(rows: Iterable[str]) -> str:
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _cells(tag: str, values: Iterable[Any]) -> str:
    return "".join(
        f'<{tag} style="text-align:left">{html.escape(_text(value))}</{tag}>' for value in values
    )


def _text(value: Any, digits: int = 8, *, exact: bool = False) -> str:
    match value:
        case int() if not exact and not isinstance(value, bool):
            return f"{value:,}"
        case float():
            return f"{value:.{10 if exact else digits}g}"
        case dict():
            given = ((name, each) for name, each in value.items() if each is not None)
            return ", ".join(f"{name} {_text(each, 3, exact=exact)}" for name, each in given)
        case (first, *_) if is_dataclass(first):
            return f"[{len(value)} items]"
        case list() | tuple():
            return f"[{', '.join(_text(each, digits, exact=exact) for each in value)}]"
    return "" if value is None else str(value)
