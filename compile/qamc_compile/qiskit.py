"""A Qiskit `Target`'s instructions, and the backends that IBM stores."""

from __future__ import annotations

import difflib
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qamc_compile.devices.listed import TUNABLE, Offer
from qamc_compile.errors import CompileError
from qamc_compile.names import IBM, ibm_name


def target_of(device: object) -> Any:
    """The Qiskit `Target` that this is or has, or None. Qiskit is loaded if it is either."""
    if (transpiler := sys.modules.get("qiskit.transpiler")) is None:
        return None
    target = getattr(device, "target", device)
    return target if isinstance(target, transpiler.Target) else None


def offers(target: Any) -> Iterator[Offer]:
    """Its measurement, and those of its gates on one or two qubits whose matrices can be known."""
    from qiskit.circuit import Gate
    from qiskit.exceptions import QiskitError

    for name in sorted(target.operation_names):
        gate, places = target.operation_from_name(name), target[name]
        if name == "measure":
            yield Offer(name, places)
        if not isinstance(gate, Gate) or gate.num_qubits not in (1, 2):
            continue
        kind = gate.name if gate.name in TUNABLE else None
        params = gate.params if kind else ()
        angles = tuple(None if getattr(p, "parameters", ()) else float(p) for p in params)
        offer = Offer(name, places, kind, gate.num_qubits, angles, partial(_matrix, gate))
        try:
            offer.matrix([angle or 0.0 for angle in angles])
        except (QiskitError, TypeError):
            continue
        if kind and hasattr(target, "has_angle_bounds") and target.gate_has_angle_bounds(name):
            offer = replace(offer, allows=partial(target.supported_angle_bound, name))
        yield offer


def _matrix(gate: Any, angles: Sequence[float]) -> np.ndarray:
    from qiskit.quantum_info import Operator

    return Operator(gate.base_class(*angles) if angles else gate).reverse_qargs().data


def ibm_backend(name: str) -> Any:
    """A snapshot of one of IBM's processors, which needs no account."""
    try:
        from qiskit_ibm_runtime import fake_provider  # type: ignore[import-untyped]
    except ImportError:
        raise CompileError(
            f"{name} needs IBM's stored backends: run `pip install qiskit-ibm-runtime`"
        ) from None
    kinds = {
        ibm_name(kind.backend_name): kind
        for kind in vars(fake_provider).values()
        if isinstance(getattr(kind, "backend_name", None), str)
    }
    if name not in kinds:
        known = sorted(each.removeprefix(IBM) for each in kinds)
        close = difflib.get_close_matches(name.removeprefix(IBM), known, n=1)
        guess = f"; did you mean {IBM}{close[0]}?" if close else "."
        raise CompileError(f"{name} is unknown{guess} After {IBM} comes one of {', '.join(known)}")
    return kinds[name]()
