import cirq
import networkx as nx
import pytest

import qamc
from qamc_compile import compile_circuit, get_target, unroll
from tests.support.compiling import assert_same_probability

QUBITS = cirq.LineQubit.range(6)


class Crosstalking(cirq.Device):
    """A line on which two CZs may not be next to each other."""

    metadata = cirq.DeviceMetadata(QUBITS, nx.path_graph(QUBITS))

    def validate_operation(self, operation):
        is_cz = operation.gate == cirq.CZ and operation.qubits[0].is_adjacent(operation.qubits[1])
        if not (is_cz or isinstance(operation.gate, cirq.PhasedXZGate | cirq.MeasurementGate)):
            raise ValueError(f"no {operation}")

    def validate_moment(self, moment):
        super().validate_moment(moment)
        firsts = {min(op.qubits).x for op in moment if op.gate == cirq.CZ}
        if any(first + 2 in firsts for first in firsts):
            raise ValueError("crosstalk")


def test_gates_that_a_device_forbids_together_get_moments_of_their_own():
    found, free = (qamc.circuit(k=2, device=each) for each in (Crosstalking(), "line"))
    circuit = unroll(found.compiled)
    Crosstalking().validate_circuit(circuit)
    with pytest.raises(ValueError, match="crosstalk"):
        Crosstalking().validate_circuit(unroll(free.compiled))
    assert found.gates == free.gates and free.depth < found.depth == len(circuit) - 1
    (row,) = qamc.resources(k=2, device=Crosstalking()).rows
    assert row.two_qubit_depth == sum(any(op.gate == cirq.CZ for op in m) for m in circuit)
    assert_same_probability(found)


def test_a_device_that_refuses_only_some_angles_is_not_counted():
    class Picky(Crosstalking):
        def validate_operation(self, operation):
            if isinstance(gate := operation.gate, cirq.PhasedXZGate) and 0 < gate.x_exponent < 0.01:
                raise ValueError("too faint")
            super().validate_operation(operation)

    with pytest.raises(qamc.InputError, match="refuses the compiled circuit: too faint"):
        qamc.resources(device=Picky())


def test_czs_that_commute_are_put_in_the_order_of_least_depth():
    chain = cirq.Circuit(map(cirq.CZ, QUBITS, QUBITS[1:]), cirq.measure(*QUBITS))
    assert compile_circuit(chain, get_target("all-to-all")).depth() == 2
    assert compile_circuit(chain, get_target("all-to-all"), revision=1).depth() == 5
