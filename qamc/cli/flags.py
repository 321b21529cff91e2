"""Flags made from the declared options."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Collection
from functools import wraps
from typing import Any

import typer

from qamc.checks import flag
from qamc.cli.help import place
from qamc.cli.parsing import HELP_ALL, OWN_TERMS
from qamc.options.declared import Option, declared
from qamc.options.spelling import REPEATED

Command = Callable[..., None]
_LISTS = ("--k", "--device", "--machine", "--backend")
_SPREAD = {"resources": (*_LISTS, "--qubits", "--compiler"), "compare": _LISTS}


def with_options(options: type, lists: Collection[str] = ()) -> Callable[[Command], Command]:
    """Give a command a flag for each option; it receives those that were typed as `options`.

    Values are passed on as text, so that the command line and Python share one check and one
    message. The options in `lists` take several values.
    """

    def decorate(command: Command) -> Command:
        own = inspect.signature(command, eval_str=True).parameters
        flags = declared(options)

        @wraps(command)
        def run(context: typer.Context, help_all: bool, **arguments: Any) -> None:
            from qamc.commands.typos import refuse_typos

            typed = {
                name: split_names(value) if name in lists and name != "machine" else value
                for name in flags
                if (value := arguments.pop(name)) not in (None, [], False)
            }
            typed |= context.meta.get(OWN_TERMS, {})
            refuse_typos(options, typed)
            command(options=typed, **arguments)

        parameters = [
            inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context),
            *(p.replace(kind=p.KEYWORD_ONLY) for name, p in own.items() if name != "options"),
            *(
                _parameter(name, option, name in (*lists, *REPEATED))
                for name, option in sorted(flags.items(), key=lambda item: place(item[0]))
            ),
            inspect.Parameter(
                "help_all", inspect.Parameter.KEYWORD_ONLY, default=HELP_ALL, annotation=bool
            ),
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        return run

    return decorate


def spread_lists(arguments: list[str]) -> list[str]:
    """Rewrite `--k 0 1 11` as `--k 0 --k 1 --k 11`, which is how Typer takes several values."""
    if not arguments or arguments[0] not in _SPREAD:
        return arguments
    spread, current = list[str](), None
    for argument in arguments:
        if argument.startswith("--") or argument == "-h":
            current = argument.partition("=")[0]
        elif current in _SPREAD[arguments[0]] and spread[-1] != current:
            spread.append(current)
        spread.append(argument)
    return spread


def split_names(values: list[str]) -> list[str]:
    """At commas, but for those before a name's own fields, as in `qsim:threads=2,fused=4`."""
    return [
        name for value in values for name in re.split(r",(?!\s*[\w-]+\s*=[^,:]*(?:,|$))", value)
    ]


def _parameter(name: str, option: Option, is_list: bool) -> inspect.Parameter:
    kind: Any = list[str] if is_list else str
    if option.is_switch:
        kind = bool
    elif " " in option.metavar:
        kind = tuple[str, str]
    info = typer.Option(
        None,
        flag(name),
        help=option.description,
        metavar=option.metavar,
        rich_help_panel=place(name)[2],
        show_default=False,
    )
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=info, annotation=kind | None
    )
