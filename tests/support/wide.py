"""Small circuits with the structure that the wide backends need."""

import math

import cirq

from qamc_compile import Add, Loader, Multiplexor, PayoffRotation, compile_circuit, get_target

A, B = cirq.LineQubit.range(2)


def compiled(*operations):
    circuit = cirq.Circuit(operations)
    circuit.append(cirq.measure(*sorted(circuit.all_qubits())), cirq.InsertStrategy.NEW)
    return compile_circuit(circuit, get_target("all-to-all"))


def rare_sum(rare):
    """Two addends are each 1 with this chance, and else 0. A total of 1 is the good outcome."""
    loader = Loader((0.0, 0.0, math.sqrt(1 - rare), math.sqrt(rare)))
    q = cirq.LineQubit.range(8)
    return cirq.Circuit.from_moments(
        *(loader(*addend) for addend in (q[:2], q[2:4])),
        *(Add(2, 2)(*addend, *q[4:7]) for addend in (q[:2], q[2:4])),
        Multiplexor((math.pi, 0, math.pi, math.pi))(*q[4:6], q[7]),
        cirq.measure(q[7]),
    )


BARRIER = {"payoff": "barrier-call", "barrier": 1.7, "dates": 2, "qubits": 2, "form": "arithmetic"}
ASIAN = {"payoff": "asian-call", "dates": 2, "qubits": 1, "form": "arithmetic"}
ENCODINGS = [
    {"shift_value": 0.2},
    {"shift": "hadamard", "shift_value": -0.3},
    {"encoding": "square-root"},
]
Q = cirq.LineQubit.range(24)
TURN = PayoffRotation((0.3, 0.8))
