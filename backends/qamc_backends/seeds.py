"""Giving a seeded sampler other random numbers in each job.

Many samplers start from their seed again at every call. Rounds then share their errors, and an
interval that takes them for independent is too narrow. `seed_reuse` catches what this does not.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from types import ModuleType
from typing import Any

import numpy as np

Place = tuple[dict[Any, Any], str]
"""An object's attributes, or a dictionary of options; and a key in it."""
_NAME = re.compile(r"(\w*_)?(seed(_simulator)?|random_state)")
_DEEPEST, _LARGEST = 4, 200


def drawn_seed(rng: np.random.Generator) -> int:
    """Within a C int, with room for the offsets that a simulator adds. Some take 0 for none."""
    return int(rng.integers(1, 2**31 - 2**20))


def seeds_in(sampler: object) -> list[Place]:
    """Every whole number that is named as a seed, in a sampler or in what it holds."""
    found, level, seen = list[Place](), [sampler], set[int]()
    for _ in range(_DEEPEST):
        holders = [each if isinstance(each, dict) else _attributes(each) for each in level]
        holders = [h for h in holders if 0 < len(h) <= _LARGEST and id(h) not in seen]
        seen.update(map(id, holders))
        level = [value for holder in holders for value in holder.values()]
        found += [
            (holder, name)
            for holder in holders
            for name, value in holder.items()
            if isinstance(value, Integral) and not isinstance(value, bool)
            if isinstance(name, str) and _NAME.fullmatch(name)
        ]
    return found


@contextmanager
def reseeded(places: list[Place], rng: np.random.Generator) -> Iterator[None]:
    """In place and then put back, since a copy would lose whatever else a job changes."""
    before, seed = [holder[name] for holder, name in places], drawn_seed(rng) if places else 0
    for holder, name in places:
        holder[name] = seed
    try:
        yield
    finally:
        for (holder, name), old in zip(places, before, strict=True):
            # A sampler that has moved its seed on is left to go on from there.
            if holder.get(name) == seed:
                holder[name] = old


def _attributes(thing: object) -> dict[str, Any]:
    found = None if isinstance(thing, type | ModuleType) else getattr(thing, "__dict__", None)
    return found if isinstance(found, dict) else {}
