import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

import qamc
from qamc_backends import Noise, get_backend, parse_noise
from qamc_backends.program import Program
from qamc_backends.qiskit_circuits import to_qiskit
from tests.support.ibm import heavy_hex


def test_device_noise_is_aers_model_of_the_same_calibration():
    device = heavy_hex()
    circuit = qamc.circuit(qubits=2, k=2, device=device, method="bayesian").compiled
    noisy = Noise(parse_noise("device", device.target)).attach(circuit)
    program = Program.of(circuit)
    theirs = to_qiskit(program, {qubit: qubit.x for qubit in program.qubits}, 19)
    theirs.save_probabilities([measured := program.measurement.qubits[0].x])
    simulator = AerSimulator(noise_model=NoiseModel.from_backend(device), method="density_matrix")
    zero, one = simulator.run(theirs).result().data()["probabilities"]
    misread = device.target["measure"][measured,].error
    found = get_backend("superoperator").probabilities(noisy)[0]
    assert found == pytest.approx(zero * (1 - misread) + one * misread, abs=1e-9)
    assert abs(found - get_backend("statevector").probabilities(circuit)[0]) > 1e-3
