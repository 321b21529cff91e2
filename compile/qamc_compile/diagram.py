"""A circuit's blocks as a text diagram."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

import cirq

from qamc_compile.segments import split

_MOST_DRAWN = 160


def block_diagram(
    circuit: cirq.AbstractCircuit, registers: Mapping[str, Sequence[cirq.Qid]] | None = None
) -> str:
    """Draw a circuit's blocks as text.

    Args:
        circuit: A circuit of blocks.
        registers: Qubits by register. Each is then labelled with its register's name.

    Returns:
        A small diagram for each straight run and each loop, in the order that they run.
    """
    segments, measurement = split(circuit)
    segments[-1].ops.append(measurement)
    qubits = sorted(circuit.all_qubits())
    names = {qubit: name for name, each in (registers or {}).items() for qubit in each}
    parts = []
    for segment in segments:
        if segment.ops and segment.repetitions != 0:
            title = f"repeat {segment.repetitions} times:" if segment.is_loop else "once:"
            if segment.condition:
                found = (
                    f"measure {segment.ops[0].qubits[0]} as {segment.condition}, and "
                    * segment.measures
                )
                parts.append(f"{found}if {segment.condition} is 1: {segment.ops[0].untagged}")
                continue
            parts.append(f"{title}\n{_drawing(segment.ops, qubits, names)}")
    if registers and len(qubits) > _MOST_DRAWN:
        sizes = ", ".join(f"{name} {len(each):,}" for name, each in registers.items())
        parts.insert(0, f"registers: {sizes}")
    return "\n\n".join(parts)


def _drawing(
    operations: list[cirq.Operation], qubits: list[cirq.Qid], names: Mapping[cirq.Qid, str]
) -> str:
    if len(qubits) <= _MOST_DRAWN:
        drawer = cirq.Circuit(op.untagged for op in operations).to_text_diagram_drawer(
            qubit_order=qubits, qubit_namer=lambda q: f"{names.get(q, '')} {q}: ".lstrip()
        )
        return drawer.render(horizontal_spacing=3)
    kinds = Counter(type(op.gate).__name__ for op in operations)
    listed = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items())
    return f"{listed}, on {len(qubits):,} qubits, which are too many to draw"
