"""Telling whether amounts are in one currency."""

from __future__ import annotations

import re
from collections.abc import Collection

SIGNS = "$€£¥"
_CODES = {
    "$": "USD CAD AUD NZD HKD SGD TWD MXN BRL",
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY CNY CNH",
    "": "GBp GBX CHF SEK NOK DKK PLN CZK HUF TRY ZAR INR KRW ILS",
}
_ANY = re.compile(rf"[{SIGNS}]|\b({'|'.join(' '.join(_CODES.values()).split())})(?![a-z])")


def currency_in(text: str) -> str | None:
    """Its sign or its code, as written."""
    found = _ANY.search(text) or (len(text) == 3 and _ANY.search(text.upper()))
    return found[0] if found else None


def are_one(currencies: Collection[str]) -> bool:
    """A sign and a code may be the same currency."""
    signs = [each for each in currencies if each in SIGNS]
    codes = [each for each in currencies if each not in SIGNS]
    return max(len(signs), len(codes)) < 2 and all(c in _CODES[s] for s in signs for c in codes)
