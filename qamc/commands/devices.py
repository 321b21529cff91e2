"""From --device and --layout to the target that is compiled for."""

from __future__ import annotations

import cirq

from qamc import checks
from qamc.errors import InputError
from qamc.options.readers import keyword
from qamc.options.settings import Settings
from qamc.pipeline.boundary import blaming
from qamc_compile import TARGETS, Target, get_target
from qamc_compile.qiskit import target_of


def read_target(settings: Settings, backends_own: object = None) -> Target:
    """`backends_own` is the device of the backend, where no --device is given."""
    return _target(settings["device"] if backends_own is None else backends_own)


def several(value: object) -> list[object]:
    """The devices in a --device option: a list of edges is one device."""
    is_list = isinstance(value, list | tuple) and not (value and all(map(_is_edge, value)))
    return list(value) if is_list else [value]  # type: ignore[call-overload]


def _is_edge(pair: object) -> bool:
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        return False
    return isinstance(pair, tuple) or not any(isinstance(end, list | tuple) for end in pair)


def _target(device: object) -> Target:
    if isinstance(device, str):
        checks.one_of("device", device := keyword("device", device), TARGETS)
    elif not isinstance(device, cirq.Device) and target_of(device) is None:
        raise InputError(
            f"--device must be one name or a cirq.Device, or a Qiskit backend or its Target, not "
            f"{device!r}"
        )
    with blaming("--device"):
        return get_target(device)
