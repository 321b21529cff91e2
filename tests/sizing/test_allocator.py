import math

import numpy as np
import pytest
from scipy.optimize import minimize

from qamc.finance.decisions import Bias
from qamc.sizing.allocator import Allocator, Forecast, Option, proved
from qamc.sizing.constants import LEEWAY, Size

STEPS, BITS = Size("steps", 2, 2, "gates"), Size("bits", 4, 1.3, "gates")


def smooth(size, fineness=16):
    """Options that follow the size's own rule, many to each of its steps."""
    levels = np.arange(40 * fineness) / fineness
    return lambda share: (
        Option(at, f"{at}", size.cost_grows**at, proved(size.error_falls**-at, "")) for at in levels
    )


def test_the_shares_are_those_that_make_the_whole_estimate_cheapest():
    allocator = Allocator(1e-3, 0)
    chosen = allocator.choose(STEPS, smooth(STEPS), [BITS]), allocator.choose(BITS, smooth(BITS))

    def log_cost(levels):
        left = 1e-3 - 2.0 ** -levels[0] - 4.0 ** -levels[1]
        return levels @ np.log([2, 1.3]) - math.log(left) if left > 0 else math.inf

    best = minimize(log_cost, np.array([14.0, 9.0]), method="Nelder-Mead")
    assert chosen == pytest.approx(best.x, abs=0.1)
    assert all(each.error <= each.share for each in allocator.decisions)


def listed(*rows, seen=None):
    """From (cost, forecast error, checked error). `seen` gets each check's first draw and its γ."""

    def option(at, cost, forecast, checked):
        def check(rng, part):
            if seen is not None:
                seen.append((rng.random(), part))
            return Bias(checked, 0.0, "measured")

        return Option(at, f"{at}", cost, lambda: Forecast(Bias(forecast), check))

    return lambda share: (option(at, *row) for at, row in enumerate(rows))


def test_the_error_on_record_is_the_checks_and_not_the_pilots():
    allocator = Allocator(1.0, 0)
    assert allocator.choose(STEPS, listed((1, 0.9, 0.9), (2, 0.1, 0.3), (4, 0.05, 0.1))) == 1
    (decision,) = allocator.decisions
    assert (decision.error, decision.known, decision.share) == (0.3, "measured", 0.5)
    assert (decision.cost, decision.one_more, decision.one_more_cost) == (2, "2", 4)


def test_a_failed_check_is_followed_by_new_paths_and_a_new_part_of_gamma():
    allocator, seen = Allocator(1.0, 0), []
    rows = [(2**at, 0.1, 0.51 * LEEWAY) for at in range(5)] + [(32, 0.1, 0.1)]
    assert allocator.choose(STEPS, listed(*rows, seen=seen)) == 5
    draws, parts = zip(*seen, strict=True)
    assert len({*draws, np.random.default_rng(0).random()}) == 7 and 0.99 < sum(parts) <= 1


def test_a_seed_moves_the_checks_paths_and_no_later_choice():
    found, seen = [], []
    for seed, checked in enumerate([0.01, 0.4]):
        allocator = Allocator(1.0, seed)
        allocator.choose(STEPS, listed((1, 0.2, checked), seen=seen), [BITS])
        found.append(allocator.choose(BITS, smooth(BITS)))
    assert found[0] == found[1] and seen[0] != seen[1]


def test_a_finer_option_is_taken_only_if_it_makes_the_estimate_clearly_cheaper():
    assert Allocator(1.0, 0).choose(STEPS, listed((1, 0.4, 0.4), (1.05, 0.2, 0.2))) == 1
    assert Allocator(1.0, 0).choose(STEPS, listed((1, 0.4, 0.4), (1.3, 0.2, 0.2))) == 0


def test_if_none_fits_the_most_accurate_is_checked_once():
    allocator, seen = Allocator(1.0, 0), []
    assert allocator.choose(STEPS, listed((1, 9, 9), (2, 3, 4), (4, 5, 5), seen=seen)) == 1
    assert allocator.decisions[0].error == 4 and len(seen) == 1


def test_a_later_option_that_is_cheaper_but_coarser_does_not_displace_one_that_fits():
    """The draws of a few uniform bits come first, and a coarse lattice may cost less than they."""
    options = listed((10, 0.1, 0.1), (5, 0.9, 0.9), (30, 0.05, 0.05))
    assert Allocator(1.0, 0).choose(STEPS, options) == 0
