"""Plain characters for those that a terminal's encoding lacks."""

from __future__ import annotations

import codecs
import unicodedata

PLAIN = "qamc-plain"
"""The name of the handler, for a stream's `errors`."""
_WORDS = {"ε": "eps", "±": "+/-", "≥": ">=", "≤": "<=", "…": "...", "²": "^2", "Σ": "sum "}
# One for one, as these stand in diagrams, whose columns must stay in line.
_LETTERS = dict(zip("×−–—·†√Δµ’⟩", "x---.'rDu'>", strict=True))


def _plain(character: str) -> str:
    if found := _WORDS.get(character) or _LETTERS.get(character):
        return found
    name = unicodedata.name(character, "")
    if name.startswith("BOX DRAWINGS"):
        return "+" if " AND " in name or "ARC" in name else "|" if "VERTICAL" in name else "-"
    if name.startswith("GREEK"):
        return name.rpartition(" ")[2].lower()
    if name.startswith("BRAILLE"):
        return "*"
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return (bare or character.encode("ascii", "backslashreplace")).decode()


def _handle(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


codecs.register_error(PLAIN, _handle)
