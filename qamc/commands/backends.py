"""From --backend to what runs the circuits."""

from __future__ import annotations

from qamc.commands.names import backend_name
from qamc.errors import InputError
from qamc.parts.part import Part
from qamc.pipeline.boundary import blaming
from qamc_backends import Backend, get_backend
from qamc_backends.base import check_claims
from qamc_backends.registry import SAMPLERS, can_sample, named


def read_backend(choice: object, *, noisy: bool = False) -> Backend | None:
    """None for `auto`, which depends on the circuit."""
    if isinstance(choice, str):
        choice = backend_name(choice)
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
