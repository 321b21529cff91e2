"""OpenDocument's styles. Its number styles are respelled as Excel's, so that one reader serves."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from qamc.files.workbooks.parts import attributes, local
from qamc.files.workbooks.values import Style

_POINTS = {"pt": 1, "pc": 12, "in": 72, "cm": 28.35, "mm": 2.835, "px": 0.75}
_FIELDS = {"year": "y", "month": "m", "day": "d", "day-of-week": "ddd"}
_FIELDS |= {"hours": "h", "minutes": "m", "seconds": "s"}
_LEAST_POINTS = 2
"""A row or a column any smaller shows nothing."""


@dataclass(frozen=True)
class Styles:
    """By family and name. Number styles have the family `number`."""

    _elements: dict[tuple[str, str], Element] = field(default_factory=dict)
    _known: dict[tuple[str, str | None], Style] = field(default_factory=dict)

    def add(self, styles: Element) -> None:
        for element in styles:
            own = attributes(element)
            for name in filter(None, (own.get("name"), own.get("display-name"))):
                self._elements[own.get("family", "number"), name] = element

    def get(self, family: str, name: str | None) -> Style:
        if (family, name) not in self._known:
            self._known[family, name] = self._style(family, name or "Default")
        return self._known[family, name]

    def _style(self, family: str, name: str) -> Style:
        said: dict[str, str] = {}
        for element in self._lineage(family, name):
            for each in (element, *element):
                said = attributes(each) | said
        strike = {said.get(f"text-line-through-{name}") for name in ("style", "type")} - {None}
        size = re.fullmatch(r"([\d.]+)(\w+)", said.get("row-height", said.get("column-width", "")))
        is_tiny = bool(size and float(size[1]) * _POINTS.get(size[2], 72) < _LEAST_POINTS)
        return Style(
            self._code(said.get("data-style-name", "")),
            "none" not in strike if strike else None,
            bool(re.match("super|[1-9]", said.get("text-position", ""))),
            said.get("display") == "false" or is_tiny,
            said.get("color") == "#ffffff"
            and said.get("background-color", "transparent") in ("transparent", "#ffffff"),
        )

    def _lineage(self, family: str, name: str) -> Iterator[Element]:
        seen = set()
        while name not in seen and (element := self._elements.get((family, name))) is not None:
            seen.add(name)
            yield element
            name = attributes(element).get("parent-style-name", "")

    def _code(self, name: str) -> str:
        if (style := self._elements.get(("number", name))) is None:
            return ""
        sections = []
        for rule in map(attributes, style.iterfind("{*}map")):
            condition = rule["condition"].replace("value()", "").replace("!=", "<>").strip()
            if (other := self._elements.get(("number", rule["apply-style-name"]))) is not None:
                sections.append(f"[{condition}]{_section(other)}")
        code = ";".join([*sections, _section(style)])
        return "" if code == "0" else code or '""'


def _section(style: Element) -> str:
    kind = local(style.tag)
    if kind == "boolean-style":
        return '[=0]"FALSE";"TRUE"'
    if kind in ("date-style", "time-style"):
        code = "".join(map(_field, style)) or ("yyyy-mm-dd" if kind == "date-style" else "h:mm")
        is_duration = attributes(style).get("truncate-on-overflow") == "false"
        return re.sub(r'^((?:"[^"]*")*)(h+|m+|s+)', r"\1[\2]", code) if is_duration else code
    return "".join(_token(each, kind == "percentage-style") for each in style)


def _field(element: Element) -> str:
    tag, own = local(element.tag), attributes(element)
    if tag not in _FIELDS:
        return _literal(element.text or "") if tag == "text" else ""
    is_long = own.get("style") == "long"
    if tag == "year":
        return "yyyy" if is_long else "yy"
    return _FIELDS[tag] + _FIELDS[tag][0] * (is_long + 2 * (own.get("textual") == "true"))


def _token(element: Element, is_percent: bool) -> str:
    tag, own, text = local(element.tag), attributes(element), element.text or ""
    if tag in ("number", "scientific-number", "fraction"):
        thousands = (len(f"{float(own.get('display-factor', 1)):.0f}") - 1) // 3
        embedded = "".join(_literal(each.text or "") for each in element)
        return "0" + (embedded and f"{embedded}0") + "," * thousands + "%" * is_percent
    if tag == "text":
        return _literal(text.replace("%", "") if is_percent else text)
    if tag == "currency-symbol":
        # With no symbol, it is that of whoever opens the file.
        locale = f"-{own.get('language', '')}-{own['country']}" if "country" in own else ""
        return f"[${text}{locale}]" if text else ""
    if tag == "text-properties":
        return "[Red]" * (own.get("color", "#000000") not in ("#000000", "#ffffff"))
    return {"text-content": "@", "fill-character": f"*{text or ' '}"}.get(tag, "")


def _literal(text: str) -> str:
    return '"' + text.replace('"', "") + '"'
