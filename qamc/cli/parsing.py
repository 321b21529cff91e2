"""Typer's commands, with plainer help for switches and better guesses at unknown flags."""

from __future__ import annotations

import re
from itertools import takewhile
from typing import Any

from typer.core import TyperCommand, TyperGroup

from qamc.checks import suggestion
from qamc.errors import InputError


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
        return _bare(super().get_params(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer's own guess at --vol is --model."""
        own = sorted(flag for parameter in self.get_params(ctx) for flag in parameter.opts)
        for typed in takewhile("--".__ne__, args):
            flag = typed.partition("=")[0]
            if flag in own or not re.fullmatch(r"--[a-zA-Z][\w-]*", flag):
                continue
            siblings = ctx.parent.command.commands.items()
            if others := [name for name, c in siblings if any(flag in p.opts for p in c.params)]:
                raise InputError(
                    f"{flag} is not supported by {ctx.command_path}, only by {', '.join(others)}"
                )
            raise InputError(f"{ctx.command_path} has no option {flag}{suggestion(flag, own)}")
        return super().parse_args(ctx, args)
