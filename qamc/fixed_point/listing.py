"""A compiled graph as a table to read: each node's operation, range, bits, cost and source line."""

from __future__ import annotations

import html
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qamc.fixed_point.graph import CoinFlip, Function, Node, Normal, Sum, Term, Threshold
from qamc.fixed_point.lowering import Lowerer
from qamc.fixed_point.program import IntegerProgram

_HEADER = ("node", "operation", "low", "high", "bits", "Toffolis", "rotations", "from")
_MOST_TERMS = 4


class ListingRow(NamedTuple):
    node: str
    operation: str
    low: float
    high: float
    bits: int
    """Of its register: 0 if it was folded into the node that reads it."""
    toffolis: int
    """To compute it once, without the rotations' own."""
    rotations: int
    source: str

    def cells(self) -> list[str]:
        counts = (f"{count:,}" if count else "" for count in self[4:7])
        return [
            self.node,
            self.operation,
            f"{self.low:.4g}",
            f"{self.high:.4g}",
            *counts,
            self.source,
        ]


@dataclass(frozen=True, repr=False)
class Listing:
    """`rows` has each node in the order that they run, and then the payoff."""

    rows: tuple[ListingRow, ...]
    chance: float
    """A bound on the chance that any node leaves its range."""
    is_proved: bool
    """Whether the ranges all follow from the formula. If not, some are from weighted paths."""

    def __repr__(self) -> str:
        lines = [list(_HEADER), *(row.cells() for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = (
            "  ".join(
                f"{c:{side}{width}}"
                for c, side, width in zip(line, "<<>>>>><", widths, strict=True)
            )
            for line in lines
        )
        how = "proved" if self.is_proved else "partly measured"
        foot = f"A path leaves these ranges with a chance of at most {self.chance:.2g} ({how})."
        return "\n".join([*map(str.rstrip, aligned), foot])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def listed(lowerer: Lowerer, program: IntegerProgram, payoffs: np.ndarray) -> Listing:
    toffolis, rotations = Counter[int | None](), Counter[int | None]()
    bits: dict[int | None, int] = {}
    for step, source in zip(program.nodes, program.sources, strict=True):
        toffolis[source] += step.toffolis
        rotations[source] += getattr(step, "rotations", 0)
        bits[source] = step.bits
    rows = [
        ListingRow(
            f"x{at}",
            _operation(node),
            *lowerer.interval(Term(at)),
            lowerer.held[at].bits.width if at in lowerer.held else bits.get(at, 0),
            toffolis[at],
            int(rotations[at]),
            str(node.origin or ""),
        )
        for at, node in enumerate(lowerer.graph.nodes)
    ]
    ends = float(payoffs.min()), float(payoffs.max())
    index = sum(part.width for part in program.index)
    rows.append(
        ListingRow("payoff", _term(lowerer.graph.result), *ends, index, toffolis[None], 1, "")
    )
    is_proved = not lowerer.ranges.is_measured
    return Listing(tuple(rows), lowerer.tails.chance, is_proved)


def _operation(node: Node) -> str:
    terms = [_term(term) for term in node.terms]
    match node:
        case Normal():
            return "normal"
        case Sum():
            if len(terms) > _MOST_TERMS:
                terms = [*terms[:2], f"… {len(terms) - 3} more", terms[-1]]
            return " + ".join(terms).replace("+ -", "- ")
        case Threshold():
            return f"{terms[0]} {'>' if node.is_strict else '>='} {node.level:.6g}"
        case CoinFlip():
            return " < ".join(terms)
    name = node.name if isinstance(node, Function) else type(node).__name__.lower()
    return f"{name}({', '.join(terms)})"


def _term(term: Term) -> str:
    if term.node is None:
        return f"{term.shift:.4g}"
    weight = {"1": "", "-1": "-"}.get(text := f"{term.weight:.4g}", f"{text}·")
    shift = f" {'+' if term.shift > 0 else '-'} {abs(term.shift):.4g}" if term.shift else ""
    return f"{weight}x{term.node}{shift}"
