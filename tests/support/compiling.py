"""Compiling the paper's circuits, and a device of a user's own."""

import cirq
import networkx as nx
import pytest

import qamc
from qamc_compile import compile_circuit, get_target
from tests.support import cirq_probabilities


def per_step(**options):
    one, eleven = qamc.resources(k=[1, 11], **options).rows
    return (eleven.two_qubit_gates - one.two_qubit_gates) / 10


def assert_same_probability(result):
    """Of the good outcome: the others depend on which unitary completes the loader."""
    found, expected = (cirq_probabilities(c)[0] for c in (result.compiled, result.logical))
    assert found == pytest.approx(expected, abs=1e-9)


def compiled(*gates, ancillas=0):
    qubits = cirq.LineQubit.range(gates[0].num_qubits())
    circuit = cirq.Circuit([gate.on(*qubits) for gate in gates], cirq.measure(*qubits, key="m"))
    return compile_circuit(circuit, get_target("all-to-all"), ancillas)


class Ring(cirq.Device):
    """Five qubits, whose two-qubit gate goes one way round."""

    def __init__(self, entangler, *one_qubit_types):
        self.entangler, self.types = entangler, (*one_qubit_types, cirq.MeasurementGate)
        self.qubits = cirq.NamedQubit.range(5, prefix="r")
        self.pairs = [(q, self.qubits[i - 1]) for i, q in enumerate(self.qubits)]

    @property
    def metadata(self):
        return cirq.DeviceMetadata(self.qubits, nx.Graph(self.pairs))

    def validate_operation(self, op):
        if not isinstance(op.gate, self.types) and (
            op.gate != self.entangler or op.qubits not in self.pairs
        ):
            raise ValueError(op)
