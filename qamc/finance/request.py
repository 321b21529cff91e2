"""What is to be priced, and whichever sizes the user has chosen for it."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import Field, dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from qamc import checks
from qamc.contracts import CONTRACTS, Expression
from qamc.contracts.base import PAYING, Bridged, Contract, under
from qamc.contracts.european import pays_its_payoff
from qamc.contracts.monitoring import is_continuous
from qamc.contracts.paths import PathContract
from qamc.contracts.seasoned import Seasoned, terms_of
from qamc.errors import InputError, NoEffectError, Unsupported
from qamc.finance.credit import CreditStepper
from qamc.finance.greeks import GREEKS, Nudge, Stencil, knots_of, passing, stencil
from qamc.finance.levels import matched
from qamc.finance.rehearsal import rehearse
from qamc.finance.samples import reads_origin, reads_spacing
from qamc.finance.stepping import TimeStepper
from qamc.finance.tables import check_table_size
from qamc.lineage import initialise, is_built_in, is_current
from qamc.models import (
    MODELS,
    Basket,
    Model,
    Portfolio,
    Process,
    dividends,
    has_spot,
)
from qamc.models.base import STEP_OPTIONS
from qamc.models.changes import changes
from qamc.models.processes import is_lognormal
from qamc.models.short_rates import ShortRate

PATH_FORMS = ("compact", "registers", "arithmetic")
DRAWS, MAX_SEED_QUBITS = ("independent", "seeded"), 256
_NOT_ECHOED = ("text", "values", "probabilities", "exposures", "correlations", "contract", "basket")
_RARE = ("rebate", "monitoring", "past_fixings", "cash_dividends", "change_times")
_INFINITE = {"Infinity": "inf", "-Infinity": "-inf"}
"""JSON has no such number."""

_NO_REGISTERS = dict.fromkeys(("grid", "state_qubits"), "on paths without --form registers")
_UNUSED: dict[str | None, dict[str, str]] = {
    "known": dict.fromkeys((*STEP_OPTIONS, "form"), "when every fixing is made"),
    "cells": {"state_qubits": "without --form registers"},
    "registers": {"greek": "with --form registers"},
    **dict.fromkeys((None, "compact", "arithmetic"), _NO_REGISTERS),
}
"""By `Request.kind`: the options that it has no use for, and why."""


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
    portfolio: str | None = None
    """The file that the model was read from, if any."""
    columns: str | None = None
    """How its columns were read, unless each is headed by its own name."""
    notes: tuple[str, ...] = ()
    """Warnings from reading it and the options."""
    bump: float = 1.0
    """For a Greek on paths, how far the model is nudged: see `greeks.stencil`."""
    draws: str | None = None
    seed_qubits: int | None = None
    map: int | None = None
    """Seeds the choice of a seeded circuit's map. None leaves it to the run's own seed."""
    changes: tuple[float, ...] | None = None
    """When the model changes abruptly. They are sought once, and kept as the sizes change."""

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
        if self.draws is not None:
            checks.one_of("draws", self.draws, DRAWS)
        if self.seed_qubits is not None:
            checks.counting(seed_qubits=self.seed_qubits)
            is_short = self.seed_qubits <= MAX_SEED_QUBITS
            checks.require(is_short, "seed_qubits", f"at most {MAX_SEED_QUBITS}", self.seed_qubits)
        given, needed = model._traits_.underlying, terms_of(contract)._traits_.underlying
        if (given == "loss") != (needed == "loss"):
            raise InputError("a Portfolio and the contract CreditLoss go only together")
        if needed == "rate" != given:
            raise InputError("bonds, swaptions, caps and floors need --model vasicek or hull-white")
        initialise(self, model=matched(model, contract))
        rehearse(self.model, contract, is_nudged=self.greek is not None)
        self._check_dates()
        self._refuse_what_is_unused()
        if self.changes is None:
            times = contract.times if isinstance(contract, PathContract) else None
            last = contract.maturity if times is None else times[-1]
            initialise(self, changes=changes(model, last))
        if self.greek is not None:
            checks.one_of("greek", self.greek, GREEKS)
            if not model._traits_.has_greeks:
                raise InputError(
                    "--greek needs --model black-scholes, basket, heston, merton or cev"
                )

    def _check_dates(self) -> None:
        trade, terms = self.contract, terms_of(self.contract)
        if not self.is_known:
            return
        has_past = trade._history_.past_fixings
        if not terms._dates_ and not has_past:
            raise InputError("--dates must be 1 or more, unless --past-fixings has them all")
        if is_continuous(terms):
            raise InputError(
                "--monitoring continuous watches up to a date, and none is left: give --dates 1"
            )
        is_open = isinstance(trade, Seasoned) and has_past and trade.spacing is None
        if is_open and reads_spacing(self.model, trade):  # type: ignore[arg-type]
            raise InputError(
                f"{type(terms).__name__} reads its dates' times, and none is left to show how far "
                "apart the --past-fixings were: in Python, give Seasoned its `spacing`"
            )

    def _refuse_what_is_unused(self) -> None:
        of_parts = self.model._traits_.unused, self.contract._traits_.unused
        for unused in (*of_parts, _UNUSED.get(self.kind, {})):
            for name, reason in unused.items():
                if getattr(self, name) is not None:
                    raise (Unsupported if name == "greek" else NoEffectError)(name, reason)
        if self.draws == "independent" and self.seed_qubits is not None:
            raise NoEffectError("seed_qubits", "with --draws independent")
        if self.is_seeded and self.kind != "arithmetic":
            reason = f"with --form {self.form}" if self.form else "here, as one table is loaded"
            raise NoEffectError("draws" if self.draws else "seed_qubits", reason)
        if self.is_seeded and self.tails:
            raise Unsupported("draws", "as seeded on risk: its bound is for a mean, not a quantile")
        if self.form == "registers" and dividends.cash_of(self.model):
            raise Unsupported("cash_dividends", "with --form registers: use arithmetic or compact")
        if self.form == "registers" and not _is_one_price(self.model):
            raise InputError("--form registers needs one factor: use --form arithmetic or compact")

    @property
    def kind(self) -> str | None:
        """`pooled` and `cells` are tables of one date, and `known` is one amount. On paths it is
        the form given, if any."""
        if self.model._traits_.underlying == "table":
            return "pooled"
        if self.contract._traits_.is_one_table:
            return "cells"
        if self.is_known:
            return "known"
        if self.is_seeded:
            return self.form or "arithmetic"
        model = self.model
        has_law = model.has_law if isinstance(model, Process) else isinstance(model, ShortRate)
        is_direct = has_law and (self.greek is None or is_lognormal(model))
        one_step = (self.steps, self.scheme, self.form) == (None, None, None)
        if not (is_direct and one_step):
            return self.form
        # A payoff that depends on the model moves with it, which a Greek's score would miss.
        return "cells" if pays_its_payoff(self.contract if self.greek else self.settled) else None

    @property
    def is_known(self) -> bool:
        """Whether no date is after today."""
        contract = self.contract
        if self.model._traits_.underlying == "table" or not isinstance(contract, PathContract):
            return False
        return contract.dates == contract.fixes_today

    @property
    def is_seeded(self) -> bool:
        """Whether the user asked for seeded draws."""
        return self.draws == "seeded" or self.seed_qubits is not None

    @property
    def is_on_paths(self) -> bool:
        return self.kind not in ("pooled", "cells", "known")

    @property
    def is_sized(self) -> bool:
        """Whether the user chose a register's size or range."""
        return (self.qubits, self.grid, self.state_qubits) != (None, None, None)

    @cached_property
    def settled(self) -> Contract:
        """The contract, as a function of the model's state if it depends on the model."""
        return under(self.contract, self.model)

    @property
    def discount_factor(self) -> float:
        return self.model.discount(self.settled.maturity)

    @cached_property
    def closed_form_price(self) -> float | None:
        """Or the Greek: by Richardson's rule on small bumps, which is good to about 1e-8."""
        if self.greek is None:
            return self.closed_form_at(None)
        coarse, fine = self.closed_form_at(2**-5), self.closed_form_at(2**-6)
        return None if coarse is None or fine is None else (4 * fine - coarse) / 3

    def closed_form_at(self, bump: float | None) -> float | None:
        """The central difference of closed forms at this bump; or with None, the price itself."""
        if isinstance(self.model, Portfolio):
            return -self.model.expected_loss
        if self.is_known:
            stepper = replace(self.stepper(), stencil=self._stencil(bump))
            return self.discount_factor * float(stepper.payoffs(np.zeros((stepper.draws, 1)))[0])
        has_formula = is_current(type(self.settled), {"expectation"}, PAYING)
        total, base = 0.0, self.model._paths_(self.settled.maturity)
        if not isinstance(base, Process) or not has_formula:
            return None
        for weight, model, elapsed in self._stencil(bump) or [Nudge(1.0, base)]:
            if (mean := _expectation(self.settled, model, elapsed)) is None:  # type: ignore[arg-type]
                return None
            total += weight * mean
        # A formula knows only the nudged spot, and would take that for the initial level.
        if bump and self.greek in ("delta", "gamma") and reads_origin(base, self.contract):
            return None
        return self.discount_factor * total

    def check_outcomes(self) -> None:
        """Refuse what is priced by a payoff that has the true one's mean, and not its tails."""
        if self.model._traits_.underlying == "rate":
            raise InputError(
                "risk does not take --model vasicek or hull-white, whose law is for pricing alone"
            )
        if isinstance(self.settled, Bridged):
            raise InputError(
                "risk does not take --monitoring continuous, which averages over what happens "
                "between dates: give many --dates instead"
            )

    def stepper(self, *, european_steps: int = 4, scheme: str | None = None) -> TimeStepper:
        """With the user's steps and scheme, or else these."""
        if isinstance(self.model, Portfolio):
            return CreditStepper(self.model, self.contract, 1, "exact")
        assert isinstance(self.model, Process | Basket | ShortRate)
        steps = 1 if "steps" in self.model._traits_.unused else european_steps
        stepper = TimeStepper.of(
            self.model,
            self.contract,
            self.steps,
            self.scheme or scheme,
            european_steps=steps,
            changes=self.changes or (),
        )
        return replace(stepper, stencil=self._stencil(self.bump))

    def _stencil(self, bump: float | None) -> Stencil:
        if self.greek is None or bump is None:
            return ()
        assert has_spot(self.model)
        if self.greek != "theta":
            return stencil(self.model, self.settled.maturity, self.greek, bump)
        stepper = TimeStepper.of(self.model, self.contract, changes=self.changes or ())
        return passing(self.model, stepper.first_event, bump)

    def described(self) -> dict[str, Any]:
        """The inputs under their options' names."""
        model, contract = self.model, terms_of(self.contract)
        names: dict[type, str] = {kind: name for name, kind in (MODELS | CONTRACTS).items()}
        typed = contract.text if isinstance(contract, Expression) else type(contract).__name__
        described = {"payoff": names.get(type(contract), typed)}
        described["model"] = names.get(type(model), type(model).__name__.lower())
        for part in (contract, *[self.contract] * (self.contract is not contract), model):
            for field in fields(part):  # type: ignore[arg-type]
                value = getattr(part, field.name)
                if (
                    field.name not in _NOT_ECHOED
                    and value is not False
                    and not _is_idle(field, value)
                ):
                    # Only what JSON can hold, which a user's own class may have more than.
                    with suppress(TypeError):
                        text = json.dumps(value, default=_plain)
                        described[field.name] = _INFINITE.get(text) or json.loads(text)
        return described


def _expectation(contract: Contract, model: Process, elapsed: float) -> float | None:
    """Its formula knows nothing of cash dividends, nor of time that has passed."""
    end, is_european = sum(contract.periods), pays_its_payoff(contract)
    if dividends.due(model, 0, end) and not is_european:
        return None
    model = dividends.risky(model, end, elapsed)
    if elapsed:
        is_ours = is_built_in(type(contract)) and is_built_in(type(model))
        if not (is_european and is_ours) or knots_of(model):
            return None
        contract = replace(contract, maturity=contract.maturity - elapsed)
    return contract.expectation(model)


def _is_one_price(model: Model) -> bool:
    """Whether its whole state is its price, which one normal moves."""
    if not isinstance(model, Process):
        return False
    return model.mixing(False).shape == (1, 1) and model.today == (model.price(model.today),)


def _is_idle(field: Field[Any], value: object) -> bool:
    """A term that few trades have, left as it is."""
    return field.name in _RARE and isinstance(value, float | str | tuple) and value == field.default


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError
