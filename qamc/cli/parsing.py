"""Typer's commands, with plainer help for switches and better guesses at unknown flags."""

from __future__ import annotations

import re
from importlib.metadata import entry_points
from itertools import takewhile
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from qamc.checks import suggestion
from qamc.cli.help import COMMON, is_grouped
from qamc.errors import InputError

OWN_TERMS = "qamc.own_terms"
"""Where a command's context keeps the flags that a plug-in must know."""
_SHOWN = "qamc.help"
"""Where it keeps which flags its help is to show, once that has been asked for."""
_FLAG = re.compile(r"--[a-zA-Z][\w-]*")


def _print_all_help(ctx: typer.Context, wanted: bool) -> None:
    if wanted:
        ctx.meta[_SHOWN] = "all"
        typer.echo(ctx.get_help())
        raise typer.Exit


HELP_ALL = typer.Option(
    False,
    "--help-all",
    callback=_print_all_help,
    is_eager=True,
    help="Show every option, and exit.",
)


def _bare(parameters: list[Any]) -> list[Any]:
    """A switch takes no value, so its type is not shown."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _bare(super().get_params(ctx))


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        parameters = _bare(super().get_params(ctx))
        if ctx.meta.get(_SHOWN) != "common" or self.name not in COMMON:
            return parameters
        by_name = {each.name: each for each in parameters}
        common = [by_name[name] for name in COMMON[self.name].split()]
        for each in common:
            each.rich_help_panel = None
        return common + [each for each in parameters if not is_grouped(each.name)]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        ctx.meta.setdefault(_SHOWN, "common")
        super().format_help(ctx, formatter)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer's own guess at --vol is --model."""
        own = sorted(flag for parameter in self.get_params(ctx) for flag in parameter.opts)
        if "--payoff" in own:
            # A user's class may have had this term before qamc had the flag.
            older = [flag for flag in own if flag != "--verbose"]
            args, ctx.meta[OWN_TERMS] = _without_own_terms(args, older)
        for typed in takewhile("--".__ne__, args):
            flag = typed.partition("=")[0]
            if flag in own or not _FLAG.fullmatch(flag):
                continue
            siblings = ctx.parent.command.commands.items()
            if others := [name for name, c in siblings if any(flag in p.opts for p in c.params)]:
                raise InputError(
                    f"{flag} is not supported by {ctx.command_path}, only by {', '.join(others)}"
                )
            raise InputError(f"{ctx.command_path} has no option {flag}{suggestion(flag, own)}")
        return super().parse_args(ctx, args)


def _without_own_terms(args: list[str], flags: list[str]) -> tuple[list[str], dict[str, Any]]:
    """The arguments that are qamc's, and the rest as terms of a contract or model of the user's."""
    named = [typed.partition("=")[0] for typed in args]
    unknown = [at for at, flag in enumerate(named) if _FLAG.fullmatch(flag) and flag not in flags]
    if not unknown or not ("--plugin" in named or _names_installed(args)):
        return args, {}
    terms, taken = dict[str, Any](), set(unknown)
    for at in unknown:
        flag, sign, value = args[at].partition("=")
        has_next = at + 1 < len(args) and not _FLAG.fullmatch(named[at + 1])
        if not sign and has_next:
            value = args[at + 1]
            taken.add(at + 1)
        terms[flag[2:].replace("-", "_")] = value if sign or has_next else True
    return [typed for at, typed in enumerate(args) if at not in taken], terms


def _names_installed(args: list[str]) -> bool:
    words = {re.sub(r"[_-]", "", typed.rpartition("=")[2].lower()) for typed in args}
    points = (p for group in ("contracts", "models") for p in entry_points(group=f"qamc.{group}"))
    return any(re.sub(r"[_-]", "", point.name.lower()) in words for point in points)
