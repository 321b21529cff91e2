"""Refusing a mistyped value before Cirq is imported, which takes most of a short run's time.

Each check here calls the function that the command will call later, so the message is the same.
Whatever would run a user's code, or read a file, is left to the command.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from qamc.checks import flag, one_of
from qamc.commands import names
from qamc.commands.machines import is_file, read_machines
from qamc.commands.mitigations import mitigation_parts
from qamc.commands.subjects import read_subject
from qamc.errors import InputError
from qamc.files.text import refuse_missing
from qamc.finance.stepping import SCHEMES
from qamc.options.declared import declared
from qamc.options.settings import Settings
from qamc.parts.groups import BY_NAME
from qamc.parts.kinds import installed
from qamc_backends.errors import BackendError
from qamc_backends.fields import read_fields
from qamc_backends.names import OPTIONS
from qamc_backends.noise.grammar import name_and_numbers, split_noise

_FILES = ("book", "distribution", "portfolio")
_GROUPS = {group.option: name for name, group in BY_NAME.items()} | {"assume_noise": "noise"}


def refuse_typos(options: type, typed: Mapping[str, Any]) -> None:
    """`typed` holds the command line's text, and a list of texts for a flag that was repeated."""
    if "plugin" in typed:
        return
    # An installed package's parts have names and terms that only its code can tell.
    own = {option for option in typed.keys() & _GROUPS.keys() if installed(_GROUPS[option])}
    if own & {"payoff", "model"}:
        return
    typed = {name: value for name, value in typed.items() if name not in own}
    sizes = _listed(typed.pop("qubits", None))
    settings, *others = (Settings(options, {**typed, "qubits": size}) for size in sizes)
    for option, check in _CHECKS.items():
        for text in _listed(settings.given[option]) if option in settings.given else ():
            with _naming(option):
                check(text, settings)
    # In a sweep, a size that is too large is reported beside the others.
    if "payoff" in declared(options) and not others and not typed.keys() & _FILES:
        read_subject(None, settings)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


@contextmanager
def _naming(option: str) -> Iterator[None]:
    try:
        yield
    except BackendError as error:
        raise InputError(f"{flag(option)}: {error}") from None


def _backend(text: str, _: Settings) -> None:
    choice = names.backend_name(text.strip())
    if (name := choice.partition(":")[0]) in OPTIONS:
        read_fields(choice, OPTIONS[name])


def _device(text: str, _: Settings) -> None:
    if names.is_device_file(text):
        refuse_missing(text)
    else:
        names.device_name(text.strip())


def _noise(text: str, _: Settings) -> None:
    for model in split_noise(text):
        if model.lower() != "measured":
            name_and_numbers(model)


def _machine(text: str, _: Settings) -> None:
    if not (is_file(text) and os.path.exists(text)):
        read_machines([text])


_CHECKS: dict[str, Callable[[str, Settings], object]] = {
    "method": lambda text, settings: names.check_method(text, settings.kinds),
    "scheme": lambda text, _: one_of("scheme", text, SCHEMES),
    "backend": _backend,
    "device": _device,
    "noise": _noise,
    "assume_noise": _noise,
    "mitigate": lambda text, settings: list(mitigation_parts(text, settings)),
    "compiler": lambda text, _: names.compiler_name(text),
    "loader": lambda text, settings: names.loader_name(text, settings.kinds),
    "machine": _machine,
    **dict.fromkeys(_FILES, lambda path, _: refuse_missing(path)),
}
