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

    The options are the flags of `qamc price`, with underscores. Without a `problem`, they describe
    the contract and market too. `on_round` is called with each round as it finishes, and
    `on_progress` with a line of text as the work before the first round goes on. Options that
    are only for `resources` or `circuit` are checked, and listed in the result's `ignored`.

    Raises InputError for bad input, LimitError for a job too large, and SamplerError if the backend
    fails in mid-run.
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
