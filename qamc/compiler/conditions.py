"""Comparisons and logic, as thresholds on nodes and small tables of flags."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from qamc.compiler.crossings import crossings
from qamc.compiler.forms import Builder, Form
from qamc.compiler.graph import TIE, Maximum, Select, Term, Threshold

_MOST_CROSSINGS = 6
_MOST_BRANCHES = 64
"""A maximum of so many is compared term by term, and its own register may then never be needed."""
_TRUE, _FALSE = Form(1.0), Form(0.0)


class Conditions:
    """Writes flags. Each method returns a form that is 0 or 1, and depends on flags alone."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._branches: list[int] = []
        self._thresholds: dict[tuple[int, float, bool], Form] = {}

    def compare(self, ufunc: Any, a: Form, b: Form) -> Form:
        if np.isinf([a.shift, b.shift]).any():
            return Form(float(ufunc(a.shift, b.shift)))
        if ufunc in (np.equal, np.not_equal):
            sides = self.compare(np.greater_equal, a, b), self.compare(np.less_equal, a, b)
            equal = self.logic(np.logical_and, sides)
            return equal if ufunc is np.equal else _TRUE - equal
        if ufunc in (np.less, np.less_equal):
            a, b = b, a
        if (first := a.logarithm) and (second := b.logarithm) and first[0] == second[0]:
            a, b = (first[1], second[1]) if first[0] > 0 else (second[1], first[1])
        return self._is_positive(a - b, is_strict=ufunc in (np.greater, np.less))

    def is_truth(self, form: Form) -> bool:
        builder = self._builder
        if (flags := builder.address(form)) is None or not all(map(builder.is_flag, flags)):
            return False
        values = np.array(list(itertools.product([0.0, 1.0], repeat=len(flags)))).T
        found = np.asarray(form.at(dict(zip(flags, values, strict=True))))
        return bool(((found == 0) | (found == 1)).all())

    def truth(self, form: Form) -> Form:
        return form if self.is_truth(form) else self.compare(np.not_equal, form, _FALSE)

    def flag(self, truth: Form) -> Term:
        """One flag node, or 1 less one, or a constant."""
        return self._builder.term(truth, is_flag=True)

    def logic(self, function: Any, operands: Sequence[Form]) -> Form:
        """A result of several flags gets a node, which keeps later tables small."""
        terms = [self.flag(self.truth(operand)) for operand in operands]
        result = self._builder.compose(function, function.__name__, *map(Form.of, terms))
        if len(result.inputs) != 1:
            return Form.of(self.flag(result))
        off, on = result.at({result.inputs[0]: np.array([0.0, 1.0])})
        return Form(0.0, {result.inputs[0]: 1.0}) * float(on - off) + float(off)

    def _is_positive(self, gap: Form, *, is_strict: bool) -> Form:
        """gap > 0, or gap >= 0."""
        builder = self._builder
        gap = builder.cancelled(gap)
        if len(gap.parts) == 1 and (logarithm := Form(0.0, gap.parts).logarithm):
            sign, exponent = logarithm
            if sign * gap.shift >= 0:
                return Form(float(sign > 0))
            level = float(np.log(abs(gap.shift)))
            return self._is_positive((exponent + -level) * sign, is_strict=is_strict)
        inputs = builder.address(gap := builder.gathered(gap))
        holds = partial(_exceeds, is_strict, 0.0)
        is_register = gap.is_linear and not all(map(builder.is_flag, gap.inputs))
        if inputs is None or (
            is_register and (len(inputs) == 1 or builder.is_discrete(inputs[-1]))
        ):
            return self._reaches(builder.term(gap), 0.0, is_strict)
        if all(map(builder.is_discrete, inputs)):
            near = partial(_exceeds, is_strict, TIE * abs(gap.shift))
            return Form.of(self.flag(builder.compose(near, "compare", gap)))
        return self._by_crossings(gap, holds, inputs, {})

    def _by_crossings(
        self, gap: Form, holds: Any, inputs: tuple[int, ...], flags: dict[int, float]
    ) -> Form:
        """As a function of one node, the answer flips at a few levels: a threshold for each.

        Flags are taken one at a time, each way. An answer that flips too often is left to a table.
        """
        node, *rest = inputs
        if rest:
            off, on = (
                self._by_crossings(gap, holds, tuple(rest), flags | {node: value})
                for value in (0.0, 1.0)
            )
            return self.logic(np.where, [Form.of(Term(node)), on, off])

        def curve(x: np.ndarray) -> np.ndarray:
            fixed = {flag: np.full_like(x, value) for flag, value in flags.items()}
            return np.zeros_like(x) + gap.at(fixed | {node: x})

        if (found := crossings(curve, holds, _MOST_CROSSINGS)) is None:
            table = self._builder.compose(lambda x: holds(curve(x)), "compare", Form.of(Term(node)))
            return Form.of(self.flag(table))
        result = Form(float(found[0]))
        for level, is_strict in found[1]:
            result = self.logic(np.logical_xor, [result, self._threshold(node, level, is_strict)])
        return result

    def _reaches(self, term: Term, level: float, is_strict: bool) -> Form:
        """term > level, or term >= level."""
        if term.node is None:
            return Form(float(_exceeds(is_strict, TIE * abs(level), term.shift - level)))
        own = (level - term.shift) / term.weight
        if term.weight > 0:
            return self._threshold(term.node, own, is_strict)
        return _TRUE - self._threshold(term.node, own, not is_strict)

    def _threshold(self, at: int, level: float, is_strict: bool) -> Form:
        key, node = (at, float(f"{level:.14g}"), is_strict), self._builder.nodes[at]
        if key in self._thresholds:
            return self._thresholds[key]
        if not 1 < self._branch_count(at) <= _MOST_BRANCHES:
            found = Form.of(Term(self._builder.write(Threshold((Term(at),), key[1], is_strict))))
        else:
            reached = [self._reaches(term, level, is_strict) for term in node.terms[-2:]]
            if isinstance(node, Maximum):
                found = self.logic(np.logical_or, reached)
            else:
                found = self.logic(np.where, [Form.of(node.terms[0]), *reached])
        self._thresholds[key] = found
        return found

    def _branch_count(self, at: int) -> int:
        """Among how many terms a node chooses."""
        counts = self._branches
        for node in self._builder.nodes[len(counts) : at + 1]:
            options = node.terms[-2:] if isinstance(node, Maximum | Select) else ()
            count = sum(1 if term.node is None else counts[term.node] for term in options)
            counts.append(min(max(count, 1), _MOST_BRANCHES + 1))
        return counts[at]


def _exceeds(is_strict: bool, tie: float, gap: Any) -> Any:
    return gap > tie if is_strict else gap >= -tie
