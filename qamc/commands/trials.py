"""Whether some options can be run together, found without the work of sizing or running."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qamc.commands.problems import drafted
from qamc.commands.resources import check_resources
from qamc.commands.setups import read_choices, read_precision, read_setup, running
from qamc.commands.subjects import read_subject
from qamc.errors import InputError
from qamc.finance.problem import Problem
from qamc.options.declared import PriceOptions, ResourceOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.machine import Machine
from qamc.pipeline.plan import Plan
from qamc.pipeline.pricing import Pricing
from qamc.pipeline.setup import Setup


def try_price(problem: Problem | None, options: Mapping[str, Any]) -> None:
    """Raise what `price` would of how these options go together."""
    settings = Settings(PriceOptions, options)
    if "journal" in settings.given:
        raise InputError("a study resumes from its own results file: leave out journal")
    subject, setup = read_subject(problem, settings), read_setup(settings)
    with running(settings, setup), one_thread():
        pricing = Pricing.of(drafted(subject, setup.usage), setup, will_run=False)
        _try_plan(pricing.plan)
        if _is_wider(pricing.plan, pricing.runner.backend.max_qubits):
            pricing.check()


def try_resources(problem: Problem | None, options: Mapping[str, Any]) -> None:
    """Raise what `resources` would."""
    settings = Settings(ResourceOptions, options)
    subject = read_subject(problem, settings)
    check_resources(options)
    setup = Setup(read_choices(settings, only_circuits=True), read_precision(settings), Machine())
    with one_thread():
        _try_plan(setup.plan(drafted(subject, setup.usage), will_run=False))


def _try_plan(plan: Plan) -> None:
    """A method that cannot keep under a cap, and a device that is too small, say so when asked."""
    if plan.precision.max_k is not None or plan.precision.max_depth is not None:
        _ = plan.jobs
    if _is_wider(plan, len(plan.design.choices.target.qubits or ())):
        _ = plan.design.circuits[0].own


def _is_wider(plan: Plan, qubits: int | None) -> bool:
    """Only then is the full check made, as it may compile. A draft is no wider than what runs."""
    return bool(qubits) and plan.design.circuits[0].logical_width > (qubits or 0)
