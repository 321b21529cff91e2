"""A circuit's counts in QREF, the Quantum Resource Estimation Format, which Bartiq reads."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

from qamc_compile.clifford_t.gates import LogicalCounts


def to_qref(blocks: Mapping[str, LogicalCounts], qubits: int) -> str:
    """A routine with a child for each block. `t_gates` has four for each Toffoli, and leaves out
    the `rotations`, which are yet to be synthesised."""
    whole = _routine("qamc", sum(blocks.values(), LogicalCounts()))
    whole["resources"].append({"name": "logical_qubits", "type": "qubits", "value": qubits})
    whole["children"] = [_routine(name, counts) for name, counts in blocks.items() if counts.gates]
    return json.dumps({"version": "v1", "program": whole}, indent=2) + "\n"


def _routine(name: str, counts: LogicalCounts) -> dict[str, Any]:
    names = ("toffolis", "rotations", "cliffords", "measurements")
    amounts = {"t_gates": counts.t_count(per_rotation=0)} | {n: getattr(counts, n) for n in names}
    resources = [{"name": n, "type": "additive", "value": value} for n, value in amounts.items()]
    return {"name": re.sub(r"\W|^\d", "_", name, flags=re.ASCII), "resources": resources}
