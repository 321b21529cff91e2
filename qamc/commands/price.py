"""One price."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Unpack

from qamc import progress
from qamc.commands.problems import drafted, sized
from qamc.commands.reading import read_seed, read_setup, read_subject
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from qamc.pipeline.pricing import Pricing, Setup
from qamc.pipeline.results import Result
from qamc.pipeline.tally import OnRound


def price(
    problem: Problem | None = None,
    *,
    on_round: OnRound | None = None,
    on_progress: progress.OnProgress | None = None,
    **options: Unpack[PriceOptions],
) -> Result:
    """Estimate a price to within `epsilon`, with probability `confidence`.

    The options are the flags of `qamc price`, with underscores. Without a `problem`, they describe
    the contract and market too. `on_round` is called with each round as it finishes, and
    `on_progress` with a line of text as the work before the first round goes on.

    Raises InputError for bad input, LimitError for a job too large, and SamplerError if the backend
    fails in mid-run.
    """
    subject, setup, seed = _read(problem, options)
    with progress.listening(on_progress):
        return Pricing.of(sized(subject, setup.precision, setup.room), setup).run(seed, on_round)


def check_price(options: Mapping[str, Any]) -> None:
    """Raise what `price` would for these options, without the work of sizing or running."""
    subject, setup, _ = _read(None, options)
    Pricing.of(drafted(subject, setup.room), setup)


def _read(
    problem: Problem | None, options: Mapping[str, Any]
) -> tuple[Problem | Request, Setup, int]:
    settings = Settings(PriceOptions, options)
    read = read_subject(problem, settings), read_setup(settings), read_seed(settings)
    settings.finish()
    return read
