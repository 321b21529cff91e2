"""The XML files inside a workbook."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import IO, Literal
from xml.etree.ElementTree import Element, iterparse

from defusedxml import ElementTree as defused

Part = Callable[[], IO[bytes]]
"""Opens one."""


def events(part: Part, *kinds: Literal["start", "end"]) -> Iterator[tuple[str, Element]]:
    # Entities are declared before the root, so the slow, guarded parser need go no further.
    namespace(part)
    with part() as file:
        yield from iterparse(file, kinds)


def tree(part: Part) -> Element:
    with part() as file:
        return defused.parse(file).getroot()


def namespace(part: Part) -> str:
    """The root's, in braces. Raises if the part declares entities."""
    with part() as file:
        _, root = next(defused.iterparse(file, ("start",)))
    return root.tag.removesuffix(local(root.tag))


@lru_cache(maxsize=1024)
def local(name: str) -> str:
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {local(name): value for name, value in element.items()}


def is_true(value: str | None) -> bool:
    return value in ("1", "true")
