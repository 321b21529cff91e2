"""A circuit's blocks as a text diagram."""

from __future__ import annotations

import cirq

from qamc_compile.segments import split


def block_diagram(circuit: cirq.AbstractCircuit) -> str:
    """One small diagram for each straight run and each loop, in the order that they run."""
    segments, measurement = split(circuit)
    segments[-1].ops.append(measurement)
    qubits = sorted(circuit.all_qubits())
    parts = []
    for segment in segments:
        if segment.ops and segment.repetitions != 0:
            title = f"repeat {segment.repetitions} times:" if segment.is_loop else "once:"
            drawing = cirq.Circuit(op.untagged for op in segment.ops).to_text_diagram(
                qubit_order=qubits
            )
            parts.append(f"{title}\n{drawing}")
    return "\n\n".join(parts)
