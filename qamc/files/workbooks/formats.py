"""Number formats, as Excel spells them: which part applies to a value, and what it shows."""

from __future__ import annotations

import operator
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

_TOKEN = re.compile(r'"[^"]*"?|\[[^\]]*\]?|[\\_*].|general|am/pm|a/p|e[+-]|.', re.I | re.S)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\]", re.I)
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"=": operator.eq, "<>": operator.ne}
_COLOUR = re.compile(r"\[(red|green|blue|magenta|cyan|yellow|color ?\d+)\]", re.I)
_DIGITS = ("0", "#", "?", "general")
TEXT = "\0"
"""Stands for a cell's own text among a section's words."""


@dataclass(frozen=True)
class Section:
    """One of the parts between a format's semicolons."""

    kind: Literal["number", "date", "time", "duration", "text", "words"]
    words: str = ""
    """All that it shows but the value and `currency`."""
    is_percent: bool = False
    """Whether it multiplies by 100. A percent sign that does not is among its words."""
    thousands: int = 0
    currency: str = ""
    locale: str = ""
    is_coloured: bool = False
    is_bracketed: bool = False
    """Whether brackets stand round the digits, and not just round a word."""
    condition: tuple[str, float] | None = None
    layout: tuple[str, ...] = ()
    """Of a date or a time: its fields, such as `dd`, and what it shows between them in quotes."""


GENERAL = Section("number")


def section_for(code: str, value: float) -> tuple[Section, bool]:
    """With whether a minus is added, which it is not in a section for negative values alone."""
    sections = [section for section in _sections(code) if section.kind != "text"]
    if not sections:
        return GENERAL, value < 0
    usual = [[], [(">=", 0.0)], [(">", 0.0), ("<", 0.0)]][min(len(sections), 3) - 1]
    conditions = [
        section.condition or (usual[i] if i < len(usual) else None)
        for i, section in enumerate(sections)
    ]

    def place(number: float) -> int | None:
        holds = (not c or _COMPARISONS[c[0]](number, c[1]) for c in conditions)
        return next((i for i, is_met in enumerate(holds) if is_met), None)

    if (at := place(value)) is None:
        return GENERAL, value < 0
    return sections[at], value < 0 and at in (place(0), place(1e-300), place(1e300))


@lru_cache(maxsize=1024)
def text_section(code: str) -> Section | None:
    sections = _sections(code)
    return sections[-1] if len(sections) > 3 or sections[-1].kind == "text" else None


@lru_cache(maxsize=1024)
def _sections(code: str) -> tuple[Section, ...]:
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(code or "General"):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    return tuple(map(_section, groups))


def _section(tokens: list[str]) -> Section:
    lower = [token.lower() for token in tokens]
    condition = next(((m[1], float(m[2])) for t in tokens if (m := _CONDITION.match(t))), None)
    digits = [i for i, token in enumerate(lower) if token in _DIGITS]
    if any(re.fullmatch(r"\[(h+|m+|s+)\]", token) for token in lower):
        return Section("duration", condition=condition, layout=_layout(tokens))
    # Only seconds have digits after them. Beside other digits, a bare letter is a label.
    if not digits or re.search(r"s\.0+", "".join(t for t in lower if len(t) == 1)):
        if {"y", "d"} & {*lower} or ("m" in lower and not {"h", "s"} & {*lower}):
            return Section("date", condition=condition, layout=_layout(tokens))
        if {"h", "s"} & {*lower}:
            return Section("time", condition=condition, layout=_layout(tokens))
    last = digits[-1] if digits else len(tokens)
    # Commas divide if they end the digits, or stand just before the decimal point.
    shape = "".join("0" if t in _DIGITS else t if t in ".," else "x" for t in lower)
    thousands = sum(map(len, re.findall(r"(?<=[0.]),+(?![0,])", shape))) if digits else 0
    first = digits[0] if digits else last
    words = (
        _shown(token, has_digits=bool(digits))
        for i, token in enumerate(tokens)
        # Between digits these only lay them out, as in a fraction or 1 000.
        if not (first <= i <= last and re.fullmatch(r'["\\]?[\s/.,\'’\d]*"?', token))
    )
    bracket = next((t[2:].rstrip("]") for t in tokens if re.match(r"\[\$[^-\]]", t)), "")
    currency, _, locale = bracket.partition("-")
    return Section(
        "number" if digits else "text" if "@" in tokens else "words",
        "".join(words).strip(),
        "%" in tokens,
        thousands,
        currency.strip(),
        locale,
        any(map(_COLOUR.match, tokens)),
        any("(" in _shown(token, has_digits=True) for token in tokens[:first])
        and any(")" in _shown(token, has_digits=True) for token in tokens[last:]),
        condition,
    )


def _layout(tokens: list[str]) -> tuple[str, ...]:
    layout = list[str]()
    for token in tokens:
        if not re.fullmatch(r"[ymdhs]|\[(h+|m+|s+)\]", field := token.lower()):
            if words := _shown(token, has_digits=False):
                layout.append(f'"{words}"')
        elif layout and layout[-1][0] == field:
            layout[-1] += field
        else:
            layout.append(field)
    return tuple(layout)


def _shown(token: str, *, has_digits: bool) -> str:
    if token[0] in '"\\':
        return token[1:].removesuffix('"')
    if token[0] in "[_*":
        # A fill repeats its character across the cell. Padding is as wide as one, but blank.
        return "%" * (token == "*%")
    is_layout = has_digits and token.lower() in (*_DIGITS, ".", ",", "%", "e+", "e-")
    return "" if is_layout else TEXT if token == "@" else token
