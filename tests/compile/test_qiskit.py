from qiskit.transpiler import InstructionProperties

import qamc
from tests.support.ibm import heavy_hex


def test_placement_follows_the_calibration():
    target = heavy_hex("cz").target

    def used():
        return {qubit.x for qubit in qamc.circuit(qubits=2, device=target).compiled.all_qubits()}

    for name, error in (("cz", 1.0), ("sx", 0.05), ("measure", 0.4)):
        spoilt = min(used())
        for on in [on for on in target[name] if spoilt in on]:
            target.update_instruction_properties(name, on, InstructionProperties(1e-7, error))
        assert spoilt not in used()
    (row,) = qamc.resources(qubits=2, device=target, k=1).rows
    assert row.duration_us > 1 and 0 < row.fidelity < 1
