"""One price."""

from __future__ import annotations

from dataclasses import replace
from typing import Unpack

from qamc import progress
from qamc.commands.problems import sized
from qamc.commands.setups import read_setup, running
from qamc.commands.sharing import SharedOptions, read_the_rest, unused
from qamc.commands.subjects import read_subject
from qamc.finance.problem import Problem
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from qamc.pipeline.pricing import Pricing, advised
from qamc.pipeline.results import Result
from qamc.pipeline.tally import OnRound


def price(
    problem: Problem | None = None,
    *,
    on_round: OnRound | None = None,
    on_progress: progress.OnProgress | None = None,
    **options: Unpack[SharedOptions],
) -> Result:
    """Estimate a price to within `epsilon`, with probability `confidence`.

    One dict of options serves `price`, `resources` and `circuit`. Each checks the options that are
    only for another, and lists them in its result's `ignored`.

    Args:
        problem: What to price. Leave it out to describe the contract and the market by options.
        on_round: Called with each `Round` as it finishes.
        on_progress: Called with a line of text as long work goes on.
        **options: The flags of `qamc price`, with underscores.

    Returns:
        The price, its interval, and the cost of each circuit that ran.

    Raises:
        InputError: If the input is bad. The message names the option.
        LimitError: If the job is too large.
        SamplerError: If the backend fails in mid-run.

    Examples:
        >>> import qamc
        >>> result = qamc.price(payoff="forward", strike=1.5, epsilon=1e-3, seed=1)
        >>> round(result.price, 2), result.guarantee
        (-0.49, 'proved')
    """
    settings = Settings(SharedOptions, options)
    subject, setup = read_subject(problem, settings), read_setup(settings)
    read_the_rest(settings, setup.choices)
    with running(settings, setup) as (setup, seed), progress.listening(on_progress):
        pricing = Pricing.of(
            sized(subject, setup.precision, setup.usage_to_run, setup.journal), setup
        )
        result = (outcome := pricing.outcome(seed, on_round)).result
        warnings = advised(result.warnings, [(pricing, outcome)], result.noise_bias)
    return replace(result, warnings=warnings, ignored=tuple(sorted(unused(settings, PriceOptions))))
