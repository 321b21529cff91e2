"""The names of backends, devices and other parts, as typed. Nothing here imports Cirq."""

from __future__ import annotations

import os
import re
from pathlib import Path

from qamc import checks
from qamc.errors import InputError
from qamc.estimators import METHODS
from qamc.options import readers
from qamc.parts.fields import has_fields
from qamc.parts.groups import BUILT_IN_LOADERS
from qamc.parts.kinds import Kinds
from qamc_backends.names import OPTIONS, backend_names
from qamc_compile.names import CIRCUIT_FORMATS, COMPILERS, IBM, TARGETS, ibm_name

EXPORT_FORMATS = (*CIRCUIT_FORMATS, "diagram", "quantikz", "graph", "sizing", "qref")


def backend_name(choice: str) -> str:
    """With its name as the registry has it. Any options are left for the registry to read."""
    if choice in (known := backend_names()):
        return choice
    name, colon, options = choice.partition(":")
    if not colon and (joined := re.fullmatch(r"(qsim|aer)[ ,;=](.*=.*)", choice, re.IGNORECASE)):
        raise InputError(f"--backend's options follow a colon: write {joined[1]}:{joined[2]}")
    # A list of backends is split at spaces, and at any comma with no value after it.
    if any(choice.partition("=")[0] in each for each in OPTIONS.values()):
        raise InputError(
            f"--backend {choice!r} is an option: give each a value, after the backend's name and "
            "with no spaces, as in qsim:threads=2,gpu=true. `qamc list` has them all"
        )
    name = name if name in known else name.strip().lower().replace("_", "-")
    checks.one_of("backend", name, known)
    return name + colon + options


def device_name(text: str) -> str:
    if text.lower().startswith(IBM):
        return text
    if (name := checks.as_keyword(text)) not in TARGETS:
        guesses = [ibm_name(text)] if re.match("(ibm|fake).", name) else TARGETS
        guess = checks.suggestion(guesses[0] if isinstance(guesses, list) else name, guesses)
        raise InputError(
            f"--device {name!r} is unknown{guess} Choose from: {', '.join(TARGETS)}, {IBM}NAME, "
            "or your own FILE.toml"
        )
    return name


def is_built_in_device(name: str) -> bool:
    return checks.as_keyword(name) in TARGETS or name.lower().startswith(IBM)


def is_device_file(device: object) -> bool:
    if not isinstance(device, str):
        return isinstance(device, os.PathLike)
    is_name = is_built_in_device(device) or has_fields(device)
    # A study stores an object as its name and a hash.
    is_name = is_name or bool(re.search(r" #[0-9a-f]{8}$", device))
    return not is_name and (bool(Path(device).suffix) or os.path.isfile(device))


def compiler_name(text: str) -> str:
    return readers.choice(*COMPILERS)("compiler", text)


def loader_name(text: str, kinds: Kinds) -> str:
    """Without any fields that follow it."""
    name = checks.as_keyword(text.partition(":")[0].strip())
    checks.one_of("loader", name, [*BUILT_IN_LOADERS, *kinds.names("loaders")])
    return name


def check_method(name: str, kinds: Kinds) -> None:
    if name not in METHODS:
        checks.one_of("method", name, [*METHODS, *kinds.names("estimators")])
