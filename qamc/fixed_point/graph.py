"""A formula as a graph of operations on real numbers. It has no precision, and runs in floats."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

Values = Mapping[int, np.ndarray]
"""Earlier nodes' values, with an entry for each path."""
TIE = 1e-12
"""Numbers this near, for their size, are equal: rearranging a formula moves the last digits."""


class Origin(NamedTuple):
    """The line of a model or a contract that a node came from."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{Path(self.file).name}:{self.line}"


class Mesh(NamedTuple):
    """The points at which a function that cannot be traced was tried, among its usual arguments."""

    spacing: float
    low: float
    high: float
    origin: Origin | None

    def __str__(self) -> str:
        return (
            f"the function at {self.origin} cannot be traced, so the price rests on a mesh of its "
            f"argument, with points up to {self.spacing:.2g} apart from {self.low:.3g} to "
            f"{self.high:.3g}, and wider beyond: a narrower window or peak may be missed. Write it "
            "with NumPy's arithmetic, comparisons, `where` and `interp` alone"
        )


class Term(NamedTuple):
    """weight · node + shift; or with no node, the shift alone."""

    node: int | None
    weight: float = 1.0
    shift: float = 0.0

    def run(self, values: Values) -> Any:
        return self.shift if self.node is None else self.weight * values[self.node] + self.shift


@dataclass(frozen=True)
class Node:
    """One operation. A truth value is a number, 0 or 1, and is called a flag."""

    terms: tuple[Term, ...]
    origin: Origin | None = field(default=None, kw_only=True, compare=False)

    is_flag = False

    @cached_property
    def inputs(self) -> tuple[int, ...]:
        return tuple(term.node for term in self.terms if term.node is not None)

    def run(self, values: Values) -> Any:
        return self.of(*(term.run(values) for term in self.terms))

    def of(self, *terms: Any) -> Any:
        raise NotImplementedError


@dataclass(frozen=True)
class Normal(Node):
    """One of the formula's independent standard normal variables."""

    number: int


@dataclass(frozen=True)
class Function(Node):
    """Any function of its inputs.

    Once a graph is simplified, all but the last of them are flags, so that a table can hold it.
    """

    function: Callable[..., Any]
    name: str
    knots: tuple[float, ...] = ()
    """The values of its last input at which it is known to bend."""
    is_flag: bool = False
    is_narrow: bool = False
    """Whether it has a peak or a window that only its knots show."""

    def run(self, values: Values) -> Any:
        inputs = (term.shift if term.node is None else values[term.node] for term in self.terms)
        return np.asarray(self.function(*inputs), dtype=float)

    def at(self, *inputs: Any) -> np.ndarray:
        """On arrays of any shapes that broadcast. Where it is undefined it gives NaN, silently."""
        arrays = np.broadcast_arrays(*(np.asarray(each, dtype=float) for each in inputs))
        with np.errstate(all="ignore"):
            found = np.asarray(self.function(*map(np.ravel, arrays)), dtype=float)
        return np.broadcast_to(found, arrays[0].size).reshape(arrays[0].shape)


class Sum(Node):
    def of(self, *terms: Any) -> Any:
        return sum(terms[1:], terms[0])


class Product(Node):
    def of(self, *terms: Any) -> Any:
        return terms[0] * terms[1]


class Select(Node):
    """Its second term where its first, a flag, is 1; and otherwise its third."""

    def of(self, *terms: Any) -> Any:
        return np.where(terms[0] > 0.5, *terms[1:])


class Maximum(Node):
    """The greater of two terms. A minimum is minus the maximum of their negatives."""

    def of(self, *terms: Any) -> Any:
        return np.maximum(*terms)


@dataclass(frozen=True)
class Threshold(Node):
    """The flag "its input is at least the level", or "above it" if it `is_strict`."""

    level: float
    is_strict: bool

    is_flag = True

    @property
    def edge(self) -> float:
        """The level, moved just far enough that a tie falls on the right side of it."""
        return self.level + TIE * (1 + abs(self.level)) * (1 if self.is_strict else -1)

    def of(self, *terms: Any) -> Any:
        return (terms[0] >= self.edge).astype(float)


class CoinFlip(Node):
    """The flag "its first term, a normal that has no other use, is below its second"."""

    is_flag = True

    def of(self, *terms: Any) -> Any:
        return (terms[0] < terms[1]).astype(float)


def with_ancestors(nodes: Sequence[Node], some: Iterable[int | None]) -> set[int | None]:
    """These nodes, and all that they are computed from."""
    found = set(some)
    for at in reversed(range(len(nodes))):
        if at in found:
            found.update(nodes[at].inputs)
    return found


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes in an order in which they can run, and the formula's result."""

    nodes: tuple[Node, ...]
    result: Term
    states: frozenset[int] = frozenset()
    """The nodes that a model carries from one step to the next."""
    meshes: tuple[Mesh, ...] = ()

    @classmethod
    def of(cls, nodes: Sequence[Node], result: Term, states: Iterable[int] = ()) -> Graph:
        """Without what the result does not need, and with each node as early as its noise lets."""
        needed = with_ancestors(nodes, [result.node])
        times: list[int] = []
        for node in nodes:
            latest = max((times[each] for each in node.inputs), default=-1)
            times.append(node.number if isinstance(node, Normal) else latest)
        order = sorted((at for at in range(len(nodes)) if at in needed), key=times.__getitem__)
        place = {old: new for new, old in enumerate(order)}

        def moved(term: Term) -> Term:
            return term if term.node is None else Term(place[term.node], term.weight, term.shift)

        def kept(node: Node) -> Node:
            terms = [*map(moved, node.terms)]
            # A sum takes its terms as they come, so that none need wait for a later one.
            return replace(node, terms=tuple(sorted(terms) if isinstance(node, Sum) else terms))

        return cls(
            tuple(kept(nodes[at]) for at in order),
            moved(result),
            frozenset(place[at] for at in states if at in place),
        )

    @cached_property
    def readers(self) -> list[list[int]]:
        """For each node, those that read it."""
        found: list[list[int]] = [[] for _ in self.nodes]
        for at, node in enumerate(self.nodes):
            for each in node.inputs:
                found[each].append(at)
        return found

    @cached_property
    def narrow(self) -> frozenset[int]:
        nodes = enumerate(self.nodes)
        return frozenset(at for at, node in nodes if isinstance(node, Function) and node.is_narrow)

    @cached_property
    def last_read(self) -> list[list[int]]:
        """For each node, the earlier ones that nothing needs after it."""
        found: list[list[int]] = [[] for _ in self.nodes]
        for at, readers in enumerate(self.readers):
            if readers and at != self.result.node:
                found[readers[-1]].append(at)
        return found

    def steps(
        self, noise: Iterable[np.ndarray], values: dict[int, np.ndarray]
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Each node's value in turn. `values` holds those that are still needed."""
        draws = enumerate(noise)
        for at, node in enumerate(self.nodes):
            if isinstance(node, Normal):
                values[at] = next(z for number, z in draws if number == node.number)
            else:
                values[at] = node.run(values)
            yield at, values[at]
            for done in self.last_read[at]:
                del values[done]

    def run(self, noise: Iterable[np.ndarray]) -> Any:
        """The result on each path, given each normal variable's values in order."""
        values: dict[int, np.ndarray] = {}
        with np.errstate(all="ignore"):
            for _ in self.steps(noise, values):
                pass
            return self.result.run(values)
