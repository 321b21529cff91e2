"""The model's price by classical means, with an error bar, to measure a circuit against."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from qamc.arithmetic.values import Untraceable
from qamc.contracts.european import European
from qamc.errors import LimitError
from qamc.finance.build import tabulate
from qamc.finance.request import Request
from qamc.finance.walks import Walk
from qamc.sizing.averaging import Average, Measured, halved
from qamc.sizing.lattice import FULL_WORK, QUICK_WORK, Lattice, Law

LEVELS = range(3, 15)
"""The sizes of noise register that are tried."""
_MOST_ENTRIES = 2**20
_MOST_STEPS = {"platen": 128, "qe": 128, "euler": 1024}
COSTS = {"exact": 3, "euler": 4, "platen": 10, "qe": 12}
"""The work of one draw and step in floating point, in the simulators' units."""


def cost_of(walk: Walk) -> float:
    return walk.draws * COSTS[walk.scheme] * max(len(walk.stencil), 1)


class Reference:
    """One trade's classical prices. It keeps its runs, so a finer tolerance repeats no work."""

    def __init__(self, request: Request, gamma: float) -> None:
        self._request = Request(
            request.model, request.contract, greek=request.greek, bump=request.bump
        )
        self._gamma = gamma
        self.limit: Measured | None = None
        """For a Greek, its value as the bump goes to zero."""
        self._lattices: dict[tuple[int, str, int], Lattice] = {}
        self._averages: dict[tuple[int, str, bool], Average] = {}

    @cached_property
    def known(self) -> float | None:
        """The model's price, if a formula or a quadrature gives it to rounding."""
        request = self._request
        return (
            tabulate(request).grid_price if request.kind == "cells" else request.closed_form_price
        )

    def model_price(self, tolerance: float) -> Measured:
        if (known := self.known) is not None:
            return Measured(known)
        if self.limit is not None:
            return self.limit
        walk = self.fine_walk(None, tolerance)
        price, bias = self.scheme_price(walk, tolerance), self.time_step(walk, tolerance)
        # No number of paths that all pay the same shows that no path pays otherwise.
        return Measured(price.value - bias.value, max(price.error + bias.error, tolerance / 100))

    def fine_walk(self, scheme: str | None, tolerance: float) -> Walk:
        """The fewest steps whose error is at most the tolerance, or else the most allowed."""
        for walk in self._walks(scheme):
            rough = self._bias(walk, np.inf)
            if abs(rough.value) - rough.error <= tolerance:
                bias = self._bias(walk, 0.75 * tolerance)
                if max(abs(bias.value), bias.error) <= 0.75 * tolerance:
                    break
                # A bias that is lost in its noise would be no better known with more steps.
                if abs(bias.value) <= bias.error / 2 and walk.scheme == (
                    scheme or walk.model.schemes[-1]
                ):
                    break
        return walk

    def time_step(self, walk: Walk, tolerance: float) -> Measured:
        """The scheme's price less the model's, as a rule from both on the same Brownian paths.

        With no exact scheme or formula, twice as many steps of the second-order one stand in.
        What they leave is taken to be at most what they removed.
        """
        gap = self._bias(walk, 0.75 * tolerance)
        stands_in = not walk.model.is_solved and not self._is_against_a_formula(walk)
        return Measured(gap.value, gap.error + abs(gap.value) * stands_in)

    def scheme_price(self, walk: Walk, tolerance: float) -> Measured:
        """With continuous noise: by quasi-Monte Carlo, or as the limit of finer lattices.

        The first suits smooth payoffs and many assets, and the second a barrier.
        """
        if walk.scheme == "exact" and (known := self.known) is not None:
            return Measured(known)
        average = self._average(walk, paired=False)
        if average.forecast(QUICK_WORK, order=0.65) <= tolerance:
            average.refine(tolerance, QUICK_WORK)
        if average.measured.error <= tolerance:
            return average.measured
        limit = self._limit(walk, tolerance, QUICK_WORK)
        # The full work buys about two more qubits, each of which quarters the error.
        forecast = average.forecast(FULL_WORK)
        if forecast > tolerance and tolerance < limit.error < 16 * forecast:
            limit = self._limit(walk, tolerance, FULL_WORK)
        if limit.error > max(tolerance, forecast):
            average.refine(tolerance, FULL_WORK)
        # Lattices share their faults, such as a tail that none reaches. Sampling would show those.
        if abs(limit.value - average.measured.value) > limit.error + 1.5 * average.measured.error:
            return average.refine(tolerance, FULL_WORK)
        return min(limit, average.measured, key=lambda price: price.error)

    def lattice(self, walk: Walk, qubits: int) -> Lattice:
        key = walk.steps, walk.scheme, qubits
        if key not in self._lattices:
            sparse = replace(walk, sparse=True)
            self._lattices[key] = Lattice(sparse, qubits, self._request.discount_factor)
        return self._lattices[key]

    def lattices(self, walk: Walk, first: int = LEVELS[0]) -> Iterator[Lattice]:
        """Ever finer ones, for as long as their circuits are quick to compile."""
        for qubits in range(first, LEVELS.stop):
            lattice = self.lattice(walk, qubits)
            try:
                entries = lattice.traced[0].table_entries
            except LimitError:
                if qubits == LEVELS[0]:
                    raise
                return
            if entries > _MOST_ENTRIES and qubits > LEVELS[0]:
                return
            yield lattice

    def summed_laws(self, walk: Walk, work: float) -> Iterator[Law]:
        for lattice in self.lattices(walk):
            if (law := lattice.summed(work)) is None:
                return
            yield law

    def _bias(self, walk: Walk, tolerance: float) -> Measured:
        """The scheme's price less the closed form, or else less a better scheme's."""
        if walk.scheme == "exact":
            return Measured(0.0)
        if self._is_against_a_formula(walk):
            price = self._average(walk, paired=False).refine(tolerance, QUICK_WORK)
            return Measured(price.value - (self.known or 0), price.error)
        return self._average(walk, paired=True).refine(tolerance, 2 * QUICK_WORK)

    def _is_against_a_formula(self, walk: Walk) -> bool:
        """Whether the scheme's price less the closed form shows its error better than pairs do."""
        if walk.model.is_solved or self.known is None:
            return False
        alone, pairs = (self._average(walk, paired=paired).first_error for paired in (False, True))
        return alone < 3 * pairs

    def _limit(self, walk: Walk, tolerance: float, work: float) -> Measured:
        """The finest lattice's price. Its error should be a third of the last change in price.

        The bar is that whole change, or what either of the two before it predicts, if larger.
        """
        prices, limit = [], Measured(0.0, np.inf)
        try:
            for law in self.summed_laws(walk, work):
                prices.append(law.price)
                if len(changes := np.abs(np.diff(prices))[::-1][:3]) >= 2:
                    error = max(changes / 4.0 ** np.arange(len(changes)))
                    finer = Measured(law.price, float(error) + law.error)
                    limit = min(limit, finer, key=lambda price: price.error)
                # What is dropped grows with the lattice, and under a long tail comes to dominate.
                if limit.error <= max(tolerance, 2 * law.error):
                    break
        except (Untraceable, LimitError):
            pass
        return limit

    def _walks(self, scheme: str | None) -> Iterator[Walk]:
        """Ever finer walks, each with twice the steps, up to the scheme's limit."""
        first = self._request.walk(european_steps=1, scheme=scheme)
        if scheme is None and first.scheme == "euler":
            # With many dates the plain scheme may do, at half the gates.
            if not isinstance(first.contract, European):
                yield first
            first = replace(first, scheme="platen")
        yield (walk := first)
        while 2 * walk.steps <= _MOST_STEPS.get(walk.scheme, 0):
            yield (walk := replace(walk, steps=2 * walk.steps))

    def _average(self, walk: Walk, *, paired: bool) -> Average:
        """The walk's mean payoff; or if `paired`, that less a better walk's on the same paths.

        The better one is exact, or else has twice the steps. Sharing the paths cancels most of the
        noise.
        """
        key, discount = (walk.steps, walk.scheme, paired), self._request.discount_factor
        if key in self._averages:
            return self._averages[key]
        is_solved = walk.model.is_solved
        better = (
            replace(walk, scheme="exact")
            if is_solved
            else replace(walk, scheme=walk.model.schemes[-1], steps=2 * walk.steps)
        )

        def gap(normals: np.ndarray) -> np.ndarray:
            coarse = normals if is_solved else halved(normals, walk.steps)
            return discount * (walk.payoffs(coarse) - better.payoffs(normals))

        cost = 10 + sum(map(cost_of, [walk, better] if paired else [walk]))
        self._averages[key] = (
            Average(gap, better, cost, self._gamma)
            if paired
            else Average(lambda z: discount * walk.payoffs(z), walk, cost, self._gamma)
        )
        return self._averages[key]
