"""Numbers that are not nodes yet: sums, exponentials and functions that may still be merged.

Scaling, adding a constant and any chain of functions of one node cost no gate until they must meet
another node. A `Form` holds them until then, and a `Builder` writes the nodes when they do.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qamc.fixed_point.graph import TIE, CoinFlip, Function, Node, Normal, Origin, Sum, Term

MOST_FLAGS = 3
"""In one table's address. Each doubles the table."""
_DEEPEST_CANCELLATION, _LARGEST_EXPONENT = 8, 100
_LEAST_WEIGHT = 1e-200
"""A weight that has shrunk this far, as a moving average's oldest do, is about to underflow."""
_LARGEST_SUM = 2.0**40


@dataclass(frozen=True, eq=False)
class Curve:
    """A function of a few flags and at most one other node, which comes last."""

    inputs: tuple[int, ...]
    function: Callable[..., Any]
    name: str
    size: int
    """How many calls it is made of."""
    knots: tuple[float, ...] = ()
    origin: Origin | None = None
    operation: Any = None
    operands: tuple[Form, ...] = ()
    """Its last call, and what that is made on."""


class Exponential(NamedTuple):
    """exp of a sum. Its constant is taken out as a factor, unless that would overflow."""

    parts: tuple[tuple[Part, float], ...]
    shift: float = 0.0

    @property
    def exponent(self) -> Form:
        return Form(self.shift, dict(self.parts))


Part = int | Curve | Exponential
"""An integer is a node."""


@dataclass(frozen=True, eq=False)
class Form:
    """shift + Σ weight · part."""

    shift: float
    parts: dict[Part, float] = field(default_factory=dict)

    @classmethod
    def of(cls, term: Term) -> Form:
        return cls(term.shift, {} if term.node is None else {term.node: term.weight})

    def __add__(self, other: Form | float) -> Form:
        if not isinstance(other, Form):
            return Form(self.shift + other, self.parts)
        parts = dict(self.parts)
        for part, weight in other.parts.items():
            parts[part] = parts.get(part, 0.0) + weight
            if abs(parts[part]) <= TIE * abs(weight):
                del parts[part]
        return Form(self.shift + other.shift, parts)

    def __mul__(self, factor: float) -> Form:
        if not factor:
            return Form(0.0)
        scaled = ((part, factor * weight) for part, weight in self.parts.items())
        parts = {part: weight for part, weight in scaled if not abs(weight) < _LEAST_WEIGHT}
        return Form(factor * self.shift, parts)

    def __neg__(self) -> Form:
        return self * -1.0

    def __sub__(self, other: Form) -> Form:
        return self + -other

    @cached_property
    def inputs(self) -> tuple[int, ...]:
        """The nodes that it depends on."""
        return tuple(dict.fromkeys(node for part in self.parts for node in _inputs(part)))

    @property
    def size(self) -> int:
        return sum(_size(part) for part in self.parts)

    @property
    def knots(self) -> tuple[float, ...]:
        return tuple(knot for part in self.parts for knot in _knots(part))

    @property
    def is_linear(self) -> bool:
        return all(isinstance(part, int) for part in self.parts)

    @property
    def logarithm(self) -> tuple[float, Form] | None:
        """(sign, ln |form|), if it is an exponential or a constant other than zero."""
        match list(self.parts.items()):
            case [] if self.shift:
                return np.sign(self.shift), Form(float(np.log(abs(self.shift))))
            case [(Exponential() as part, weight)] if not self.shift:
                return np.sign(weight), part.exponent + float(np.log(abs(weight)))
        return None

    def exp(self) -> Form:
        kept = self.shift if self.parts and abs(self.shift) > _LARGEST_EXPONENT else 0.0
        scale = float(np.exp(self.shift - kept))
        part = Exponential(tuple(self.parts.items()), kept)
        return Form(0.0, {part: scale}) if self.parts else Form(scale)

    def at(self, values: dict[int, np.ndarray]) -> Any:
        total: Any = self.shift
        for part, weight in self.parts.items():
            if isinstance(part, Curve):
                value = part.function(*(values[node] for node in part.inputs))
            else:
                value = values[part] if isinstance(part, int) else np.exp(part.exponent.at(values))
            total = total + weight * value
        return total


def _inputs(part: Part) -> Iterable[int]:
    if isinstance(part, int):
        return (part,)
    return part.inputs if isinstance(part, Curve) else part.exponent.inputs


def _size(part: Part) -> int:
    if isinstance(part, int):
        return 0
    return part.size if isinstance(part, Curve) else 1 + part.exponent.size


def _knots(part: Part) -> tuple[float, ...]:
    if isinstance(part, int):
        return ()
    return part.knots if isinstance(part, Curve) else part.exponent.knots


class Builder:
    """The simplified graph so far. Equal nodes are written once."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.origin: Origin | None = None
        """Of the call that is being simplified."""
        self.forms: dict[int, Form] = {}
        """What each `Function` was written from."""
        self._is_discrete: list[bool] = []
        self._is_gaussian: list[bool] = []
        self._gains: list[float] = []
        """How much each sum magnifies the nodes beneath it, at most."""
        self._known: dict[object, int] = {}

    def write(self, node: Node) -> int:
        # Greeks' legs reach the same sum by different routes, and so with other last digits.
        weights = tuple((t.node, f"{t.weight:.12g}", f"{t.shift:.12g}") for t in node.terms)
        key = replace(node, terms=()), weights
        if key not in self._known:
            self._known[key] = len(self.nodes)
            self.nodes.append(node if node.origin else replace(node, origin=self.origin))
            is_normal = isinstance(node, Normal)
            is_sum = isinstance(node, Sum) and all(map(self.is_gaussian, node.inputs))
            self._is_gaussian.append(is_normal or is_sum)
            self._gains.append(self._gain(node.terms) if isinstance(node, Sum) else 1.0)
            self._is_discrete.append(
                node.is_flag or (not is_normal and all(map(self.is_discrete, node.inputs)))
            )
        return self._known[key]

    def is_flag(self, node: int) -> bool:
        return self.nodes[node].is_flag

    def is_discrete(self, node: int) -> bool:
        """Whether it depends on flags alone."""
        return self._is_discrete[node]

    def is_gaussian(self, node: int) -> bool:
        return self._is_gaussian[node]

    def address(self, *forms: Form) -> tuple[int, ...] | None:
        """The inputs of one table that could hold a function of all of these, if one could."""
        nodes = dict.fromkeys(node for form in forms for node in form.inputs)
        flags = [node for node in nodes if self.is_flag(node)]
        if len(flags) > MOST_FLAGS or len(nodes) > len(flags) + 1:
            return None
        return (*flags, *(node for node in nodes if node not in flags))

    def compose(
        self, function: Callable[..., Any], name: str, *forms: Form, knots: Sequence[float] = ()
    ) -> Form:
        """A function of forms that share an `address`, as a curve."""
        inputs = self.address(*forms)
        assert inputs is not None

        def composed(*values: np.ndarray) -> np.ndarray:
            known = dict(zip(inputs, values, strict=True))
            zeros = np.zeros(np.shape(values[-1]) if values else 1)
            return np.asarray(function(*(zeros + form.at(known) for form in forms)), dtype=float)

        if not inputs:
            return Form(float(composed().item()))
        bends = tuple(sorted({*knots, *(knot for form in forms for knot in form.knots)}))
        size = 1 + sum(form.size for form in forms)
        curve = Curve(inputs, composed, name, size, bends, self.origin, function, forms)
        return Form(0.0, {curve: 1.0})

    def tabular(self, form: Form) -> Form:
        """The same number, as something that one table can read."""
        merged = self.gathered(form)
        return merged if self.address(merged) is not None else Form.of(self.term(form))

    def gathered(self, form: Form) -> Form:
        """The same number, with the sum in each of its exponentials as one node."""
        if self.address(form) is not None or len(form.parts) > _DEEPEST_CANCELLATION:
            return form
        total = Form(form.shift)
        for part, weight in form.parts.items():
            is_long = isinstance(part, Exponential) and self.address(part.exponent) is None
            own = Form.of(self.term(part.exponent)).exp() if is_long else Form(0.0, {part: 1.0})  # type: ignore[union-attr]
            total += own * weight
        return total

    def term(self, form: Form, *, is_flag: bool = False) -> Term:
        """The same number, as one node times a weight plus a shift."""
        form = self.cancelled(form)
        match list(form.parts.items()):
            case []:
                return Term(None, 0.0, form.shift)
            case [(int(only), weight)]:
                return Term(only, weight, form.shift)
            case [_]:
                form = self.tabular(form)
        if (inputs := self.address(form)) is not None and (is_flag or not self.adds(form)):
            return Term(self._function(form, inputs, is_flag))
        terms = sorted(self._addends(form), key=lambda term: term.node or 0)
        if not terms:
            return Term(None, 0.0, form.shift)
        scale = terms[0].weight
        # Where the past decays, sums in units of their oldest term would grow until they overflow.
        if abs(scale) * _LARGEST_SUM < (gain := self._gain(terms)) < math.inf:
            scale = math.ldexp(scale, math.frexp(gain)[1] - math.frexp(scale)[1])
        node = Sum(tuple(Term(term.node, term.weight / scale) for term in terms))
        return Term(self.write(node), scale, form.shift)

    def _gain(self, terms: Iterable[Term]) -> float:
        return max(abs(term.weight) * self._gains[term.node or 0] for term in terms)

    def cancelled(self, form: Form) -> Form:
        """With sums opened up where that cancels a term, as in (x + z) - x."""
        trial = form
        for _ in range(_DEEPEST_CANCELLATION if 1 < len(form.parts) <= 4 else 0):
            latest = max((part for part in trial.parts if isinstance(part, int)), default=None)
            if latest is None or not isinstance(node := self.nodes[latest], Sum):
                break
            rest = Form(trial.shift, {p: w for p, w in trial.parts.items() if p != latest})
            trial = rest + Form(0.0, {t.node: t.weight for t in node.terms}) * trial.parts[latest]  # type: ignore[misc]
            if rest.parts.keys() - trial.parts.keys():
                return self.cancelled(trial)
        return form

    def adds(self, form: Form) -> bool:
        """Whether it has a register as it stands. An adder then serves better than a table."""
        return any(
            isinstance(part, int)
            and not isinstance(self.nodes[part], Normal)
            and not self.is_flag(part)
            for part in form.parts
        )

    def _addends(self, form: Form) -> list[Term]:
        """A node for each part, except that those which one table can hold share one."""
        terms, groups = list[Term](), dict[object, Form]()
        coin_flips = 0
        for part, weight in form.parts.items():
            piece = Form(0.0, {part: weight})
            if isinstance(part, int) and isinstance(self.nodes[part], CoinFlip):
                # The losses of a few obligors are one small table, and share one adder.
                key: object = "coin flips", coin_flips // MOST_FLAGS
                coin_flips += 1
            elif isinstance(part, int):
                terms.append(Term(part, weight))
                continue
            else:
                piece = self.tabular(piece)
                key = (self.address(piece) or (None,))[-1]
            joined = groups.get(key, Form(0.0)) + piece
            if self.address(joined) is None:
                terms.append(self.term(piece))
            else:
                groups[key] = joined
        terms += [self.term(group) for group in groups.values()]
        weights: dict[int | None, float] = {}
        for node, weight, _ in terms:
            weights[node] = weights.get(node, 0.0) + weight
        return [Term(node, weight) for node, weight in weights.items() if weight]

    def _function(self, form: Form, inputs: tuple[int, ...], is_flag: bool) -> int:
        key = form.shift, tuple(form.parts.items()), is_flag
        if key not in self._known:
            curves = [part for part in form.parts if isinstance(part, Curve)]
            name = "sum" if len(form.parts) > 1 else curves[0].name if curves else "exp"

            def function(*values: np.ndarray) -> np.ndarray:
                return form.at(dict(zip(inputs, values, strict=True)))

            origin = curves[-1].origin if curves else None
            terms, knots = tuple(map(Term, inputs)), tuple(sorted(set(form.knots)))
            self._known[key] = self.write(
                Function(terms, function, name, knots, is_flag, origin=origin)
            )
            self.forms[self._known[key]] = form
        return self._known[key]
