"""Cirq devices of a user's own."""

import cirq
import networkx as nx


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
