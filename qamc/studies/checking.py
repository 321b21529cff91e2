"""A spec's combinations, each checked before the first task is run."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qamc.commands.devices import portable
from qamc.commands.machines import read_machines
from qamc.commands.price import check_price
from qamc.commands.resources import check_resources
from qamc.commands.subjects import with_absolute_levels
from qamc.errors import InputError, LimitError, NoEffectError, Unsupported
from qamc.options.declared import declared
from qamc.options.settings import Settings
from qamc.studies.code import OBJECTS, Code
from qamc.studies.spec import COMMANDS, Spec, check_size
from qamc.studies.tasks import input_files, located

_MOST_LISTED = 20


@dataclass(frozen=True)
class Skipped:
    """A combination that asks for what qamc cannot do."""

    combination: str
    reason: str


def checked(spec: Spec, code: Code) -> tuple[list[str], tuple[Skipped, ...], Code]:
    """Every distinct combination as compact JSON; those that are skipped; and the code, pinned.

    An option with no effect in some combinations, such as q beside a sweep of methods, is left out
    of those. One with no effect in any is an error. One that would have an effect but is not
    supported is never left out, as the row would pass for what was asked.
    """
    kept: list[tuple[str, dict[str, Any]]] = []
    skipped: dict[Skipped, None] = {}
    used: set[str] = set()
    ignored: dict[str, NoEffectError] = {}
    for options in spec.combinations():
        varied = {k: v for k, v in options.items() if k in spec.sweep or k not in spec.base}
        where = ", ".join(f"{key} = {value!r}" for key, value in varied.items())
        label = str(options.pop("label", ""))
        try:
            kept.append((label, effective := _effective(spec, options, ignored, code)))
            used |= effective.keys()
        except Unsupported as error:
            skipped[Skipped(where, str(error))] = None
            used |= options.keys()
        except InputError as error:
            kind = LimitError if isinstance(error, LimitError) else InputError
            raise kind(_at(where, str(error))) from None
    if not kept:
        first = next(iter(skipped))
        others = ". No other combination can be run either" * (len(skipped) > 1)
        raise InputError(_at(first.combination, first.reason + others))
    if needless := ignored.keys() - used:
        raise InputError(_at("", str(ignored[min(needless)])))
    check_size(sum(len(options.get("k", [0])) for _, options in kept), spec.repetitions)
    # Only now has a plug-in opened the files that it reads as it prices.
    code = code.pinned()
    found = (text for label, each in kept for text in _texts(spec, label, code.stored(each)))
    return list(dict.fromkeys(found)), tuple(skipped), code


def listed(skipped: Sequence[Skipped]) -> list[str]:
    """A warning for each reason."""
    by_reason: dict[str, list[str]] = {}
    for each in skipped:
        by_reason.setdefault(each.reason, []).append(f"({each.combination})")
    return [
        f"skipped {', '.join(found[:_MOST_LISTED])}"
        + f" and {len(found) - _MOST_LISTED:,} more" * (len(found) > _MOST_LISTED)
        + f": {reason}"
        for reason, found in by_reason.items()
    ]


def _at(where: str, message: str) -> str:
    return f"in the spec{', at ' + where if where else ''}: {message}"


def _texts(spec: Spec, label: str, options: Mapping[str, Any]) -> list[str]:
    """One for each k."""
    shared = {"label": label}
    if files := input_files(options).values():
        content = b"".join((spec.folder / file).read_bytes() for file in files)
        shared["input_hash"] = hashlib.sha256(content).hexdigest()[:16]
    each = [{**options, "k": k} for k in options["k"]] if "k" in options else [options]
    return [json.dumps({**shared, "options": one}, sort_keys=True) for one in each]


def _effective(
    spec: Spec, options: dict[str, Any], ignored: dict[str, NoEffectError], code: Code
) -> dict[str, Any]:
    """The checked options, less those with no effect in this combination, which join `ignored`."""
    command = COMMANDS[spec.command]
    for name in options.keys() & code.terms - code.terms_of(options) - set(declared(command)):
        ignored[name] = NoEffectError(name, "here: it is a term of another contract or model")
        del options[name]
    given = Settings(command, options | {"plugin": code.plugins or None}).given
    if "machine" in given:
        given["machine"], *others = given["machine"]
        if others or len(read_machines([located(given, spec.folder)["machine"]])) > 1:
            raise InputError("a study's row has room for one machine: list them under [sweep]")
    if "device" in given:
        given["device"] = portable(given["device"])
    try:
        json.dumps({name: value for name, value in given.items() if name not in OBJECTS})
    except TypeError:
        raise InputError(
            "a study stores its options, so give names and numbers, not objects"
        ) from None
    while error := _unused(spec, given):
        ignored[error.option] = error
        del given[error.option]
    # JSON would lose a level's percent sign.
    return with_absolute_levels(Settings(command, located(given, spec.folder))) | {
        name: given[name] for name in (*input_files(given), "machine") if name in given
    }


def _unused(spec: Spec, options: Mapping[str, Any]) -> NoEffectError | None:
    """For the first option that can be left out. Anything else that is wrong is raised."""
    check = check_resources if spec.command == "resources" else check_price
    try:
        check(located(options, spec.folder))
    except NoEffectError as error:
        if isinstance(error, Unsupported) or error.option not in options:
            raise
        return error
    except (SystemExit, InputError) as error:
        # If the user's code ends these tasks, their rows will say so. The others can be run.
        if not any(isinstance(each, SystemExit) for each in (error, error.__cause__)):
            raise
    return None
