"""Times, rates and counts, as people read them."""

from __future__ import annotations

_Units = list[tuple[float, str]]
_TIMES: _Units = [
    *((31_557_600, "years"), (86_400, "days"), (3600, "hours"), (60, "minutes")),
    *((1, "s"), (1e-3, "ms"), (1e-6, "µs")),
]
_RATES: _Units = [(1e12, "THz"), (1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"), (1, "Hz")]


def duration(seconds: float) -> str:
    return _in_units(seconds, _TIMES)


def rate(hertz: float) -> str:
    return _in_units(hertz, _RATES)


def roughly(amount: float, digits: int = 3) -> str:
    """To so many digits, with commas; or as a power of ten if it is very large or small."""
    if amount and not 1e-3 <= abs(amount) < 1e7:
        mantissa, power = f"{amount:.1e}".split("e")
        return f"{mantissa}e{int(power)}"
    return f"{float(f'{amount:.{digits}g}'):,.{digits + 3}f}".rstrip("0").rstrip(".")


def _in_units(amount: float, units: _Units) -> str:
    size, name = next((unit for unit in units if amount >= unit[0]), units[-1])
    return f"{roughly(amount / size)} {name}"


def cores(count: int) -> str:
    return "one core" if count == 1 else f"{count:,} cores"
