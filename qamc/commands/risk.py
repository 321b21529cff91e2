"""Value at risk, and the mean loss beyond it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from qamc import progress
from qamc.books.trades import Trade
from qamc.budget import ALL_MEASUREMENTS, MEASUREMENT
from qamc.commands.setups import read_setup, running
from qamc.commands.subjects import read_book, read_subject
from qamc.errors import NoEffectError, Unsupported
from qamc.estimators.intervals import Interval
from qamc.estimators.protocol import Guarantee
from qamc.files.sheets import Sheet
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.finance.tables import check_table_size
from qamc.options.declared import RiskOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.plan import Precision
from qamc.pipeline.quantiles import TailSearch
from qamc.pipeline.results import weakest
from qamc.pipeline.setup import Setup
from qamc.pipeline.tally import OnRound
from qamc.pipeline.trust import ALWAYS_COVERS
from qamc.reports import Report
from qamc.tail_risk.books import fit_book
from qamc.tail_risk.fitting import TailFit, fit_tail, losses_of
from qamc.tail_risk.references import TailMeasures

_OF_A_LOADER = re.compile("the loader .* adds ±")
_NAMES = ("VaR", "CVaR")
_KNIFE_EDGE = "a tail probability is too close to 1 - level to tell which side of it it is on"


@dataclass(frozen=True, repr=False)
class RiskResult(Report):
    """The VaR and CVaR of a loss, which is minus the discounted payoff.

    The intervals are for the model's values, or for the grid's if you chose its sizes.
    """

    var: float
    """The value at risk: the loss's quantile at `level`."""
    cvar: float
    """The mean loss beyond that quantile."""
    level: float
    """The quantile, such as 0.99."""
    var_interval: tuple[float, float]
    """The VaR's interval."""
    cvar_interval: tuple[float, float]
    """The CVaR's interval."""
    guarantee: Guarantee
    """`proved`, `empirical` or `none`."""
    confidence: float
    """The chance that all the intervals hold."""
    grid_var: float
    """The exact VaR of the circuit's own outcomes."""
    grid_cvar: float
    """Their exact CVaR."""
    var_grid_error: float | None
    """`grid_var` less the model's VaR, if there is a model."""
    cvar_grid_error: float | None
    """The same for the CVaR."""
    expected_loss: float | None
    """The mean loss. This and the next three are only for a credit portfolio."""
    expected_loss_interval: Interval | None
    """Its interval."""
    economic_capital: float | None
    """The VaR less the expected loss."""
    economic_capital_interval: Interval | None
    """Its interval."""
    qubits: int
    """The width of the last estimate's circuit."""
    gates: int
    """That circuit's gates at k = 0."""
    estimates: int
    """How many estimates the search took."""
    oracle_calls: int
    """The calls of them all."""
    seed: int
    """Give it again to repeat the run."""
    inputs: Mapping[str, Any]
    """Every setting, given or chosen."""
    warnings: tuple[str, ...]
    """What you should know before relying on the figures."""


@dataclass(frozen=True)
class _Book:
    """A book as the subject of `risk`, in place of a request."""

    trades: list[Trade]
    warnings: list[str]
    sheet: Sheet | None
    correlation: tuple[float, ...] | None
    qubits: int

    @classmethod
    def of(cls, settings: Settings) -> _Book:
        correlation = settings["correlation"] if "correlation" in settings.given else None
        return cls(*read_book(settings["book"], settings), correlation, settings["qubits"] or 10)

    def fit(self, level: float, precision: Precision, seed: int) -> TailFit:
        check_table_size(self.qubits, "lower --qubits")
        epsilon, gamma = precision.epsilon, MEASUREMENT * precision.gamma
        found = fit_book(self.trades, self.correlation, level, epsilon, gamma, self.qubits, seed)
        inputs = {
            **found.problem.inputs,
            "correlation": self.correlation,
            "columns": self.sheet and self.sheet.echo,
        }
        return replace(
            found, problem=replace(found.problem, inputs=inputs, warnings=tuple(self.warnings))
        )


def risk(
    problem: Problem | None = None,
    *,
    on_round: OnRound | None = None,
    on_progress: progress.OnProgress | None = None,
    **options: Unpack[RiskOptions],
) -> RiskResult:
    """Estimate the value at risk (VaR) and the conditional VaR of a loss.

    The loss is minus the discounted payoff. Each figure is found to within `epsilon`, where the
    tail probabilities allow that.

    Args:
        problem: What to price. Leave it out to describe the contract and the market by options.
        on_round: Called with each `Round` as it finishes.
        on_progress: Called with a line of text as long work goes on.
        **options: The flags of `qamc risk`, with underscores. `level` is the quantile. `book`, a
            file or a list of trades, stands for the contract and the model.

    Returns:
        Both figures, with intervals that hold together at `confidence`.

    Examples:
        >>> import qamc
        >>> losses = qamc.Problem.from_table([0.9, 0.08, 0.02], [0, -10, -50])
        >>> round(qamc.risk(losses, level=0.95, epsilon=0.1, seed=1).var)
        10
    """
    settings = Settings(RiskOptions, options)
    if "greek" in settings.given:
        raise Unsupported("greek", "on risk")
    if settings["book"] is not None and problem is not None:
        raise NoEffectError("book", "on a Problem that is already built")
    subject = (
        _Book.of(settings)
        if settings["book"] is not None
        else read_subject(problem, settings, tails=True)
    )
    setup = read_setup(settings)
    level = settings["level"]
    epsilon, gamma = setup.precision.epsilon, setup.precision.gamma
    with running(settings, setup) as (setup, seed), progress.listening(on_progress):
        fit = _fitted(subject, level, setup)
        inputs = setup.echo(fit.problem)
        margins = fit.grid.distance(fit.model) if fit.model and fit.holds_model else np.zeros(2)
        search = TailSearch(fit, setup, 1 - level, seed, on_round)
        portfolio = fit.problem.inputs.get("model") == "portfolio"
        # The VaR and the expected loss then share ε, as the economic capital is their difference.
        asked = epsilon * np.array([0.5 if portfolio else 1, 1])
        left = np.where(margins < 0.9 * asked, asked - margins, np.maximum(margins / 4, asked))
        gamma *= 1 - ALL_MEASUREMENTS * fit.is_measured
        mean = _expected_loss(search, epsilon / 2, gamma / 3) if portfolio else None
        found = np.array(search.intervals(left, gamma * (2 / 3 if portfolio else 1)))
    var, cvar = (found + np.outer(margins, [-1, 1])).tolist()
    capital = mean and (var[0] - mean[1], var[1] - mean[0])
    rounds = [
        done
        for result in search.results
        for done in result.rounds
        if done.k == 0 and not (done.is_echo or done.is_calibration)
    ]
    guarantees = [result.guarantee for result in search.results]
    errors = [None, None] if fit.model is None else (fit.grid.values - fit.model.values).tolist()
    # A loader's error on each tail is in probability, and `_shortfalls` gives it in currency.
    said = (w for result in search.results for w in result.warnings if not _OF_A_LOADER.match(w))
    warnings = [*fit.problem.warnings, *said]
    reason = _KNIFE_EDGE
    if any(result.errors.loader > result.errors.sampling for result in search.results):
        reason = "the loader's error is too large for a tail so thin: load it more exactly"
    if "none" in guarantees and setup.machine.noise is not None and not setup.choices.robust:
        instead = " without --mitigate" * bool(setup.choices.mitigation)
        warnings.append(f"for intervals that hold under this noise, use {ALWAYS_COVERS}{instead}")
    return RiskResult(
        var=sum(var) / 2,
        cvar=sum(cvar) / 2,
        level=level,
        var_interval=tuple(var),
        cvar_interval=tuple(cvar),
        guarantee=weakest([*guarantees, "empirical" if fit.is_measured else "proved"]),
        confidence=inputs["confidence"],
        grid_var=float(fit.grid.values[0]),
        grid_cvar=float(fit.grid.values[1]),
        var_grid_error=errors[0],
        cvar_grid_error=errors[1],
        expected_loss=mean and sum(mean) / 2,
        expected_loss_interval=mean,
        economic_capital=capital and sum(capital) / 2,
        economic_capital_interval=capital,
        qubits=max(result.qubits for result in search.results),
        gates=rounds[-1].gates if rounds else 0,
        estimates=len(search.results),
        oracle_calls=sum(result.oracle_calls for result in search.results),
        seed=seed,
        inputs=inputs,
        warnings=tuple(
            dict.fromkeys([*warnings, *_shortfalls(fit, found, margins, epsilon, reason)])
        ),
    )


def _expected_loss(search: TailSearch, epsilon: float, gamma: float) -> Interval:
    fit = search.fit
    margin = abs(fit.problem.grid_error or 0) if fit.holds_model else 0.0
    low, high = search.mean(losses_of(fit.problem)[1], max(epsilon - margin, epsilon / 2), gamma)
    return low - margin, high + margin


def _fitted(subject: Problem | Request | _Book, level: float, setup: Setup) -> TailFit:
    if isinstance(subject, _Book):
        with one_thread():
            return subject.fit(level, setup.precision, setup.seed)
    if isinstance(subject, Problem):
        if subject.request is None or subject.request.greek is not None:
            return TailFit(subject, TailMeasures.of(losses_of(subject), level))
        subject = replace(
            subject.request, tails=subject.request.tails or not subject.request.is_sized
        )
    with one_thread():
        return fit_tail(subject, level, setup.precision.epsilon, setup.precision.gamma, setup.usage)


def _shortfalls(
    fit: TailFit, found: np.ndarray, margins: np.ndarray, epsilon: float, undecided: str
) -> Iterator[str]:
    for i, name in enumerate(_NAMES):
        searched = np.ptp(found[i]) / 2
        if searched + margins[i] > epsilon * (1 + 1e-6):
            reason = fit.remedy if margins[i] >= 0.9 * epsilon else undecided
            yield f"{name} is known only to ±{searched + margins[i]:.2g}: {reason}"
        if fit.model is not None and not fit.holds_model:
            gap, doubt = abs(fit.grid.values[i] - fit.model.values[i]), fit.model.errors[i]
            if gap > epsilon or (gap + doubt > epsilon and doubt > epsilon / 4):
                yield (
                    f"the interval is for the grid's {name}, which is {gap:.3g} ± {doubt:.1g} from "
                    f"the model's: {fit.remedy}"
                )
