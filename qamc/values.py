"""Numbers that remember how they were given. Each is an ordinary number in any arithmetic."""

from __future__ import annotations


class Unstated(float):
    """A default, which the user did not choose: unlike the same number typed, it may give way."""


class UnstatedCount(int):
    """Likewise, for a whole number."""


class Percent(float):
    """A level typed with a percent sign, which is a share of today's price: 90% is 0.9."""
