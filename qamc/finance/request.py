"""What is to be priced, and whichever sizes the user has chosen for it."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from qamc import checks
from qamc.contracts import CONTRACTS, Expression
from qamc.contracts.european import Contract, European
from qamc.errors import InputError, NoEffectError
from qamc.finance.grids import Table
from qamc.finance.problem import Problem, check_table_size
from qamc.finance.walks import Walk
from qamc.models import CEV, MODELS, Basket, BlackScholes, Distribution, Model, Process
from qamc.models.processes import growth

PATH_FORMS = ("compact", "registers", "arithmetic")
SUSPICIOUS_VOLATILITY = 3

_ON_PATHS = {"greek": "on paths: it needs a European payoff in one step"}
_NO_REGISTERS = dict.fromkeys(("grid", "state_qubits"), "on paths without --form registers")
_UNUSED: dict[object, dict[str, str]] = {
    Basket: dict.fromkeys(("grid", "greek", "steps", "scheme", "state_qubits"), "with a basket"),
    Distribution: dict.fromkeys(
        ("grid", "greek", "steps", "scheme", "form", "state_qubits"), "with a distribution"
    ),
    "cells": {"state_qubits": "without --form registers"},
    "registers": _ON_PATHS,
    **dict.fromkeys((None, "compact", "arithmetic"), _ON_PATHS | _NO_REGISTERS),
}
"""For each kind of model and each form, the options that it has no use for, and why."""


@dataclass(frozen=True)
class Request:
    """The fields are the options of the same names. None leaves a choice to qamc."""

    model: Model
    contract: Contract
    qubits: int | None = None
    grid: tuple[float, float] | None = None
    greek: str | None = None
    steps: int | None = None
    scheme: str | None = None
    form: str | None = None
    state_qubits: int | None = None
    tails: bool = False
    distribution: str | None = None
    """The file that a `Distribution` was read from."""

    def __post_init__(self) -> None:
        model, contract, grid = self.model, self.contract, self.grid
        if not isinstance(model, Model) or not isinstance(contract, Contract):
            raise InputError(
                "give a model from qamc.models, and then a contract from qamc.contracts"
            )
        if self.qubits is not None:
            checks.counting(qubits=self.qubits)
            check_table_size(self.qubits, "lower --qubits")
        if grid is not None:
            checks.require(len(grid) == 2, "grid", "two numbers, LOW and HIGH", grid)
            checks.finite(grid=grid[1] - grid[0])
            checks.require(grid[0] < grid[1], "grid", "LOW and then a larger HIGH", grid)
        if self.form is not None:
            checks.one_of("form", self.form, PATH_FORMS)
        if isinstance(model, BlackScholes | CEV):
            strikes = getattr(contract, "strikes", [0])
            checks.non_negative(strike=getattr(contract, "strike", 0), strikes=min(strikes))
        self._refuse_what_is_unused()

    def _refuse_what_is_unused(self) -> None:
        kinds = [kind for kind in (Basket, Distribution) if isinstance(self.model, kind)]
        for unused in (_UNUSED.get(key, {}) for key in (*kinds, self.kind)):
            for name, reason in unused.items():
                if getattr(self, name) is not None:
                    raise NoEffectError(name, reason)
        if kinds and self.form == "registers":
            raise InputError("--form registers needs one asset: use --form arithmetic or compact")

    @property
    def kind(self) -> str | None:
        """`pooled` and `cells` are tables of one date. On paths it is the form given, if any."""
        if isinstance(self.model, Distribution):
            return "pooled"
        is_solved = isinstance(self.model, Process) and self.model.is_solved
        one_step = (self.steps, self.scheme, self.form) == (None, None, None)
        return (
            "cells" if is_solved and one_step and isinstance(self.contract, European) else self.form
        )

    @property
    def is_on_paths(self) -> bool:
        return self.kind not in ("pooled", "cells")

    @property
    def is_sized(self) -> bool:
        """Whether the user chose a register's size or range."""
        return (self.qubits, self.grid, self.state_qubits) != (None, None, None)

    @property
    def discount_factor(self) -> float:
        return growth(-self.model.rate, self.contract.maturity)

    @property
    def closed_form_price(self) -> float | None:
        mean = self.contract.expectation(self.model) if isinstance(self.model, Process) else None
        return None if mean is None else self.discount_factor * mean

    def walk(self, *, european_steps: int = 4, scheme: str | None = None) -> Walk:
        """With the user's steps and scheme, or else these."""
        assert not isinstance(self.model, Distribution)
        steps = 1 if isinstance(self.model, Basket) else european_steps
        return Walk.of(
            self.model, self.contract, self.steps, self.scheme or scheme, european_steps=steps
        )

    def problem(
        self, table: Table, sizes: dict[str, Any], warnings: tuple[str, ...] = (), **details: Any
    ) -> Problem:
        """A table as this request's problem. `sizes` are echoed among its inputs."""
        model = self.model
        if isinstance(model, BlackScholes) and model.volatility > SUSPICIOUS_VOLATILITY:
            warnings += (
                f"--volatility {model.volatility:g} is {model.volatility:.0%}: is it in percent?",
            )
        inputs = {**self._described(), **sizes, "distribution": self.distribution}
        return replace(
            Problem.from_table(*table, self.discount_factor),
            inputs={name: value for name, value in inputs.items() if value is not None},
            warnings=warnings,
            **{"closed_form_price": self.closed_form_price, **details},
        )

    def _described(self) -> dict[str, Any]:
        """The inputs under their options' names."""
        model, contract = self.model, self.contract
        names: dict[type, str] = {kind: name for name, kind in (MODELS | CONTRACTS).items()}
        typed = contract.text if isinstance(contract, Expression) else type(contract).__name__
        described = {"payoff": names.get(type(contract), typed)}
        described["model"] = names.get(type(model), type(model).__name__.lower())
        for part in (contract, model):
            for field in fields(part):
                if field.name not in ("text", "values", "probabilities", "drift", "diffusion"):
                    described[field.name] = np.array(getattr(part, field.name)).tolist()
        return described
