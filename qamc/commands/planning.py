"""`plan`: the options that price a trade best on a given machine."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields
from itertools import islice
from typing import Unpack

from qamc import progress
from qamc.commands.candidates import Candidates
from qamc.commands.subjects import read_subject
from qamc.finance.problem import Computed, Problem
from qamc.options.planning import PlanOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import one_thread
from qamc.planning import limits, remarks, sizes
from qamc.planning.attempts import Attempts
from qamc.planning.forecasts import Care, Forecast
from qamc.planning.results import Misfit, PlanResult
from qamc.planning.settling import settled

_RUNNERS_UP = 3


def plan(
    problem: Problem | None = None,
    *,
    on_progress: progress.OnProgress | None = None,
    **options: Unpack[PlanOptions],
) -> PlanResult:
    """Find the options that price a trade in the fewest oracle calls on a given machine.

    Describe the machine by `max_qubits`, `max_depth`, `device`, `noise` or a vendor's `backend`,
    with any `shot_budget`. Every other option that you give is kept, and the rest are searched, for
    each size of grid. If ε is out of reach, it finds the narrowest interval.

    No circuit is run: the figures are forecasts, which use the classical price.

    Args:
        problem: What to price. Leave it out to describe the contract and the market by options.
        on_progress: Called with a line of text as long work goes on.
        **options: The flags of `qamc plan`, with underscores.

    Returns:
        The best options, and their forecast. `qamc.price(**result.options)` runs them.

    Raises:
        InputError: If the input is bad.
        LimitError: If nothing fits the machine. The message says what would.

    Examples:
        >>> import qamc
        >>> found = qamc.plan(qubits=2, max_depth=500, epsilon=0.01)
        >>> found.reaches_epsilon, found.depth <= 500
        (True, True)
    """
    settings = Settings(PlanOptions, options)
    with progress.listening(on_progress), one_thread():
        candidates = Candidates(read_subject(problem, settings), settings, options)
        search, seed = candidates.search(), settings["seed"]
        rough, fine = Care(0.08, 8, (seed, 1)), Care(0.04, 24, (seed, 2), uneven=40)
        if isinstance(candidates.subject, Problem):
            named, rows = None, [sizes.Row(Attempts.at(search, {}), rough)]
        else:
            named, on_paths = candidates.subject.qubits, candidates.subject.is_on_paths
            rows = sizes.rows(search, rough, named, is_on_paths=on_paths)
        row = sizes.recommended(rows, named, fine)
        if (best := row.best) is None:
            raise limits.nothing_fits(row, rows)
        progress.report("finding which limit binds")
        reliefs, choice = [*limits.reliefs(row)], candidates.choice(best)
        is_table = not isinstance(best.candidate.problem.loading, Computed)
        return PlanResult(
            **{each.name: getattr(choice, each.name) for each in fields(choice)},
            epsilon=search.requirements.epsilon,
            rows=tuple(candidates.choice(each.best) for each in rows if each.best),
            misfits=tuple(Misfit(r.qubits, r.reason) for r in rows if r.best is None),
            runners_up=tuple(map(candidates.choice, islice(_runners_up(row, rough), _RUNNERS_UP))),
            binds=limits.binding(best, reliefs),
            reliefs=tuple(reliefs),
            classical_price=best.candidate.problem.grid_price if is_table else None,
            notes=tuple(remarks.notes(best, rows)),
            warnings=tuple(remarks.warnings(best)),
        )


def _runners_up(row: sizes.Row, care: Care) -> Iterator[Forecast]:
    """The best of each other method and encoding."""

    def kind(found: Forecast) -> object:
        choices = found.candidate.design.choices
        return choices.estimator.__class__, choices.method, choices.encoding

    assert row.best is not None
    seen, others = {kind(row.best)}, []
    for found in row.attempts.ranked:
        if kind(found) not in seen:
            seen.add(kind(found))
            others.append(found)
    return settled(row.attempts, care, others)
