"""Noisy machines. `tests/stored/1.3.0/noisy` has a journal of `run` on each, at its defaults."""

import dataclasses

import cirq
import cirq_google
from cirq_google.engine import virtual_engine_factory
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qamc


def aer(damping=1e-4, gate="sx"):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(amplitude_damping_error(damping), gate)
    return {"backend": AerSimulator(noise_model=model)}


def spared():
    return aer(0.3, "u3")


def willow(shortening=1.0):
    known = cirq_google.engine.load_device_noise_properties("willow_pink")
    t1_ns = {qubit: time / shortening for qubit, time in known.t1_ns.items()}
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(dataclasses.replace(known, t1_ns=t1_ns))
    processor = cirq_google.engine.SimulatedLocalProcessor(
        processor_id="willow_pink",
        device=virtual_engine_factory.create_device_from_processor_id("willow_pink"),
        sampler=cirq.DensityMatrixSimulator(noise=model, seed=0),
    )
    return {
        "backend": cirq_google.engine.SimulatedLocalEngine([processor]).get_sampler("willow_pink")
    }


def model(rate=1e-3):
    return {"noise": cirq.ConstantQubitNoiseModel(cirq.depolarize(rate))}


def manila():
    return {"backend": FakeManilaV2()}


def run(machine, journal):
    options = {"qubits": 1, "epsilon": 0.1, "method": "monte-carlo", "seed": 1}
    return qamc.price(journal=journal, **options, **machine)
