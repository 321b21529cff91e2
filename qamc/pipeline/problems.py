"""A `Problem` from options."""

from __future__ import annotations

import re
from dataclasses import replace

from qamc import checks
from qamc.contracts import CONTRACTS, Expression
from qamc.contracts.european import Contract
from qamc.errors import InputError, NoEffectError
from qamc.finance.build import build_problem
from qamc.finance.distributions import read_distribution
from qamc.finance.problem import Problem
from qamc.models import MODELS, Model
from qamc.options.declared import GridOptions, ProblemOptions, declared
from qamc.options.readers import keyword
from qamc.options.settings import Settings


def resolve(problem: Problem | None, settings: Settings, *, tails: bool = False) -> Problem:
    """The problem given, or else the one that the options describe."""
    if isinstance(problem, Problem):
        for name in settings.given.keys() & declared(ProblemOptions).keys():
            raise NoEffectError(name, "on a Problem that is already built")
        return problem
    if problem is not None:
        raise InputError(
            f"expected a Problem, not a {type(problem).__name__}: make one with qamc.build_problem"
        )
    discretisation = {name: settings[name] for name in (*declared(GridOptions), "greek")}
    problem = build_problem(_model(settings), _contract(settings), tails=tails, **discretisation)
    if settings["distribution"] is None:
        return problem
    return replace(problem, inputs={**problem.inputs, "distribution": settings["distribution"]})


def _model(settings: Settings) -> Model:
    if settings["distribution"] is not None:
        return read_distribution(settings["distribution"], settings["rate"])
    name = settings["model"] or ("basket" if "spots" in settings.given else "black-scholes")
    checks.one_of("model", name, MODELS)
    return settings.build(MODELS[name], f"--model {name}")


def _contract(settings: Settings) -> Contract:
    text = settings["payoff"]
    name = keyword("payoff", text)
    if re.fullmatch(r"[a-z-]*", name) and not re.fullmatch(r"[s-]+", name):
        checks.one_of("payoff", name, CONTRACTS)
        return settings.build(CONTRACTS[name], f"--payoff {name}")
    return settings.build(Expression, "a formula", text=text)
