"""One dict of options for `price`, `resources` and `circuit`.

All three read it as `price` does, so they refuse the same mistakes and build the same circuits.
Each then names the options that were for another of them.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Annotated, Any

from qamc.commands.machines import read_machines
from qamc.errors import NoEffectError
from qamc.fault_tolerance.break_even import Classical
from qamc.fault_tolerance.physical import Hardware
from qamc.fault_tolerance.report import Setting
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.options.declared import ExportOptions, PriceOptions, ResourceOptions, declared
from qamc.options.settings import Settings
from qamc.pipeline.design import Choices
from qamc.pipeline.machine import Machine
from qamc.pipeline.setup import Setup

_SHIFT_VALUE = declared(ExportOptions)["shift_value"]
_CIRCUIT_NUMBER = declared(ExportOptions)["circuit_number"]


class SharedOptions(PriceOptions, ResourceOptions, total=False):
    shift_value: Annotated[float, _SHIFT_VALUE]
    circuit_number: Annotated[int, _CIRCUIT_NUMBER]


class OneCircuitOptions(SharedOptions, ExportOptions, total=False):  # type: ignore[misc]
    """The same names, but with one `k`, and the defaults of `circuit`."""


def read_the_rest(settings: Settings, choices: Choices) -> Setting | None:
    """Read each option that one of the three would, so that `finish` refuses only what none does.

    It gives the machines for a fault-tolerant cost, if the circuit is one.
    """
    abilities, _ = choices.estimator.abilities, (settings["seed"], settings["journal"])
    if not abilities.sets_k:
        _ = settings["k"], abilities.shifts and settings["shift_value"]
    if abilities.probes or choices.sign == "split":
        settings.unless_a_term("circuit_number")
    if not choices.fault_tolerant:
        return None
    hardware, classical = settings.build(Hardware, ""), settings.build(Classical, "")
    return Setting(hardware, classical, read_machines(settings["machine"] or ()))


def unused(settings: Settings, own: type, used: Collection[str] = ()) -> set[str]:
    """The options given that are neither the command's `own`, nor `used` by it all the same."""
    others = settings.given.keys() - declared(own).keys() - set(used)
    return {name for name in others if not settings.is_a_term(name)}


def shaping(settings: Settings, setup: Setup, subject: Problem | Request) -> set[str]:
    """Which options of a run have a hand in its circuit: by a device, or by ruling out a form."""
    machine, request = setup.machine, subject.request if isinstance(subject, Problem) else subject
    alone = {
        "backend": Machine(backend=machine.backend),
        "noise": Machine(noise=machine.noise),
        "assume_noise": Machine(assumed=machine.assumed, measures_noise=machine.measures_noise),
    }
    found = set[str]()
    if request is not None and request.is_on_paths:
        # Where the form is given, nothing can rule it out.
        settled = {} if request.kind is None else {"tables_only": None}
        usual, *usages = (
            replace(each.usage(setup.choices), **settled)  # type: ignore[arg-type]
            for each in (Machine(), *alone.values())
        )
        found = {name for name, usage in zip(alone, usages, strict=True) if usage != usual}
    if machine.backend and "device" not in settings.given and machine.backend.native_device():
        found.add("backend")
    return found


def as_counted(setup: Setup) -> Setup:
    """With nothing that only a run would use."""
    choices, machine = replace(setup.choices, robust=False), replace(setup.machine, twirls=None)
    return replace(setup, choices=choices, machine=machine, assumed_text=None)


def check_runnable(setup: Setup, problem: Problem) -> None:
    """Refuse, as `price` would, the options of a run that do not go together."""
    machine = setup.machine
    if machine.backend or machine.twirls or setup.choices.robust:
        machine.runner(setup.plan(problem, will_run=False))


def refuse_others(own: type, options: Mapping[str, Any]) -> None:
    """For the command line, which takes only a command's own flags and the user's terms."""
    if others := options.keys() & declared(SharedOptions).keys() - declared(own).keys():
        names = (*others, "plugin", "payoff", "model")
        Settings(own, {name: options[name] for name in names if name in options})


def is_users_term(name: str, options: Mapping[str, Any]) -> bool:
    """Whether the contract or the model that the options name has a term of this name."""
    naming = {each: options[each] for each in options.keys() & {"plugin", "payoff", "model"}}
    return Settings(SharedOptions, naming).is_a_term(name)


def refuse_ignored(own: type, ignored: Collection[str]) -> None:
    for name in ignored:
        scope = (declared(own).get(name) or declared(SharedOptions)[name]).scope
        raise NoEffectError(name, f"here: it is for {scope}" if scope else "here")
