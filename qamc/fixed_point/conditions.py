"""Comparisons and logic, as thresholds on nodes and small tables of flags."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qamc.fixed_point.crossings import crossings
from qamc.fixed_point.forms import Builder, Form, Part
from qamc.fixed_point.graph import TIE, Maximum, Select, Term, Threshold
from qamc.fixed_point.surveys import Survey

_MOST_CROSSINGS, _MOST_NARROW_CROSSINGS = 6, 256
"""More are left to a table, unless some are so near each other that it would miss them."""
_MOST_BRANCHES = 64
"""A maximum of so many is compared term by term, and its own register may then never be needed."""
_TRUE, _FALSE = Form(1.0), Form(0.0)


class _Quotient(NamedTuple):
    """A part that is even + excess / divisor."""

    even: float
    excess: Form
    divisor: Form


class Conditions:
    """Writes flags. Each method returns a form that is 0 or 1, and depends on flags alone."""

    def __init__(self, builder: Builder, survey: Survey) -> None:
        self._builder, self._survey = builder, survey
        self._counts: list[int] = []
        self._thresholds: dict[tuple[int, float, bool], Form] = {}
        self._quotients: dict[Part, _Quotient] = {}

    def note_quotient(self, form: Form, even: float, a: Form, b: Form) -> Form:
        """The form is even + (a - b) / b, so whether it is above `even` needs no division."""
        if len(form.parts) == 1 and a.parts and b.parts and not (a.logarithm and b.logarithm):
            ((part, weight),) = form.parts.items()
            self._quotients[part] = _Quotient((even - form.shift) / weight, a - b, b * weight)
        return form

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
        if (untied := self._untied(gap, is_strict)) is not None:
            return untied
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

    def _untied(self, gap: Form, is_strict: bool) -> Form | None:
        """A number against a maximum or a choice that may be that very number, as a new high is.

        The two are then equal on many paths, and rounding would decide them all. Branch by branch,
        the tie cancels before anything is rounded.
        """
        builder = self._builder
        for part, weight in gap.parts.items() if len(gap.parts) == 1 else ():
            found = self._quotients.get(part)
            if found and _cancels(Form(found.even * weight), Form(gap.shift)):
                return self._by_signs(found.excess * weight, found.divisor, is_strict)
        if len(gap.parts) == 2 and not gap.shift:
            a, b = (Form(0.0, {part: weight}) for part, weight in gap.parts.items())
            if a.logarithm and b.logarithm and a.logarithm[0] != b.logarithm[0]:
                return self.compare(np.greater if is_strict else np.greater_equal, a, -b)
        for at, weight in gap.parts.items() if len(gap.parts) > 1 else ():
            if not isinstance(at, int) or not self._options(at):
                continue
            # Scaled as a branch would be, so that it is written as that same node.
            rest = Form.of(builder.term((gap - Form(0.0, {at: weight})) * (-1 / weight))) * -weight
            if not any(_cancels(rest, branch * weight) for branch in self._branches_of(at)):
                continue
            gaps = [Form.of(option) * weight for option in self._options(at)]
            answers = [
                Form(float(not is_strict))
                if _cancels(rest, each)
                else self._is_positive(rest + each, is_strict=is_strict)
                for each in gaps
            ]
            if isinstance(node := builder.nodes[at], Select):
                return self.logic(np.where, [Form.of(node.terms[0]), *answers])
            return self.logic(np.logical_or if weight > 0 else np.logical_and, answers)
        return None

    def _by_signs(self, excess: Form, divisor: Form, is_strict: bool) -> Form:
        """excess / divisor > 0, or >= 0. Over zero it counts as zero, as a return does."""
        answer = Form(float(not is_strict))
        for sign in (-1.0, 1.0):
            has_sign = self._is_positive(divisor * sign, is_strict=True)
            agrees = self._is_positive(excess * sign, is_strict=is_strict)
            answer = self.logic(np.where, [has_sign, agrees, answer])
        return answer

    def _options(self, at: int) -> tuple[Term, ...]:
        node = self._builder.nodes[at]
        return node.terms[-2:] if isinstance(node, Maximum | Select) else ()

    def _branches_of(self, at: int) -> list[Form]:
        """The nearest of the numbers that a node may be."""
        found = [Form.of(option) for option in self._options(at)]
        for form in found:
            for inner, weight in form.parts.items() if len(found) < 2 * _MOST_BRANCHES else ():
                options = self._options(inner) if isinstance(inner, int) else ()
                found += [Form.of(option) * weight + form.shift for option in options]
        return found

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
            values = fixed | {node: x}
            found = np.zeros_like(x) + gap.at(values)
            if len(gap.parts) < 2:
                return found
            # Parts that cancel over a whole stretch leave only their last digits there.
            size = sum(np.abs(Form(0.0, {p: w}).at(values)) for p, w in gap.parts.items())
            return np.where(np.abs(found) < TIE * size, 0.0, found)

        found = crossings(curve, holds, _MOST_CROSSINGS)
        if self._survey.has_window(gap):
            points = self._survey.signs(gap, node, flags)
            surveyed = crossings(curve, holds, _MOST_NARROW_CROSSINGS, points)
            if not (found and surveyed and len(found[1]) == len(surveyed[1])):
                found = surveyed
        if found is None:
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
        form = self._builder.forms.get(at)
        if form and self._survey.has_window(form + -level):
            # Its register is too coarse to show a narrow dip past the level, as its formula does.
            holds = partial(_exceeds, is_strict, 0.0)
            found = self._by_crossings(form + -level, holds, node.inputs, {})
        elif not 1 < self._branch_count(at) <= _MOST_BRANCHES:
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
        counts = self._counts
        for options in map(self._options, range(len(counts), at + 1)):
            count = sum(1 if term.node is None else counts[term.node] for term in options)
            counts.append(min(max(count, 1), _MOST_BRANCHES + 1))
        return counts[at]


def _cancels(a: Form, b: Form) -> bool:
    total = a + b
    return not total.parts and abs(total.shift) <= TIE * (1 + abs(a.shift))


def _exceeds(is_strict: bool, tie: float, gap: Any) -> Any:
    return gap > tie if is_strict else gap >= -tie
