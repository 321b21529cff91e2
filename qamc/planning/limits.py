"""Which of a machine's limits binds, and what would fit where nothing does."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qamc.checks import flag
from qamc.errors import InputError, LimitError
from qamc.planning.attempts import Attempts
from qamc.planning.forecasts import Forecast
from qamc.planning.requirements import MisfitError
from qamc.planning.results import Relief
from qamc.planning.sizes import Row, described

_DOUBLED = {
    "max_depth": ("depth", "twice the depth"),
    "max_k": ("steps", "twice the Grover steps"),
    "max_qubits": ("qubits", "twice the qubits"),
    "shot_budget": ("shots", "twice the shots"),
}
_WORTH_NAMING = 1.15
"""A smaller gain may be the dry runs' luck."""
_AMPLE = 8
"""Times the circuit's qubits: with so many, more are of no use."""
_LEAST_NOISE = 1e-9
_RELAXATIONS = 24


def reliefs(row: Row) -> Iterator[Relief]:
    """What each limit's easing would buy at this size, and how little noise ε would take."""
    search, best = row.attempts.search, row.best
    assert best is not None
    for option, (limit, change) in _DOUBLED.items():
        value = getattr(search.requirements, option)
        if value is not None and (option != "max_qubits" or value < _AMPLE * best.qubits):
            yield _relief(row, limit, change, _eased(row, **{option: 2 * value or 1}))
    if best.candidate.noise is None:
        return
    yield _relief(row, "noise", "half the noise", found := _eased(row, noise_scale=0.5))
    scale = 0.5
    while not found.reaches and scale > _LEAST_NOISE and _is_limited_by_noise(found):
        scale /= max(2, 2 ** int(found.half_width / search.requirements.epsilon).bit_length() // 2)
        found = _eased(row, noise_scale=scale)
    if scale < 0.5 and found.reaches:
        yield _relief(row, "noise", f"1/{1 / scale:,.0f} of the noise", found, is_doubling=False)


def binding(best: Forecast, found: list[Relief]) -> str | None:
    if not best.reaches and 2 * best.candidate.model_error > best.half_width:
        return "grid"
    doublings = (
        each
        for each in found
        if each.gain and (each.gain > _WORTH_NAMING or each.reaches_epsilon > best.reaches)
    )
    return getattr(max(doublings, key=lambda each: each.gain or 0, default=None), "limit", None)


def nothing_fits(row: Row, others: list[Row]) -> InputError:
    """The error to raise. Each limit that refuses the size is eased, until something fits."""
    if not isinstance(first := row.refusal, MisfitError):
        return first
    changes: dict[str, Any] = {}
    eased = row
    for _ in range(_RELAXATIONS):
        if eased.best is not None or not isinstance(misfit := eased.refusal, MisfitError):
            break
        if misfit.obstacle == "noise":
            changes["noise_scale"] = changes.get("noise_scale", 1.0) / 4
        elif (
            misfit.obstacle == "guarantee"
            and row.attempts.search.requirements.guarantee != "proved"
        ):
            return LimitError(
                f"nothing fits: at {described(row.qubits)}, the circuit {misfit} with these "
                "options. Leave out --method and its options, and one is chosen that has"
            )
        else:
            changes[misfit.obstacle] = misfit.needed or "empirical"
        eased = Row(Attempts.at(row.attempts.search.under(**changes), row.attempts.size), row.care)
    said = f"nothing fits: at {described(row.qubits)}, the best circuit {first}"
    remedies = []
    if eased.best is not None:
        reached = f"±{eased.best.half_width:.2g}"
        remedies.append(f"With {' and '.join(map(_as_flag, changes.items()))} it reaches {reached}")
    elif eased is not row:
        remedies.append(f"Were that allowed, {eased.refusal}")
    if fitting := [each for each in others if each.best is not None]:
        remedies.append(f"The largest size that fits is {described(fitting[-1].qubits)}")
    return LimitError(". ".join([said, *remedies]))


def _as_flag(change: tuple[str, Any]) -> str:
    name, value = change
    if name == "noise_scale":
        return f"1/{1 / value:,.0f} of the noise"
    return f"{flag(name)} {value}"


def _eased(row: Row, **changes: Any) -> Forecast:
    """The plan's own choice is tried again too, as this search is not the thorough one."""
    attempts = Attempts.at(row.attempts.search.under(**changes), row.attempts.size)
    assert row.best is not None
    attempts.add_again(row.best)
    return Row(attempts, row.care._replace(uneven=12)).best or row.best


def _relief(
    row: Row, limit: str, change: str, found: Forecast, *, is_doubling: bool = True
) -> Relief:
    best = row.best
    assert best is not None
    # An easier limit can do no harm, so a loss is only the dry runs' luck.
    found = found if found.beats(best) else best
    calls = (best.oracle_calls + 1) / (found.oracle_calls + 1)
    gain = calls if best.reaches else best.half_width / found.half_width
    figures = found.half_width, round(found.oracle_calls), found.reaches
    return Relief(limit, change, *figures, gain if is_doubling else None)


def _is_limited_by_noise(found: Forecast) -> bool:
    """Less noise is of no use once the runs reach what they are asked for."""
    asked = found.requirements.epsilon - found.candidate.fixed_error
    return asked > 0 and found.oracle_calls > 0 and sum(found.circuitry.suffered[0].hazards) > 1e-9
