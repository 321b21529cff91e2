"""From --backend to what runs the circuits."""

from __future__ import annotations

import re

from qamc import checks
from qamc.errors import InputError
from qamc.parts.part import Part
from qamc.pipeline.boundary import blaming
from qamc_backends import Backend, aer, describe_backends, get_backend, qsim
from qamc_backends.base import check_claims
from qamc_backends.registry import SAMPLERS, can_sample, named


def read_backend(choice: object, *, noisy: bool = False) -> Backend | None:
    """None for `auto`, which depends on the circuit."""
    if isinstance(choice, str):
        choice = _spelt(choice)
    elif not isinstance(choice, Part) and not can_sample(choice):
        raise InputError(f"--backend must be one name, {SAMPLERS}, not {choice!r}")
    if choice == "auto":
        return None
    with blaming("--backend"):
        if isinstance(choice, Part):
            backend = named(get_backend(choice.value), choice.name)
        else:
            backend = get_backend(choice, noisy=noisy)
        check_claims(backend)
        if not backend.wraps_sampler:
            # It is next asked where nothing would name it if it failed.
            backend.native_device()
    return backend


def _spelt(choice: str) -> str:
    """With its name as the registry has it. Any options are left for the registry to read."""
    if choice in (known := describe_backends()):
        return choice
    name, colon, options = choice.partition(":")
    if not colon and (joined := re.fullmatch(r"(qsim|aer)[ ,;=](.*=.*)", choice, re.IGNORECASE)):
        raise InputError(f"--backend's options follow a colon: write {joined[1]}:{joined[2]}")
    # A list of backends is split at spaces, and at any comma with no value after it.
    if choice.partition("=")[0] in qsim.OPTIONS | aer.OPTIONS:
        raise InputError(
            f"--backend {choice!r} is an option: give each a value, after the backend's name and "
            "with no spaces, as in qsim:threads=2,gpu=true. `qamc list` has them all"
        )
    name = name if name in known else name.strip().lower().replace("_", "-")
    checks.one_of("backend", name, known)
    return name + colon + options
