"""From --backend to what runs the circuits."""

from __future__ import annotations

import re

from qamc import checks
from qamc.errors import InputError
from qamc.pipeline.boundary import blaming
from qamc_backends import Backend, describe_backends, get_backend
from qamc_backends.registry import SAMPLERS, can_sample


def read_backend(choice: object, *, noisy: bool = False) -> Backend | None:
    """None for `auto`, which depends on the circuit."""
    if isinstance(choice, str):
        if choice not in (known := describe_backends()):
            name, colon, options = choice.partition(":")
            name = name if name in known else name.strip().lower().replace("_", "-")
            if not colon and (joined := re.fullmatch(r"(qsim|aer)[ ,;=](.*=.*)", choice, re.I)):
                raise InputError(
                    f"--backend's options follow a colon: write {joined[1]}:{joined[2]}"
                )
            checks.one_of("backend", name, known)
            choice = name + colon + options
    elif not can_sample(choice):
        raise InputError(f"--backend must be one name, {SAMPLERS}, not {choice!r}")
    with blaming("--backend"):
        return None if choice == "auto" else get_backend(choice, noisy=noisy)
