"""Building a problem, and sizing it for the estimate that it is given to."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from qamc import checks, progress
from qamc.contracts import CONTRACTS
from qamc.contracts.base import Contract
from qamc.contracts.seasoned import terms_of
from qamc.finance.problem import Computed, Problem
from qamc.finance.request import Request
from qamc.models import MODELS, Model
from qamc.options.readers import whole
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.journal import Journal
from qamc.pipeline.plan import Precision
from qamc.sizing.constants import REGISTERS
from qamc.sizing.fitting import Sizer, draft
from qamc.sizing.forms import Usage, is_left_open, may_be_seeded
from qamc.sizing.seeding import with_map
from qamc.sizing.stored import asked, rebuilt

_REMEMBERED = 8
_fits: dict[bytes, Callable[[int], Problem]] = {}
"""For the latest trades: the problem for each seed."""


def build_problem(
    model: Model,
    contract: Contract,
    *,
    qubits: int | None = None,
    grid: tuple[float, float] | None = None,
    greek: str | None = None,
    steps: int | None = None,
    scheme: str | None = None,
    form: str | None = None,
    state_qubits: int | None = None,
    tails: bool = False,
    epsilon: float | None = None,
    confidence: float = 0.95,
    on_progress: progress.OnProgress | None = None,
    draws: str | None = None,
    seed_qubits: int | None = None,
    seed: int = 0,
) -> Problem:
    """Turn a contract and a model into a finite problem that a circuit can hold.

    A European contract on a model with a known law takes one step to maturity. Anything else
    follows paths, as does anything that is given `steps`, `scheme` or `form`.

    Args:
        model: How prices move: one of `qamc.models`.
        contract: What is paid: one of `qamc.contracts`.
        qubits: The grid has 2^qubits points. On paths, each random draw has.
        grid: The lowest and highest price of the paper's equally spaced grid.
        greek: `delta`, `gamma`, `vega`, `rho` or `theta`, to estimate in place of the price.
        steps: The number of time steps.
        scheme: The rule for one step: `exact`, `euler`, `platen` or `qe`.
        form: How paths are held: `arithmetic`, `compact` or `registers`.
        state_qubits: The qubits of each price register, in the form `registers`.
        tails: Whether to make the automatic grid fine in the tails, as `qamc.risk` needs.
        epsilon: The accuracy to choose the remaining sizes for. Without it they are small, and
            `qamc.price` chooses them again for its own ε.
        confidence: The confidence to choose them for.
        on_progress: Called with a line of text as long work goes on.
        draws: `independent`, or `seeded` to compute every draw from one register.
        seed_qubits: The qubits of that register.
        seed: Draws the paths that check the sizes, and the map of seeded draws.

    Returns:
        The problem. Its `decisions` say why it has its sizes.

    Examples:
        >>> import qamc
        >>> model = qamc.models.BlackScholes(spot=100, rate=0.03, volatility=0.2)
        >>> problem = qamc.build_problem(model, qamc.contracts.Call(100), qubits=3)
        >>> len(problem.payoffs), round(problem.grid_price, 4)
        (8, 9.4134)
    """
    request = Request(
        model,
        contract,
        qubits,
        grid,
        greek,
        steps,
        scheme,
        form,
        state_qubits,
        tails,
        draws=draws,
        seed_qubits=seed_qubits,
    )
    usage = Usage(seed=whole(0)("seed", seed))
    request = replace(request, map=usage.seed) if request.is_seeded else request
    checks.require(0 < confidence < 1, "confidence", "between 0 and 1", confidence)
    with progress.listening(on_progress):
        if epsilon is None:
            problem = drafted(request, usage)
        else:
            checks.positive(epsilon=epsilon)
            problem = sized(request, Precision(epsilon, 1 - confidence), usage)
    warnings: tuple[str, ...] = ()
    if problem.accuracy and epsilon:
        warnings = *problem.accuracy.warnings(epsilon), *problem.disagreements(epsilon)
    if epsilon is None and request.is_on_paths and not request.is_sized:
        warnings = ("this table is sized for no ε, and its price may be far from the model's",)
    return problem.but(warnings=(*problem.warnings, *warnings), request=request)


def drafted(subject: Problem | Request, usage: Usage) -> Problem:
    """The problem as it is given, with nothing measured."""
    if isinstance(subject, Problem):
        return subject
    with one_thread():
        return _mapped(draft(subject, usage), subject, usage)


def sized(
    subject: Problem | Request, precision: Precision, usage: Usage, journal: Journal | None = None
) -> Problem:
    """The problem to run: sized for ε where the user has not chosen, and measured.

    If the journal has begun it, it has the sizes and the errors that it had then.
    """
    request = subject.request if isinstance(subject, Problem) else subject
    if journal and request and (found := journal.sizes_for(asked(request), precision.epsilon)):
        with one_thread():
            return _mapped(rebuilt(request, *found, usage), request, usage)
    if journal and request and request.is_sized and journal.lacks_sizes:
        # When it was begun, noise of the user's own size always had a register for each draw.
        usage = replace(usage, loads_draws=True)
    if isinstance(subject, Problem):
        if subject.request is None:
            return subject
        if subject.accuracy is not None and _will_do(subject, precision, usage):
            # The estimate gives these again, for its own ε and backend.
            given = subject.accuracy.warnings(subject.accuracy.epsilon or precision.epsilon)
            return subject.but(warnings=tuple(w for w in subject.warnings if w not in given))
        subject = subject.request
    # A study prices one trade many times. A user's own class may read state that it does not hold.
    kinds = type(subject.model), type(terms_of(subject.contract))
    built_in = kinds[0] in MODELS.values() and kinds[1] in CONTRACTS.values()
    asked_for = (
        replace(subject, map=None),
        precision.epsilon,
        precision.gamma,
        replace(usage, seed=0),
    )
    key = pickle.dumps(asked_for) if built_in else b""
    fit = _fits.pop(key, None) or lru_cache(_REMEMBERED)(Sizer(*asked_for).fit)
    with one_thread():
        problem = fit(usage.seed)
    if built_in and subject.is_on_paths:
        _fits[key] = fit
        while len(_fits) > _REMEMBERED:
            del _fits[next(iter(_fits))]
    return _mapped(problem, subject, usage)


def _mapped(problem: Problem, request: Request, usage: Usage) -> Problem:
    return with_map(problem, usage.seed if request.map is None else request.map)


def counted(subject: Problem | Request, precision: Precision, usage: Usage) -> Problem:
    """The problem whose circuit `sized` would give, with nothing measured that need not be."""
    return (
        sized(subject, precision, usage) if depends_on_epsilon(subject) else drafted(subject, usage)
    )


def depends_on_epsilon(subject: Problem | Request) -> bool:
    request = subject.request if isinstance(subject, Problem) else subject
    return request is not None and is_left_open(request)


def _will_do(problem: Problem, precision: Precision, usage: Usage) -> bool:
    """Whether a problem that was built for an ε can be run as it is."""
    if problem.accuracy is None or problem.request is None:
        return False
    accuracy, was_chosen = problem.accuracy, problem.request.kind is None
    if isinstance(problem.loading, Computed) and was_chosen and usage.tables_only:
        return False
    if isinstance(problem.loading, Computed) and may_be_seeded(problem.request, usage):
        return False
    # It was sized to be counted. A coarser circuit, which can be summed, may be simulated better.
    loading, registers = problem.loading, accuracy.decisions.bias_of(REGISTERS.name)
    is_unsummed = isinstance(loading, Computed) and not loading.distribution.is_summed(
        find_out=False
    )
    if usage.will_run and is_unsummed and registers.known == "extrapolated":
        return False
    return precision.epsilon >= accuracy.epsilon and precision.gamma >= accuracy.gamma
