"""A Qiskit `Target`'s gates, couplers and calibration. Its qubit i is `cirq.LineQubit(i)`."""

from __future__ import annotations

import statistics
import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import cirq
import networkx as nx

from qamc_compile import natives
from qamc_compile.errors import CompileError
from qamc_compile.natives import GateSet
from qamc_compile.placement import Calibration

_ENTANGLERS = {"cz": natives.CZ, "ecr": natives.ECR, "cx": natives.CNOT}
_BASES = {
    ("u",): natives.phased_xz,
    ("sx", "rz"): natives.root_x_and_z,
    ("ry", "rz"): natives.zyz,
    ("rx", "rz"): natives.zxz,
}
"""By the gates that each needs. The first is the one that takes time, and has errors."""


def target_of(device: object) -> Any:
    """The Qiskit `Target` that this is or has, or None. Qiskit is loaded if it is either."""
    if (transpiler := sys.modules.get("qiskit.transpiler")) is None:
        return None
    target = getattr(device, "target", device)
    return target if isinstance(target, transpiler.Target) else None


def load(target: Any) -> tuple[GateSet, nx.DiGraph | None, Calibration | None]:
    """No couplers means that any two qubits can interact."""
    names = set(target.operation_names)
    entangler = next((name for name in _ENTANGLERS if name in names), None)
    needed = next((needed for needed in _BASES if names.issuperset(needed)), None)
    if entangler is None or needed is None:
        raise CompileError(
            f"a Qiskit target needs one of {', '.join(_ENTANGLERS)}, and either u, or rz with sx, "
            f"ry or rx. This one has {', '.join(sorted(names))}"
        )
    gate_set = replace(_ENTANGLERS[entangler], basis=_BASES[needed])
    if None in target[entangler]:
        return gate_set, None, None
    pairs, singles, measures = (
        _by_qubits(target, name) for name in (entangler, needed[0], "measure")
    )
    couplers = nx.DiGraph()
    couplers.add_nodes_from(cirq.LineQubit.range(target.num_qubits))
    # An error of 1 is how a calibration marks what is out of service.
    broken = {on[0] for on, found in singles.items() if _error(found) >= 1}
    couplers.add_edges_from(
        on for on, found in pairs.items() if _error(found) < 1 and broken.isdisjoint(on)
    )
    if not any(map(_error, pairs.values())):
        return gate_set, couplers, None
    pulses = 2 if needed[0] == "sx" else 1
    # Qiskit's errors are average infidelities: d/(d + 1) of the Pauli errors.
    calibration = Calibration(
        pair_errors={frozenset(on): 5 / 4 * _error(pairs[on]) for on in couplers.edges},
        qubit_errors={q: pulses * 3 / 2 * _error(singles.get((q,))) for q in couplers},
        one_qubit_ns=pulses * _median_ns(singles.values()),
        two_qubit_ns=_median_ns(pairs.values()),
        measurement_ns=_median_ns(measures.values()),
        readout_errors={on[0]: _error(found) for on, found in measures.items()},
    )
    return gate_set, couplers, calibration


def _by_qubits(target: Any, name: str) -> dict[tuple[cirq.Qid, ...], Any]:
    entries = target[name].items() if name in target.operation_names else ()
    return {tuple(map(cirq.LineQubit, on)): found for on, found in entries if on is not None}


def _error(properties: Any) -> float:
    return getattr(properties, "error", None) or 0.0


def _median_ns(properties: Iterable[Any]) -> float:
    durations = [found.duration for found in properties if getattr(found, "duration", None)]
    return 1e9 * statistics.median(durations or [0.0])
