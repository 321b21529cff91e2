"""Tries a loader on distributions whose faults would otherwise show only as a wide interval."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qamc.circuits.loaders import LoaderFunction, measured
from qamc.errors import InputError
from qamc.parts.blame import failure

_WIDE = {
    4: ("a skewed bell", "a normal bell", "random weights", "zeros in the first half"),
    5: ("a skewed bell",),
}
"""By qubits. Wide circuits are slow to check, so they get only these distributions."""


def check_loader(loader: LoaderFunction, tolerance: float | None = None) -> None:
    """Check that a loader prepares the probabilities that it is given, on 1 to 5 qubits.

    Args:
        loader: Anything that `loader=` takes.
        tolerance: For a loader that is approximate on purpose: the total variation distance, ½ Σ
            |loaded - given|, that it may have on smooth distributions. On rough ones it need then
            only return a valid circuit.

    Raises:
        AssertionError: If it fails. The message says what to change.

    Examples:
        >>> import qamc
        >>> qamc.testing.check_loader(qamc.exact_loader)
    """
    if tolerance is not None and not 0 <= tolerance < 1:
        raise InputError(f"tolerance must be at least 0 and under 1, not {tolerance!r}")
    if isinstance(loader, type):
        loader = loader()
    if not callable(loader):
        raise AssertionError(
            f"a loader is a function from probabilities to a cirq.Circuit, not {loader!r:.60}"
        )
    # This much is left for gates in single precision.
    allowed = max(tolerance or 0, 1e-6)
    for name, given, is_smooth in _cases():
        where = f"On {name} ({len(given)} probabilities)"
        loaded = _loaded(loader, given, where)
        if (is_smooth or not tolerance) and (gap := _distance(loaded, given)) > allowed:
            raise AssertionError(
                f"{where}, the loader misses by a total variation of {gap:.2g}, and "
                f"{allowed:.2g} is allowed: {_remedy(loaded, given)}"
            )
        if (
            len(given) <= 8
            and (gap := _distance(_loaded(loader, given, where), loaded)) > 2 * allowed
        ):
            raise AssertionError(
                f"{where}, a second call loads probabilities {gap:.2g} from the first's: keep no "
                "state between calls, and seed any random numbers"
            )


def _loaded(loader: LoaderFunction, given: np.ndarray, where: str) -> np.ndarray:
    argument = given.copy()
    try:
        loaded = measured(loader(argument), given).loaded
    except InputError as error:
        raise AssertionError(f"{where}: {error}") from None
    except Exception as error:
        raise AssertionError(
            f"{where}, {failure('the loader', error)}. It must take any 2^n probabilities, "
            "for n of 1 or more, and zeros among them"
        ) from error
    if not np.array_equal(argument, given):
        raise AssertionError(f"{where}, the loader changed its argument: work on a copy")
    return loaded


def _remedy(loaded: np.ndarray, given: np.ndarray) -> str:
    """For the usual mistake that best explains what was loaded, if one does."""
    reversed_bits = given.reshape([2] * (len(given).bit_length() - 1)).T.ravel()
    mistakes = {
        "its bit order is reversed: LineQubit(0) is the most significant": reversed_bits,
        "it loads them back to front: |0...0> has the first probability": given[::-1],
        "it uses the probabilities as amplitudes: take their square roots": given**2,
        "it takes square roots twice: take them once": np.sqrt(given),
    }
    gaps = {text: _distance(loaded, law / law.sum()) for text, law in mistakes.items()}
    if gaps[best := min(gaps, key=gaps.__getitem__)] < _distance(loaded, given) / 2:
        return best
    worst = int(np.argmax(np.abs(loaded - given)))
    return (
        f"outcome {worst} has {loaded[worst]:.6g}, and not {given[worst]:.6g}. Check its angles, "
        "as cirq.ry(θ) gives |1> the probability sin²(θ/2); or if it is approximate on purpose, "
        "give a larger tolerance"
    )


def _distance(one: np.ndarray, other: np.ndarray) -> float:
    return float(np.abs(one - other).sum()) / 2


def _cases() -> Iterator[tuple[str, np.ndarray, bool]]:
    """(name, probabilities, whether they are smooth). The first best tell the mistakes apart."""
    rng = np.random.default_rng(0)
    for qubits in (3, 4, 5, 2, 1):
        x = (np.arange(2**qubits) + 0.5) / 2**qubits
        smooth = {
            "a skewed bell": np.exp(-(np.log(3 * x) ** 2) / 0.5) / x,
            "a normal bell": np.exp(-18 * (x - 0.5) ** 2),
            "equal weights": np.ones_like(x),
        }
        rough = {
            "random weights": rng.random(len(x)),
            "weights from 1 down to 1e-30": 1e-30 ** np.linspace(0, 1, len(x)),
            "zeros in the first half": x * (x > 0.5),
            "zeros in the second half": x * (x < 0.5),
            "zeros at every other outcome": x * (np.arange(len(x)) % 2),
            "zeros at all outcomes but one": np.eye(len(x))[len(x) // 3],
        }
        everything = smooth | rough
        for name in _WIDE.get(qubits, everything):
            yield name, everything[name] / everything[name].sum(), name in smooth
