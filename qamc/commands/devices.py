"""From --device and --layout to the target that is compiled for."""

from __future__ import annotations

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Integral
from types import SimpleNamespace
from typing import Any

import cirq

from qamc import checks
from qamc.commands.device_files import read_device_file
from qamc.commands.names import device_name, is_built_in_device, is_device_file
from qamc.errors import InputError
from qamc.options.settings import Settings
from qamc.parts.part import Part
from qamc.pipeline.boundary import blaming
from qamc_compile import Target, get_target
from qamc_compile.devices.graphs import couplers_of, is_graph
from qamc_compile.qiskit import target_of
from qamc_compile.targets import confined, label


def read_target(settings: Settings, backends_own: object = None) -> Target:
    """`backends_own` is the device of the backend, where no --device is given."""
    target = _target(settings["device"] if backends_own is None else backends_own)
    # A shape such as a line has no qubits to choose among, so its --layout is left unread.
    if not target.qubits or (layout := settings.unless_a_term("layout")) is None:
        return target
    with blaming("--layout"):
        return confined(target, _layout(layout, target))


def several(value: object) -> list[object]:
    """The devices in a --device option, of which a list of edges is one.

    Different devices that would share a name are numbered by their places in the list.
    """
    if not isinstance(value, list | tuple) or is_graph(value):
        return [value]
    if len(value) < 2:
        return list(value)
    targets = [
        None if _may_be_own(each) else _target("all-to-all" if each is None else each)
        for each in value
    ]
    names = Counter(target.name for target in dict.fromkeys(targets) if target)
    return [
        replace(target, name=f"{target.name} #{at}") if target and names[target.name] > 1 else given
        for at, (given, target) in enumerate(zip(value, targets, strict=True), 1)
    ]


def _may_be_own(device: object) -> bool:
    """Whether it may be a user's part, which only the call's plug-ins can tell."""
    if not isinstance(device, str):
        return isinstance(device, type)
    return not is_device_file(device) and not is_built_in_device(device)


def _target(device: Any, who: str = "--device") -> Target:
    if isinstance(device, Part):
        return replace(_target(device.value, f"--device {device.name}"), name=device.name)
    if is_device_file(device):
        return read_device_file(device)
    if isinstance(device, str):
        device = device_name(device.strip())
    elif target_of(device) is None and not (
        isinstance(device, cirq.Device | Target) or is_graph(device)
    ):
        raise InputError(
            f"{who} must be one name or a cirq.Device, a Qiskit backend or its Target, a file, a "
            f"list of edges, a NetworkX graph or a CouplingMap, not {device!r}"
        )
    with blaming(who):
        return get_target(device)


def _layout(layout: object, target: Target) -> frozenset[cirq.Qid]:
    known = {text: qubit for qubit in target.qubits for text in (str(qubit), label(qubit))}
    chosen = []
    for name in _qubit_names(layout, known):
        if name not in known:
            ends = " to ".join(label(target.qubits[at]) for at in (0, -1))
            is_grid = isinstance(target.qubits[0], cirq.GridQubit) and name.isdecimal()
            raise InputError(
                f"--layout: {target.name} has no qubit {name!r}. Its qubits are from {ends}"
                + ": give each as ROW_COLUMN, in quotes in Python or TOML" * is_grid
            )
        if known[name] in chosen:
            raise InputError(f"--layout has the qubit {name} twice")
        chosen.append(known[name])
    checks.require(bool(chosen), "layout", "one or more qubits", layout)
    return frozenset(chosen)


def _qubit_names(layout: Any, known: Mapping[str, cirq.Qid]) -> Iterator[str]:
    """Text may hold several, and ranges such as 3-7."""
    if isinstance(layout, str) and layout not in known:
        layout = re.findall(r"q?\([^)]*\)|[^\s,;\[\]]+", layout)
    elif isinstance(layout, str) or not isinstance(layout, Iterable) or isinstance(layout, Mapping):
        layout = [layout]
    for each in layout:
        is_cell = isinstance(each, list | tuple) and all(isinstance(n, Integral) for n in each)
        name = "_".join(map(str, each)) if is_cell else str(each).strip()
        if name in known:
            yield name
        elif (ends := re.fullmatch(r"(\d{1,9})-(\d{1,9})", name)) and int(ends[1]) < int(ends[2]):
            yield from map(str, range(int(ends[1]), int(ends[2]) + 1))
        else:
            yield re.sub(r"^q?\((\d+), *(\d+)\)$", r"\1_\2", name)


def portable(device: Any) -> Any:
    """For a study: as JSON holds it, where that loses nothing, and else as an object."""
    if isinstance(device, os.PathLike):
        return os.fspath(device)
    if not is_graph(device):
        if isinstance(device, list | tuple):
            raise InputError("a study's row has room for one device: list them under [sweep]")
        # A backend may hold a connection, which cannot be sent to a worker.
        own = target_of(device)
        name = getattr(device, "name", None)
        return device if own is None else SimpleNamespace(name=name, target=own)
    ends = [end for edge in device for end in edge] if isinstance(device, list | tuple) else [None]
    with blaming("--device"):
        return device if all(type(end) is int for end in ends) else couplers_of(device)


def described(device: object) -> tuple[str, str]:
    """Its name, and a hash of the gates, couplers and calibration that it is read to have."""
    target = _target(device)
    gate_set, own = target.gate_set, target.qiskit_target
    sample = gate_set.one_qubit_gates(cirq.unitary(cirq.H**0.3))
    parts: list[object] = [target.qubits, gate_set.entangler, [*map(str, sample)], target.is_serial]
    parts += [target.couplers and list(target.couplers.edges), target.calibration is not None]
    if target.calibration and own is None:
        parts += [target.calibration.two_qubit_ns, target.calibration.gate_ns]
        parts += [target.calibration.measurement_ns]
    for name in sorted(own.operation_names) if own is not None else ():
        parts += [name, getattr(own.operation_from_name(name), "params", None), own[name]]
    parts += getattr(own, "qubit_properties", None) or ()
    text = re.sub(r" at 0x\w+|<property object>", "", repr(parts))
    return target.name, hashlib.sha256(text.encode()).hexdigest()
