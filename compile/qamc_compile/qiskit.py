"""A Qiskit `Target`'s gates, couplers and calibration. Its qubit i is `cirq.LineQubit(i)`."""

from __future__ import annotations

import statistics
import sys
from collections.abc import Iterable
from dataclasses import replace
from itertools import permutations
from typing import Any

import cirq
import networkx as nx

from qamc_compile import natives
from qamc_compile.bases import (
    PHASED_XZ,
    ROOT_X_AND_Z,
    RX,
    RY,
    RZ,
    Basis,
    FixedAxes,
    PlanarRotations,
)
from qamc_compile.errors import CompileError
from qamc_compile.natives import GateSet
from qamc_compile.placement import Calibration

_ENTANGLERS = {
    "cz": natives.CZ,
    "ecr": natives.ECR,
    "cx": natives.CNOT,
    "rxx": natives.MS,
    "rzz": natives.RZZ,
}
"""In order of preference. A coupler takes the first that it has."""
_TILTS = {"ry": FixedAxes((RZ, RY)), "rx": FixedAxes((RZ, RX)), "r": PlanarRotations(RZ)}
_BASES: dict[tuple[str, ...], Basis] = {
    ("u",): PHASED_XZ,
    **{("sx", z): ROOT_X_AND_Z for z in ("rz", "p", "u1")},
    ("u3",): PHASED_XZ,
    **{(tilt, z): basis for z in ("rz", "p", "u1") for tilt, basis in _TILTS.items()},
}
"""By the gates that each needs. The first is the one that takes time, and has errors."""
_Pairs = dict[tuple[cirq.Qid, ...], Any]


def target_of(device: object) -> Any:
    """The Qiskit `Target` that this is or has, or None. Qiskit is loaded if it is either."""
    if (transpiler := sys.modules.get("qiskit.transpiler")) is None:
        return None
    target = getattr(device, "target", device)
    return target if isinstance(target, transpiler.Target) else None


def load(target: Any) -> tuple[GateSet, nx.DiGraph | None, Calibration | None]:
    """No couplers means that any two qubits can interact."""
    names = set(target.operation_names)
    entanglers = [name for name in _ENTANGLERS if name in names]
    needed = next((needed for needed in _BASES if names.issuperset(needed)), None)
    if not entanglers or needed is None:
        raise CompileError(
            f"a Qiskit target needs one of {', '.join(_ENTANGLERS)}, and either u or u3, or rz "
            f"with sx, ry, rx or r. This one has {', '.join(sorted(names))}"
        )
    basis = _BASES[needed]
    if needed[0] == "sx" and "x" in names:
        basis = FixedAxes((RZ,), (cirq.X**0.5, cirq.X))
    gate_set = replace(_ENTANGLERS[entanglers[0]], basis=basis)
    on_each = [name for name in (*needed, "measure") if name in names and None not in target[name]]
    if None in target[entanglers[0]] and all(len(target[n]) == target.num_qubits for n in on_each):
        return gate_set, None, None
    tables = [_by_qubits(target, name) for name in on_each]
    couplers = nx.DiGraph()
    couplers.add_nodes_from(
        qubit
        for qubit in cirq.LineQubit.range(target.num_qubits)
        if all((qubit,) in table and _works(table[qubit,]) for table in tables)
    )
    pairs = _coupled(target, entanglers, couplers)
    singles, measures = (_by_qubits(target, name) for name in (needed[0], "measure"))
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
        gate_ns={
            native: _median_ns(_by_qubits(target, name).values())
            for native, name in (("Rz", needed[-1]), ("XPow", "sx"), ("X", "x"))
            if needed[0] == "sx"
        },
    )
    return gate_set, couplers, calibration


def _coupled(target: Any, entanglers: list[str], couplers: nx.DiGraph) -> _Pairs:
    """Join the qubits by their entanglers, and give each coupler's properties."""
    pairs: _Pairs = {}
    for name in entanglers:
        is_anywhere = None in target[name]
        own = dict.fromkeys(permutations(couplers, 2)) if is_anywhere else _by_qubits(target, name)
        free = {
            on: found
            for on, found in own.items()
            if _works(found) and all(map(couplers.has_node, on))
            if on not in pairs and on[::-1] not in pairs
        }
        couplers.add_edges_from(free, gate_set=None if name == entanglers[0] else _ENTANGLERS[name])
        pairs |= free
    return pairs


def _works(properties: Any) -> bool:
    """An error of 1 is how a calibration marks what is out of service."""
    return _error(properties) < 1


def _by_qubits(target: Any, name: str) -> _Pairs:
    entries = target[name].items() if name in target.operation_names else ()
    return {tuple(map(cirq.LineQubit, on)): found for on, found in entries if on is not None}


def _error(properties: Any) -> float:
    return getattr(properties, "error", None) or 0.0


def _median_ns(properties: Iterable[Any]) -> float:
    durations = [found.duration for found in properties if getattr(found, "duration", None)]
    return 1e9 * statistics.median(durations or [0.0])
