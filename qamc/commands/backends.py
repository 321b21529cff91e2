"""From --backend to what runs the circuits."""

from __future__ import annotations

from qamc import checks
from qamc.errors import InputError
from qamc.pipeline.boundary import blaming
from qamc_backends import Backend, describe_backends, get_backend
from qamc_backends.registry import SAMPLERS, can_sample


def read_backend(choice: object, *, noisy: bool = False) -> Backend | None:
    """None for `auto`, which depends on the circuit."""
    if isinstance(choice, str):
        known = describe_backends()
        choice = choice if choice in known else choice.lower().replace("_", "-")
        checks.one_of("backend", choice, known)
    elif not can_sample(choice):
        raise InputError(f"--backend must be one name, {SAMPLERS}, not {choice!r}")
    with blaming("--backend"):
        return None if choice == "auto" else get_backend(choice, noisy=noisy)
