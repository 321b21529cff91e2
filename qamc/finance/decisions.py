"""The record of why a circuit has its sizes."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

Known = Literal["proved", "measured", "extrapolated"]
"""How an error is known, from the surest way to the least sure."""


def least_sure(*kinds: Known) -> Known:
    return max(kinds, key=get_args(Known).index)


class Bias(NamedTuple):
    """How far something moves the price: by `value`, to within ± `half_width`."""

    value: float = 0.0
    half_width: float = 0.0
    known: Known = "proved"
    basis: str = ""
    """What that rests on, in words that follow `known`."""

    @property
    def bound(self) -> float:
        return abs(self.value) + self.half_width

    def plus(self, other: Bias) -> Bias:
        known = least_sure(self.known, other.known)
        return Bias(self.value + other.value, self.half_width + other.half_width, known, self.basis)


@dataclass(frozen=True)
class Decision:
    """One size of a circuit. Errors are in the price's units."""

    size: str
    chosen: str
    share: float | None
    """Of ε, that it was to keep within. None if the size was given, or there was no choice."""
    bias: float
    half_width: float
    """It moves the price by `bias`, to within this."""
    known: Known
    basis: str
    """What that rests on."""
    cost: float
    unit: str
    one_more: str | None = None
    one_more_cost: float | None = None
    """The next finer value and its cost, if there is one."""

    @property
    def error(self) -> float:
        """The most that it can move the price."""
        return abs(self.bias) + self.half_width

    def lines(self) -> Iterator[tuple[str, str]]:
        if self.share is not None:
            yield "share of ε", f"{self.share:.2g}"
        signed = f" ({self.bias:+.2g} ± {self.half_width:.2g})" if self.bias else ""
        yield "error", f"at most {self.error:.2g}{signed}" if self.error else "none"
        yield "known", f"{self.known} {self.basis}"
        if self.one_more_cost is not None:
            more, now = (_amount(cost) for cost in (self.one_more_cost, self.cost))
            yield "one more", f"{self.one_more} ({self.unit}: {more}, in place of {now})"


def _amount(cost: float) -> str:
    return f"{cost:,.0f}" if cost >= 100 else f"{cost:.3g}"


class Decisions(tuple[Decision, ...]):
    """In the order that they were made. It prints as `qamc export --format sizing` does."""

    def __repr__(self) -> str:
        lines = []
        for each in self:
            lines.append(f"{each.size}: {each.chosen}")
            for name, text in each.lines():
                start = f"  {name:<12}"
                lines += textwrap.wrap(text, 100, initial_indent=start, subsequent_indent=" " * 14)
        return "\n".join(lines) or "No size was chosen or measured: build it with an epsilon."

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def bias_of(self, *sizes: str) -> Bias:
        """Of these sizes together. One that the circuit does not have adds nothing."""
        total = Bias()
        for each in self:
            if each.size in sizes:
                total = total.plus(Bias(each.bias, each.half_width, each.known))
        return total
