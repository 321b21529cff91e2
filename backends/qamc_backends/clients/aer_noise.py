"""An Aer noise model, whose errors fire only on instructions of the names that it gives."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qamc_backends.checksums import channel, digest
from qamc_backends.qiskit_circuits import require

NOISY_GATES = " (noisy gates)"
"""Ends the name of a simulator's device, if its gates were chosen for their errors."""
_TURNS = ("rz", "p", "u1")
_BASES = (
    ("u",),
    *(("sx", turn) for turn in _TURNS),
    ("u3",),
    *((tilt, turn) for turn in _TURNS for tilt in ("ry", "rx", "r")),
)
_ENTANGLERS = (("cz",), ("ecr",), ("cx",), ("rxx",), ("rzz",))
"""Each as a compiler prefers them, given the choice."""
_FIXED_TURNS = {"x", "y", "h", "sxdg", "u2"}
"""A compiler uses these too, to shorten a rotation."""
_NOT_GATES = {"measure", "reset", "delay"}
Instruction = tuple[str, tuple[int, ...]]


class Device(NamedTuple):
    """Some of a backend's instructions."""

    name: str
    target: Any


def noiseless_alternatives(model: Any, names: Collection[str]) -> frozenset[str]:
    """Those of a target's gates that would be compiled to, in place of some that have errors."""
    noisy, dropped = set(model.noise_instructions), set[str]()
    for choices in _BASES, _ENTANGLERS:
        usable = [choice for choice in choices if all(name in names for name in choice)]
        # The first gate of a basis is the pulse, whose errors matter most.
        best = max(usable, key=lambda c: (c[0] in noisy, len(noisy & {*c})), default=None)
        if best is not None and best != usable[0]:
            dropped |= {name for choice in choices for name in choice if name in names} - {*best}
    if dropped:
        dropped |= _FIXED_TURNS.intersection(names) - noisy
    return frozenset(dropped)


def without(backend: Any, target: Any, dropped: Collection[str]) -> Device:
    kept = require("qiskit.transpiler").Target(
        num_qubits=target.num_qubits, dt=target.dt, qubit_properties=target.qubit_properties
    )
    for name in sorted({*target.operation_names} - {*dropped}):
        places = None if None in target[name] else dict(target[name])
        kept.add_instruction(target.operation_from_name(name), places, name=name)
    return Device(backend.name + NOISY_GATES, kept)


def fired(model: Any, sent: Collection[Instruction]) -> set[Instruction]:
    anywhere, local = model._default_quantum_errors, model._local_quantum_errors
    return {
        (name, on)
        for name, on in sent
        if name in anywhere
        or on in local.get(name, ())
        or (
            name == "measure"
            and (
                model._default_readout_error or any(on[0] in q for q in model._local_readout_errors)
            )
        )
    }


def unfired(model: Any, sent: Collection[Instruction]) -> list[str]:
    """Its gates of each width at which none of the gates sent has an error."""
    acting = {(name, len(on)) for name, on in fired(model, sent) if name not in _NOT_GATES}
    # An error on a turn about Z does not stand in for those of the pulses.
    widths = {width for name, width in acting if name not in _TURNS}
    spared = _NOT_GATES.union(_TURNS if any(width == 1 for _, width in acting) else ())
    errors = [
        *model._default_quantum_errors.items(),
        *((name, e) for name, each in model._local_quantum_errors.items() for e in each.values()),
    ]
    return sorted({name for name, error in errors if error.num_qubits not in widths} - spared)


def described(model: Any) -> Iterator[tuple[object, ArrayLike]]:
    """Every error in full, whatever the order in which they were added."""

    def place(error: dict[str, Any]) -> str:
        on = np.array(error.get("gate_qubits", ())).tolist()
        return repr([error["type"], error["operations"], on])

    for error in sorted(model.to_dict()["errors"], key=place):
        yield place(error), error.get("probabilities", error.get("rates", ()))
        for at, steps in enumerate(error.get("instructions", ())):
            for step in steps:
                label, params = (
                    [at, step["name"], *map(int, step["qubits"])],
                    step.get("params", []),
                )
                if step["name"] in ("kraus", "unitary"):
                    yield label, channel(params)
                elif any(isinstance(each, str) for each in params):
                    yield [*label, *params], ()
                else:
                    yield label, params


def earlier_text(model: Any) -> str:
    """As qamc 1.3 knew it: by its errors' chances, and not by what they do."""
    parts = ("operations", "gate_qubits", "probabilities")
    errors = [
        [np.round(error.get(part, ()), 9).tolist() if part == "probabilities" else error.get(part)]
        for error in model.to_dict()["errors"]
        for part in parts
    ]
    return f"NoiseModel {digest(repr(errors))}"
