"""The same estimate by another method."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

from qamc.errors import InputError
from qamc.estimators import METHODS
from qamc.fault_tolerance.logical import Accountant
from qamc.pipeline.design import design
from qamc.pipeline.plan import Plan

_FRUGAL = {"qpe": {"window": "kaiser"}, "variance-scaled": {}}
"""The proved methods that take the fewest calls: the second where ε is fine, or the payoff rare."""


@dataclass(frozen=True)
class Alternative:
    """A typical run."""

    method: str
    """As it follows --method."""
    t_count: int
    logical_qubits: int
    shots: int


def with_method(plan: Plan, method: str, **options: str) -> Plan:
    """In that method's own encoding."""
    estimator = METHODS[method](**options)
    shift, sign = ("folded", None) if estimator.abilities.needs_signed else (None, "offset")
    choices = replace(
        plan.design.choices,
        method=method,
        estimator=estimator,
        encoding=estimator.abilities.default_encoding,
        shift=shift,
        sign=sign,
    )
    return replace(plan, design=design(plan.design.problem, choices, plan.precision.epsilon))


def method_text(plan: Plan) -> str:
    options = {name: getattr(plan.design.estimator, name, None) for name in ("window", "variant")}
    return plan.design.method + "".join(f" --{name} {x}" for name, x in options.items() if x)


def cheapest(plan: Plan, own: Alternative, failure: float, seed: int) -> Alternative:
    """Dry runs choose it, and then its circuits are counted. `failure` is for its gradients."""
    others: list[tuple[int, Plan]] = []
    for method, options in _FRUGAL.items():
        # A cap on depth may rule a method out.
        with suppress(InputError):
            other = with_method(plan, method, **options)
            calls = sum(shots * (2 * k + 1) for _, k, shots in other.dry_run(seed=seed))
            others.append((calls, other))
    _, best = min(others, key=lambda pair: pair[0], default=(0, plan))
    if method_text(best) == own.method or not best.jobs:
        return own
    run = best.dry_run(seed=seed)
    shots = sum(count for _, _, count in run)
    most = max(best.bound("shots") or 0, shots)
    cost = Accountant.within(failure, best.described(seed), most).counted(run)
    qubits = max(len(circuits.tolerant().qubits) for circuits, _, _ in run)
    found = Alternative(method_text(best), cost, qubits, shots)
    return found if found.t_count < own.t_count else own
