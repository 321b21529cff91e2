"""The second pass: from NumPy's calls to the few operations that gates can do, and few of them.

It is algebra alone. Exponentials are multiplied and compared by their logarithms, what is added and
taken away again cancels, and a chain of functions of one number becomes one function.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from qamc.errors import InputError
from qamc.fixed_point.conditions import Conditions
from qamc.fixed_point.crossings import crossings, preimages
from qamc.fixed_point.forms import Builder, Curve, Form
from qamc.fixed_point.formulas import Checked, Knotted, Tabled, reciprocal, relative_change
from qamc.fixed_point.graph import (
    CoinFlip,
    Function,
    Graph,
    Maximum,
    Node,
    Normal,
    Product,
    Select,
    Term,
)
from qamc.fixed_point.mistakes import UNDEFINED, Untraceable, is_users, located
from qamc.fixed_point.surveys import Survey
from qamc.fixed_point.truths import COMPARISONS, LOGIC

_LARGEST_CURVE = 48
"""In calls. A larger one that is used twice gets a node, or evaluating it would take ever
longer."""
_POWERS: dict[Any, float] = {np.sqrt: 0.5, np.square: 2.0, np.reciprocal: -1.0}
_ALL_NORMALS = np.linspace(-12, 12, 481)
_MOST_KNOTS, _DEEPEST_BEND = 8, 3
_FLOOR = 1e-13
"""Of a factor's median: what stands for 0 in a long product."""


def simplify(graph: Graph, *, floors_factors: bool = False) -> Graph:
    """With `floors_factors`, a factor that can be 0 is kept just above it, and has a logarithm."""
    algebra, forms, states = _Algebra(floors_factors), dict[int, Form](), list[int]()
    builder, survey = algebra.builder, algebra.survey

    with np.errstate(all="ignore"):
        for at, node in enumerate(graph.nodes):
            builder.origin = node.origin
            form = algebra.rewritten(node, [_form_of(term, forms) for term in node.terms])
            form = algebra.whole(form) if is_users(node.origin) else form
            is_state = at in graph.states and not algebra.is_gaussian(form)
            if is_state or len(graph.readers[at]) > 1:
                form = algebra.shared(form)
            if not np.isfinite([form.shift, *list(form.parts.values())[-2:]]).all() and form.parts:
                raise InputError(located(UNDEFINED, node.origin))
            states += form.inputs[-1:] if is_state else ()
            forms[at] = form
            for done in graph.last_read[at]:
                del forms[done]
        result = builder.term(_form_of(graph.result, forms))
    nodes = list(builder.nodes)
    for at, form in builder.forms.items():
        if isinstance(node := nodes[at], Function) and (knots := survey.knots(form)):
            nodes[at] = replace(node, knots=tuple(sorted({*node.knots, *knots})), is_narrow=True)
    return replace(Graph.of(nodes, result, states), meshes=tuple(survey.meshes.values()))


def _form_of(term: Term, forms: dict[int, Form]) -> Form:
    return Form(term.shift) if term.node is None else forms[term.node]


class _Algebra:
    """Each NumPy call as a form. Nodes are written only where two of them must meet."""

    def __init__(self, floors_factors: bool) -> None:
        self.builder, self._floors_factors = Builder(), floors_factors
        self.survey = Survey(self.builder)
        self._magnitudes: set[int] = set()
        """The maxima that are absolute values."""
        self._conditions = Conditions(self.builder, self.survey)
        self._rules: dict[Any, Callable[..., Form]] = {
            np.add: Form.__add__,
            np.subtract: Form.__sub__,
            np.negative: Form.__neg__,
            np.positive: lambda a: a,
            np.multiply: self._multiply,
            np.divide: self._divide,
            np.power: self._power,
            np.float_power: self._power,
            np.exp: self._exp,
            np.log: self._log,
            np.maximum: self._maximum,
            np.fmax: self._maximum,
            **dict.fromkeys((np.minimum, np.fmin), lambda a, b: -self._maximum(-a, -b)),
            np.absolute: self._absolute,
            np.fabs: self._absolute,
            np.sign: lambda a: self._step(a, Form(0.5)) * 2 + -1.0,
            np.heaviside: self._step,
            np.where: self._select,
            relative_change: self._change,
        }

    def rewritten(self, node: Node, inputs: list[Form]) -> Form:
        builder = self.builder
        if isinstance(node, Normal):
            return Form.of(Term(builder.write(node)))
        if isinstance(node, CoinFlip):
            return Form.of(Term(builder.write(CoinFlip(tuple(map(builder.term, inputs))))))
        assert isinstance(node, Function)
        function = node.function
        if not any(form.parts for form in inputs):
            return builder.compose(function, node.name, *inputs)
        if isinstance(function, Checked):
            return inputs[0]
        if isinstance(function, Knotted):
            return self._knotted(function, node.name, inputs[0])
        if isinstance(function, Tabled):
            return self._tabled(function, node.name, inputs[0])
        if function in self._rules:
            return self._rules[function](*inputs)
        if function in _POWERS:
            return self._power(inputs[0], Form(_POWERS[function]))
        if function in COMPARISONS:
            return self._conditions.compare(function, *inputs)
        if function in LOGIC:
            return self._conditions.logic(function, inputs)
        return self._any(function, node.name, *inputs)

    def shared(self, form: Form) -> Form:
        """For a number that is used again: what must become a node does so now, and only once."""
        builder = self.builder
        is_running = len(form.parts) > 1 and builder.adds(form)
        if is_running or form.size > _LARGEST_CURVE:
            return Form.of(builder.term(form))
        if (logarithm := form.logarithm) and len(logarithm[1].parts) > 1:
            return self.shared(logarithm[1]).exp() * logarithm[0]
        return builder.tabular(form)

    def whole(self, form: Form) -> Form:
        """A narrow peak that was built on a register's maximum, such as |x|, as one function."""
        if len(form.inputs) != 1 or not self._is_bend(form.inputs[0]):
            return form
        opened = self._opened(form, _DEEPEST_BEND)
        return opened if self.survey.knots(opened) else form

    def _absolute(self, a: Form) -> Form:
        found = self._maximum(a, -a)
        if found.is_linear and found.inputs and len(a.inputs) > 1:
            # The two signs of a long sum are written as two nodes.
            self._magnitudes.add(found.inputs[0])
        return found

    def _is_bend(self, at: int) -> bool:
        node = self.builder.nodes[at]
        return isinstance(node, Maximum) and (len(set(node.inputs)) == 1 or at in self._magnitudes)

    def _opened(self, form: Form, depth: int) -> Form:
        total, compose = Form(form.shift), self.builder.compose
        for part, weight in form.parts.items():
            if isinstance(part, Curve):
                operands = (self._opened(each, depth) for each in part.operands)
                own = compose(part.operation, part.name, *operands)
            elif not isinstance(part, int):
                own = compose(np.exp, "exp", self._opened(part.exponent, depth))
            elif depth and self._is_bend(part):
                terms = [*map(Form.of, self.builder.nodes[part].terms)]
                terms[1] = -terms[0] if part in self._magnitudes else terms[1]
                own = compose(np.maximum, "maximum", *(self._opened(t, depth - 1) for t in terms))
            else:
                own = Form(0.0, {part: 1.0})
            total += own * weight
        return total if self.builder.address(total) is not None else form

    def is_gaussian(self, form: Form) -> bool:
        """Whether it, or its logarithm, is a sum of normals."""
        form = form.logarithm[1] if form.logarithm else form
        return form.is_linear and all(map(self.builder.is_gaussian, form.inputs))

    def _any(self, function: Any, name: str, *inputs: Form) -> Form:
        builder, forms = self.builder, [self.builder.tabular(form) for form in inputs]
        if builder.address(*forms) is None:
            text = f"numpy.{name} of two prices has no circuit"
            raise Untraceable(located(text, builder.origin))
        return builder.compose(function, name, *forms)

    def _tabled(self, function: Tabled, name: str, form: Form) -> Form:
        """As a table; but a narrow window is written out, since comparisons get it exactly."""
        whole = self._any(function, name, form)
        if not is_users(self.builder.origin) or (graph := function.graph) is None:
            return whole
        calls = {node.function for node in graph.nodes if isinstance(node, Function)}
        if calls.isdisjoint(COMPARISONS) or not self.survey.knots(whole):
            return whole
        forms: dict[int, Form] = {}
        for at, node in enumerate(graph.nodes):
            inputs = [_form_of(term, forms) for term in node.terms]
            forms[at] = form if isinstance(node, Normal) else self.rewritten(node, inputs)
        return _form_of(graph.result, forms)

    def _exp(self, exponent: Form) -> Form:
        """A narrow peak stays whole. Its logarithm alone would look like any other parabola."""
        exponent = self.builder.cancelled(exponent)
        if self.survey.knots(exponent.exp()):
            return self.builder.compose(np.exp, "exp", exponent)
        return exponent.exp()

    def _knotted(self, function: Knotted, name: str, form: Form) -> Form:
        builder = self.builder
        if len((form := builder.tabular(form)).inputs) > 1:
            form = Form.of(builder.term(form))
        knots = preimages(lambda x: form.at({form.inputs[0]: x}), function.knots)
        return builder.compose(function, name, form, knots=knots.tolist())

    def _multiply(self, a: Form, b: Form) -> Form:
        builder = self.builder
        if not a.parts or not b.parts:
            return a * b.shift if a.parts else b * a.shift
        if a.logarithm and b.logarithm:
            return self._by_logarithms(a.logarithm, b.logarithm)
        for flagged, other in ((a, b), (b, a)):
            if self._conditions.is_truth(flagged):
                return self._select(flagged, other, Form(0.0))
        for flagged, other in ((a, b), (b, a)):
            if len(flagged.inputs) == 1 and builder.is_flag(flag := flagged.inputs[0]):
                off, on = flagged.at({flag: np.array([0.0, 1.0])}).tolist()
                return self._select(Form.of(Term(flag)), other * on, other * off)
        a, b = builder.tabular(a), builder.tabular(b)
        if builder.address(a, b) is not None:
            return builder.compose(np.multiply, "multiply", a, b)
        if (first := self._signed_logarithm(a)) and (second := self._signed_logarithm(b)):
            return self._by_logarithms(first, second)
        return self._written(Product((builder.term(a), builder.term(b))))

    def _divide(self, a: Form, b: Form) -> Form:
        quotient = self._multiply(a, self._power(b, Form(-1.0)))
        return self._conditions.note_quotient(quotient, 1.0, a, b)

    def _by_logarithms(self, a: tuple[float, Form], b: tuple[float, Form]) -> Form:
        return self.builder.cancelled(a[1] + b[1]).exp() * (a[0] * b[0])

    def _signed_logarithm(self, form: Form) -> tuple[float, Form] | None:
        """As `Form.logarithm`, and also for a function of one normal that keeps its sign."""
        if form.logarithm or len(form.inputs) != 1:
            return form.logarithm
        if not isinstance(self.builder.nodes[normal := form.inputs[0]], Normal):
            return None
        signs = np.sign(values := form.at({normal: _ALL_NORMALS}))
        if self._floors_factors and signs.min() == 0 and (middle := np.median(values)) > 0:
            if self.survey.knots(form):
                return None
            floored = self.builder.compose(np.maximum, "maximum", form, Form(_FLOOR * middle))
            return 1.0, self.builder.compose(np.log, "log", floored)
        if not signs[0] or (signs != signs[0]).any() or self.survey.knots(form):
            return None
        return signs[0], self.builder.compose(np.log, "log", form * signs[0])

    def _power(self, base: Form, exponent: Form) -> Form:
        logarithm = base.logarithm
        if logarithm and logarithm[0] > 0:
            return self._multiply(logarithm[1], exponent).exp()
        if not exponent.parts and exponent.shift == 1:
            return base
        if logarithm and not exponent.parts and exponent.shift.is_integer():
            return (logarithm[1] * exponent.shift).exp() * (-1.0) ** exponent.shift
        return self._any(np.power, "power", base, exponent)

    def _log(self, a: Form) -> Form:
        return a.logarithm[1] if a.logarithm and a.logarithm[0] > 0 else self._any(np.log, "log", a)

    def _change(self, new: Form, old: Form) -> Form:
        if old.logarithm and (new.logarithm or not old.parts):
            return self._multiply(new, self._power(old, Form(-1.0))) + -1.0
        change = self._multiply(new - old, self._any(reciprocal, "reciprocal", old))
        return self._conditions.note_quotient(change, 0.0, new, old)

    def _step(self, a: Form, at_zero: Form) -> Form:
        above, reached = (
            self._conditions.compare(ufunc, a, Form(0.0))
            for ufunc in (np.greater, np.greater_equal)
        )
        return above + self._multiply(reached - above, at_zero)

    def _maximum(self, a: Form, b: Form) -> Form:
        builder = self.builder
        if not (a - b).parts or np.isinf([a.shift, b.shift]).any():
            return a if a.shift > b.shift else b
        first, second = a.logarithm, b.logarithm
        if first and second and first[0] == second[0]:
            sign = first[0]
            return (self._maximum(first[1] * sign, second[1] * sign) * sign).exp() * sign
        for known, form, other in ((first, a, b), (second, b, a)):
            # An exponential has one sign, which settles it against zero or the other sign.
            if known and form.parts and not other.parts and known[0] * other.shift <= 0:
                return form if known[0] > 0 else other
        if builder.address(a, b) is None:
            a, b = builder.tabular(a), builder.tabular(b)
        if (inputs := builder.address(a, b)) is not None and not self._are_registers(a, b):
            return builder.compose(np.maximum, "maximum", a, b, knots=self._knots(a - b, inputs))
        return self._written(Maximum((builder.term(a), builder.term(b))))

    def _knots(self, gap: Form, inputs: tuple[int, ...]) -> list[float]:
        if len(inputs) != 1 or self.builder.is_discrete(inputs[0]):
            return []
        found = crossings(lambda x: gap.at({inputs[0]: x}), lambda x: x > 0, _MOST_KNOTS)
        return [crossing.level for crossing in found[1]] if found else []

    def _select(self, condition: Form, chosen: Form, other: Form) -> Form:
        builder, truth = self.builder, self._conditions.truth(condition)
        if not truth.parts or not ((chosen - other).parts or chosen.shift != other.shift):
            return chosen if truth.shift else other
        if not (chosen.logarithm and other.logarithm):
            chosen, other = builder.gathered(chosen), builder.gathered(other)
        if builder.address(truth, chosen, other) is None:
            truth = Form.of(self._conditions.flag(truth))
        if builder.address(truth, chosen, other) and not self._are_registers(chosen, other):
            return builder.compose(np.where, "where", truth, chosen, other)
        first, second = chosen.logarithm, other.logarithm
        if first and second and first[0] == second[0]:
            return self._select(truth, first[1], second[1]).exp() * first[0]
        flag = self._conditions.flag(truth)
        if flag.weight < 0:
            flag, chosen, other = Term(flag.node), other, chosen
        if chosen.parts and other.parts:
            # Adding to a total, or not, leaves that total where it is.
            gap = chosen - other
            if gap.parts.keys().isdisjoint(other.parts):
                return other + self._select(Form.of(flag), gap, Form(0.0))
            if gap.parts.keys().isdisjoint(chosen.parts):
                return chosen + self._select(Form.of(flag), Form(0.0), -gap)
        return self._written(Select((flag, builder.term(chosen), builder.term(other))))

    def _are_registers(self, *forms: Form) -> bool:
        """Whether choosing among them takes only an AND for each bit, and no table."""
        return all(f.is_linear for f in forms) and any(map(self.builder.adds, forms))

    def _written(self, node: Node) -> Form:
        return Form.of(Term(self.builder.write(node)))
