import math

import cirq
import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.circuit.library import RXGate, RZZGate, UGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from qiskit.transpiler import Target

from qamc_backends.instructions import by_names, of_target
from qamc_backends.qiskit_circuits import gate_of
from qamc_backends.standard_gates import STANDARD_GATES


def as_cirq(gate):
    return cirq.MatrixGate(Operator(gate).reverse_qargs().data)


@pytest.mark.parametrize("name", STANDARD_GATES)
def test_each_standard_gate_is_qiskits_and_is_found_from_its_matrix(name):
    kind, own = get_standard_gate_name_mapping()[name].base_class, STANDARD_GATES[name]
    for angles in np.random.default_rng(0).uniform(-6, 6, (4, own.angles)):
        wanted = as_cirq(kind(*angles))
        assert cirq.allclose_up_to_global_phase(own.matrix(*angles), cirq.unitary(wanted))
        if name == "u2":
            angles = [0, math.pi]
        gate = kind(angles[0], 0) if name.startswith("xx") else kind(*angles)
        found = gate_of(by_names(frozenset([name])).call(as_cirq(gate)))
        assert found.name == name and Operator(found).equiv(gate)


def test_a_gate_takes_the_targets_name_angle_and_bounds():
    target = Target(num_qubits=2)
    target.add_instruction(RXGate(math.pi / 2), name="rx90")
    target.add_instruction(RZZGate(Parameter("a")), angle_bounds=[(-math.pi / 3, 0)])
    free = map(Parameter, "abc")
    target.add_instruction(UGate(*free), {(1,): None}, angle_bounds=[(0, math.tau)] * 3)
    known = of_target(target)
    general = cirq.PhasedXZGate(x_exponent=0.3, z_exponent=-0.9, axis_phase_exponent=0.8)
    for gate, on in (cirq.X**0.5, (0,)), (cirq.ZZ ** (-1 / 3), (0, 1)), (general, (1,)):
        found = gate_of(known.call(gate, on))
        assert target.instruction_supported(found.name, on, parameters=found.params)
        assert cirq.equal_up_to_global_phase(*map(cirq.unitary, (as_cirq(found), gate)))
    assert known.call(general, (0,)) is None and known.call(cirq.ZZ**0.25, (0, 1)) is None
