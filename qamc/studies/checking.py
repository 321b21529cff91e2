"""A spec's combinations, each checked before the first task is run."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, is_dataclass
from typing import Any

from qamc.checks import flag
from qamc.commands.devices import portable
from qamc.commands.machines import read_machines
from qamc.commands.subjects import with_absolute_levels
from qamc.commands.trials import try_price, try_resources
from qamc.errors import InputError, LimitError, NoEffectError, Unsupported
from qamc.estimators import METHODS
from qamc.options.declared import declared
from qamc.options.settings import Settings
from qamc.studies.code import OBJECTS, Code, with_copies
from qamc.studies.spec import COMMANDS, Spec, check_size
from qamc.studies.tasks import input_files, located

_MOST_LISTED = 20
_NONE_IS_A_VALUE = ("label", "noise", "assume_noise")
"""Stored rows have it for the first two, and to assume no noise is not to assume nothing."""

Options = dict[str, Any]
Value = tuple[str, int]
"""An option, and which of the spec's values it has: these may not be hashable, or comparable."""


@dataclass(frozen=True)
class Skipped:
    """A combination that asks for what qamc cannot do."""

    combination: str
    reason: str


@dataclass(frozen=True)
class _Refusal:
    where: str
    options: Options
    reason: str
    kind: type[InputError]

    def error(self, more: str = "") -> InputError:
        kind = LimitError if issubclass(self.kind, LimitError) else InputError
        return kind(_at(self.where, self.reason + more))


def checked(spec: Spec, code: Code) -> tuple[list[str], tuple[Skipped, ...], Code]:
    """Every distinct combination as compact JSON; those that are skipped; and the code, pinned.

    An option with no effect in some combinations, such as q beside a sweep of methods, is left out
    of those. One with no effect in any is an error. One that would have an effect but is refused
    is never left out, as the row would pass for what was asked: the combination is skipped.
    """
    kept: list[tuple[str, Options]] = []
    refusals: list[_Refusal] = []
    worked: set[Value] = set()
    ignored: dict[str, NoEffectError] = {}
    for written in spec.combinations():
        code.meet(written)
    for written in spec.combinations():
        options = _asked(spec, written, code)
        label = str(options.pop("label", ""))
        try:
            effective, idle = _effective(spec, options, code)
        except InputError as error:
            varied = {k: v for k, v in written.items() if k in spec.sweep or k not in spec.base}
            where = ", ".join(f"{key} = {code.shown(key, value)}" for key, value in varied.items())
            refusals.append(_Refusal(where, options, str(error), type(error)))
            continue
        kept.append((label, effective))
        ignored |= idle
        worked |= {(key, id(value)) for key, value in options.items() if key not in idle}
    if mistake := _mistake(spec, code, refusals, worked):
        raise mistake.error()
    if not kept:
        raise refusals[0].error(". No other combination can be run either" * (len(refusals) > 1))
    used = {key for key, _ in worked}.union(*(each.options for each in refusals))
    if needless := ignored.keys() - used:
        raise InputError(_at("", str(ignored[min(needless)])))
    check_size(sum(len(options.get("k", [0])) for _, options in kept), spec.repetitions)
    # Only now has a plug-in opened the files that it reads as it prices.
    code = code.pinned()
    found = (text for label, each in kept for text in _texts(spec, label, code.stored(each)))
    skipped = dict.fromkeys(Skipped(each.where, each.reason) for each in refusals)
    return list(dict.fromkeys(found)), tuple(skipped), code


def _asked(spec: Spec, options: Options, code: Code) -> Options:
    """Less those that are left out: by None, by "none", or as a switch that is off."""
    known, terms = declared(COMMANDS[spec.command]), code.terms_of(options)

    def is_left_out(name: str, value: object) -> bool:
        if isinstance(value, str) and value.strip().lower() == "none":
            return name not in _NONE_IS_A_VALUE and terms.get(name) != "text"
        is_switch = name in known and name not in terms and known[name].is_switch
        return (value is None and name != "label") or (value is False and is_switch)

    return {name: value for name, value in options.items() if not is_left_out(name, value)}


def _mistake(
    spec: Spec, code: Code, refusals: Sequence[_Refusal], worked: set[Value]
) -> _Refusal | None:
    """One that has a value which is wrong in itself, such as a misspelt name.

    A value is not, if it works in some combination, or would with other options beside it.
    """
    for refusal in refusals:
        if issubclass(refusal.kind, Unsupported):
            continue
        for key, value in refusal.options.items():
            if (key, id(value)) not in worked and not _can_work(spec, code, refusal.options, key):
                # Where it also meets a pair that cannot work, the reason may be about that.
                alike = (each for each in refusals if each.options.get(key) is value)
                return max(alike, key=lambda each: flag(key) in each.reason)
            worked.add((key, id(value)))
    return None


def _can_work(spec: Spec, code: Code, options: Options, key: str) -> bool:
    for other in _surroundings(options, key):
        with suppress(InputError):
            if key not in _effective(spec, other, code)[1]:
                return True
    return False


def _surroundings(options: Options, key: str) -> Iterator[Options]:
    """The option alone; with one of the others; without one; on the least grid; and under
    each method."""
    alone, others = {key: options[key]}, [name for name in options if name != key]
    yield alone
    yield from (alone | {name: options[name]} for name in others)
    yield from ({k: v for k, v in options.items() if k != name} for name in others)
    if key != "qubits":
        yield from (each | {"qubits": 1} for each in (alone, options))
    if key != "method":
        yield from (options | {"method": method} for method in METHODS)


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
    if files := input_files(options, spec.folder).values():
        content = b"".join((spec.folder / file).read_bytes() for file in files)
        shared["input_hash"] = hashlib.sha256(content).hexdigest()[:16]
    each = [{**options, "k": k} for k in options["k"]] if "k" in options else [options]
    return [json.dumps({**shared, "options": one}, sort_keys=True) for one in each]


def _effective(
    spec: Spec, options: Options, code: Code
) -> tuple[Options, dict[str, NoEffectError]]:
    """The checked options, less those with no effect here; and why those have none."""
    ignored: dict[str, NoEffectError] = {}
    command, options = COMMANDS[spec.command], dict(options)
    is_term = "problem" in code.terms and not is_dataclass(options.get("problem"))
    problem = None if is_term else options.pop("problem", None)
    for name in options.keys() & code.terms - {*code.terms_of(options), *declared(command)}:
        ignored[name] = NoEffectError(name, "here: it is a term of another contract or model")
        del options[name]
    given = Settings(command, options | {"plugin": code.plugins or None}).given
    if "machine" in given:
        given["machine"], *others = given["machine"]
        if others or _holds_several(given, spec):
            raise InputError("a study's row has room for one machine: list them under [sweep]")
    if "device" in given and not isinstance(given["device"], type):
        given["device"] = portable(given["device"])
    objects = (*OBJECTS, "plugin")
    try:
        json.dumps({name: value for name, value in given.items() if name not in objects})
    except TypeError:
        raise InputError(
            "a study stores its options, so give names and numbers for all but "
            + ", ".join(OBJECTS)
        ) from None
    while error := _unused(spec, problem, given):
        ignored[error.option] = error
        del given[error.option]
    # JSON would lose a level's percent sign.
    absolute = with_absolute_levels(Settings(command, located(given, spec.folder)))
    as_written = given.keys() & {*input_files(given, spec.folder), "machine"}
    kept = {name: given[name] for name in as_written}
    return absolute | kept | ({} if problem is None else {"problem": problem}), ignored


def _holds_several(options: Options, spec: Spec) -> bool:
    """Whether --machine does, as `all` and a file may."""
    is_file = "machine" in input_files(options, spec.folder)
    machine = located(options, spec.folder)["machine"]
    return (is_file or str(machine).lower() == "all") and len(read_machines([machine])) > 1


def _unused(spec: Spec, problem: Any, options: Mapping[str, Any]) -> NoEffectError | None:
    """For the first option that can be left out. Anything else that is wrong is raised."""
    check = try_resources if spec.command == "resources" else try_price
    try:
        check(problem, with_copies(located(options, spec.folder)))
    except NoEffectError as error:
        if isinstance(error, Unsupported) or error.option not in options:
            raise
        return error
    except (SystemExit, InputError) as error:
        # If the user's code ends these tasks, their rows will say so. The others can be run.
        if not any(isinstance(each, SystemExit) for each in (error, error.__cause__)):
            raise
    return None
