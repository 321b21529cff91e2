"""Short texts by which a journal tells one simulated machine from another."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def checksum(parts: Iterable[tuple[object, ArrayLike]]) -> str:
    """Of labels, each with numbers of about 1 or less.

    The numbers are summed and not hashed, as their last digits may differ between two computers.
    """
    labelled = [(label, np.ravel(np.asarray(numbers, complex))) for label, numbers in parts]
    values = np.concatenate([np.zeros(0, complex), *(each for _, each in labelled)]).view(float)
    total = np.cos(np.arange(len(values)) ** 2 % 1_000_003) @ values
    return f"{digest(repr([label for label, _ in labelled]))} {round(total, 9) + 0:.9f}"


def channel(operators: ArrayLike) -> np.ndarray:
    """What Kraus operators do, which is the same for every set of them that does it."""
    flat = np.array([np.ravel(each) for each in np.asarray(operators)])
    return flat.T @ flat.conj()
