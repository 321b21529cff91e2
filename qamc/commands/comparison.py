"""One problem and seed on several backends."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

from qamc.budget import MEASUREMENT
from qamc.commands.backends import read_backend
from qamc.commands.problems import sized
from qamc.commands.setups import read_seed, read_setup
from qamc.commands.subjects import read_subject
from qamc.errors import InputError, SamplerError
from qamc.finance.problem import Computed, Problem
from qamc.finance.request import Request
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from qamc.pipeline.agreement import FALSE_ALARM, Judgement, Verdict, judged
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.conclusion import Outcome
from qamc.pipeline.fingerprint import approximation
from qamc.pipeline.pricing import Pricing, advised
from qamc.pipeline.readings import readings
from qamc.pipeline.setup import Setup
from qamc.pipeline.tally import OnRound
from qamc.reports import Report
from qamc.sizing.forms import needs_arithmetic
from qamc_backends import aer, qsim

_NOISELESS = ("statevector", "qsim", "superoperator", "density-matrix")
_WIDE = ("marginal", "sampled")
_NOISY = ("superoperator", "density-matrix")


@dataclass(frozen=True)
class BackendRun:
    """One backend's price, and how its circuits compared with the reference's."""

    backend: str
    """Its name."""
    price: float
    """Its estimate."""
    interval: tuple[float, float]
    """That estimate's interval."""
    seconds: float
    """The time that it took."""
    largest_gap: float
    """The largest difference from the reference in any circuit's chance of a hit."""
    exact: bool
    """Whether that gap is between exact probabilities; if not, it includes shot noise."""
    sampling_error: float = 0.0
    """One standard deviation of that shot noise, on the circuit of the largest gap."""
    precision: float = 0.0
    """How far the two backends' rounding and own errors may move that circuit's probability."""
    p_value: float | None = None
    """If it gave only shots: a bound on the chance that a sound backend's would be so far out."""
    verdict: Verdict = "inconclusive"
    """`reference`, `agrees`, `differs` or `inconclusive`."""


@dataclass(frozen=True, repr=False)
class Comparison(Report):
    """One problem's price on several backends."""

    reference: str
    """The backend that the others were compared with."""
    grid_price: float
    """The circuit's exact mean payoff, discounted."""
    seed: int
    """The seed that every backend ran with."""
    inputs: Mapping[str, Any]
    """Every setting, given or chosen."""
    warnings: tuple[str, ...]
    """The reason for any verdict of `differs` or `inconclusive`, among others."""
    rows: tuple[BackendRun, ...]
    """A row for each backend."""
    false_alarm: float = FALSE_ALARM
    """A bound on the chance that any one sound backend is said to differ."""


def compare(
    problem: Problem | None = None,
    *,
    on_round: OnRound | None = None,
    **options: Unpack[PriceOptions],
) -> Comparison:
    """Price one problem on several backends with one seed, and say whether they agree.

    The reference is the first backend that gives exact probabilities, or else `auto`. Each circuit
    that another backend ran is compared with the same circuit on the reference.

    - An exact backend `differs` if any circuit's gap is larger than the two backends' precision.
    - A backend that gives only shots `differs` if its p-value is 0.01 or less. Two tests share that
      1%: an exact binomial test of each round, and a martingale test for a drift over all rounds.
      Both allow for the estimator's choosing each circuit from earlier shots.
    - `agrees` means that no difference was found. A smaller `epsilon` makes the test sharper.
    - The verdict is `inconclusive` if no circuit ran, or if a backend gave only shots of a phase
      counter.

    Args:
        problem: What to price. Leave it out to describe the contract and the market by options.
        on_round: Called with each `Round` as it finishes.
        **options: The flags of `qamc compare`, with underscores. `backend` is a list: by default,
            every exact backend that suits.

    Returns:
        A row for each backend, with its price, its time and a verdict.

    Examples:
        >>> import qamc
        >>> found = qamc.compare(backend=["statevector", "superoperator"], qubits=2, seed=1)
        >>> [row.verdict for row in found.rows]
        ['reference', 'agrees']
    """
    settings = Settings(PriceOptions, {**options, "backend": None})
    given = options.get("backend")
    if isinstance(given, list | tuple):
        given = [settings.kinds.resolved("backend", each) for each in given]
    objects = (
        [c for c in given if not isinstance(c, str)] if isinstance(given, list | tuple) else []
    )
    subject = read_subject(problem, settings)
    setup = read_setup(settings, (read_backend(choice) for choice in objects))
    seed, noise = read_seed(settings), setup.machine.noise
    settings.finish()
    adds_aer = False
    if given is None:
        given = _NOISY if noise is not None else _WIDE if _is_wide(subject) else _NOISELESS
        adds_aer = given is not _WIDE and aer.is_installed()
        given = [name for name in given if name != "qsim" or qsim.is_installed()]
    if not isinstance(given, list | tuple) or len(given) < 2:
        raise InputError("--backend must name two or more backends to compare")
    machines = [
        replace(setup.machine, backend=read_backend(choice, noisy=noise is not None))
        for choice in given
    ]
    # They share one problem, which must suit the least able.
    summing_first = sorted(machines, key=lambda m: not (m.backend and m.backend.sums_paths))
    usages = [replace(setup, machine=machine).usage for machine in summing_first]
    usage = max(usages, key=lambda usage: usage.tables_only is not None)
    shared = sized(subject, setup.precision, replace(usage, will_run=True, seed=seed))
    automatic = Pricing.of(shared, replace(setup, machine=replace(setup.machine, twirls=None)))
    pricings = [Pricing.of(shared, replace(setup, machine=machine)) for machine in machines]
    for pricing in pricings:
        pricing.check()
        # They share the compiled circuit, so the first is not to be charged for it.
        for job in pricing.plan.jobs:
            job.circuits.depth(1)
    reference = next(filter(_is_exact, (*pricings, automatic)), None)
    if reference is None:
        raise InputError(
            "no backend here gives exact probabilities to compare with: lower --qubits"
        )

    ran, notes = [_timed(pricing, seed, on_round) for pricing in pricings], []
    if adds_aer:
        # Nobody asked for it, so its limits must not stop the rest.
        try:
            ran.append(_timed(_on_aer(shared, setup), seed, on_round))
        except (InputError, SamplerError) as error:
            notes.append(f"aer was left out: {error}")
    with one_thread():
        rows, reasons = zip(*(_row(*each, reference) for each in ran), strict=True)
    results = [outcome.result for outcome, _ in ran]
    warnings = tuple(dict.fromkeys(warning for result in results for warning in result.warnings))
    first = results[0]
    warnings = advised(warnings, [(pricings[0], ran[0][0])], first.noise_bias)
    # The error bar of a sample of paths can miss too.
    samples = any(pricing.runner.backend.samples_paths for pricing in pricings)
    return Comparison(
        reference.runner.backend.name,
        first.grid_price,
        seed,
        first.inputs,
        (*filter(None, dict.fromkeys(reasons)), *warnings, *notes),
        rows,
        round(FALSE_ALARM + samples * MEASUREMENT * setup.precision.gamma, 12),
    )


def _is_wide(subject: Problem | Request) -> bool:
    if isinstance(subject, Problem):
        return isinstance(subject.loading, Computed)
    return needs_arithmetic(subject)


def _is_exact(pricing: Pricing) -> bool:
    runner = pricing.runner
    return runner.backend.gives_probabilities and not approximation(
        runner, pricing.plan.design.circuits
    )


def _on_aer(problem: Problem, setup: Setup) -> Pricing:
    backend = read_backend("aer", noisy=setup.machine.noise is not None)
    return Pricing.of(problem, replace(setup, machine=replace(setup.machine, backend=backend)))


def _timed(pricing: Pricing, seed: int, on_round: OnRound | None) -> tuple[Outcome, float]:
    start = time.perf_counter()
    return pricing.outcome(seed, on_round), time.perf_counter() - start


def _row(outcome: Outcome, seconds: float, reference: Pricing) -> tuple[BackendRun, str | None]:
    """With the reason for its verdict, if that needs one."""
    result, is_exact = outcome.result, outcome.runner.backend.gives_probabilities
    row = BackendRun(result.backend, result.price, result.interval, seconds, 0.0, is_exact)
    if outcome.runner is reference.runner:
        return replace(row, verdict="reference"), None
    found = readings(outcome, reference)
    if not found:
        return row, "no circuit was needed, so nothing was compared: lower --epsilon"
    judgement, largest = judged(found), max(found, key=lambda reading: reading.gap)
    row = replace(
        row,
        largest_gap=largest.gap,
        sampling_error=largest.sampling_error,
        precision=largest.precision,
        p_value=judgement.p_value,
        verdict=judgement.verdict,
    )
    has_counter = not is_exact and any(circuits.form for circuits in outcome.ledger.ran)
    # The error that a sample of paths states is the oracle's, and not a counter's.
    if row.verdict == "differs" and not (has_counter and outcome.runner.backend.samples_paths):
        return row, _difference(row.backend, reference.runner.backend.name, judgement)
    if has_counter:
        return replace(row, p_value=None, verdict="inconclusive"), (
            f"{row.backend} gives only shots, and only one of a phase counter's outcomes was "
            "compared: for a verdict, use a --method with no counter, such as mrqae"
        )
    return row, None


def _difference(name: str, reference: str, judgement: Judgement) -> str:
    worst = judgement.worst
    assert worst is not None
    opening = f"{name} differs from {reference}"
    if judgement.p_value is None:
        return (
            f"{opening}: at k = {worst.k:,} their probabilities are {worst.gap:.2g} apart, and "
            f"their precision allows {worst.precision:.2g}"
        )
    return (
        f"{opening}: a sound backend's shots are so far out with a chance of at most "
        f"{max(judgement.p_value, 1e-300):.2g}. The furthest are at k = {worst.k:,}, where "
        f"{worst.found:.4g} of them hit, against {worst.expected:.4g} ± {worst.sampling_error:.2g}"
    )
