"""Devices of a user's own."""

import math
import re
from collections import Counter

import cirq
import networkx as nx
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.transpiler import InstructionProperties, Target

STANDARD = get_standard_gate_name_mapping()


class Declared(cirq.Device):
    """Its metadata says all, and it validates nothing."""

    def __init__(self, pairs, gateset, durations=None):
        self._metadata = cirq.GridDeviceMetadata(pairs, gateset, durations)

    @property
    def metadata(self):
        return self._metadata


class Validating(cirq.Device):
    """It declares no gates. Its pairs are ordered."""

    def __init__(self, pairs, gates):
        self.pairs, self.gates = pairs, gates

    @property
    def metadata(self):
        graph = nx.Graph(self.pairs)
        return cirq.DeviceMetadata(graph, graph)

    def validate_operation(self, op):
        is_pair = len(op.qubits) == 2 and not cirq.is_measurement(op)
        if op not in self.gates or (is_pair and op.qubits not in self.pairs):
            raise ValueError(op)


def qiskit_target(gates, edges, bounds=None):
    """A second gate of one kind is named as a device file would name it."""
    target, seen = Target(num_qubits=1 + max(map(max, edges))), Counter()
    for text in [*gates.split(), "measure"]:
        kind, *texts = filter(None, re.split("[(,)]", text))
        angles = [float(_angle(each)) for each in texts]
        if kind == "fsim":
            gate, body = Gate(kind, 2, angles), QuantumCircuit(2)
            body.append(UnitaryGate(cirq.unitary(cirq.FSimGate(*angles))), [0, 1])
            gate.definition = body
        else:
            gate = STANDARD[kind].base_class(*angles) if angles else STANDARD[kind]
        seen[kind] += 1
        places = edges if gate.num_qubits == 2 else [(q,) for q in range(target.num_qubits)]
        target.add_instruction(
            gate,
            {place: InstructionProperties(4e-8, 1e-3) for place in places},
            name=kind + f"_{seen[kind]}" * (seen[kind] > 1),
            angle_bounds=(bounds or {}).get(kind),
        )
    return target


def _angle(text):
    top, _, bottom = text.partition("/")
    return (
        {"pi": math.pi, "-pi": -math.pi}.get(top, top) if not bottom else _angle(top) / int(bottom)
    )
