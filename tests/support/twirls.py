"""Noise and hardware to twirl against."""

import cirq
import numpy as np

from qamc_backends import Backend, get_backend

A, B = cirq.LineQubit.range(2)


class Lopsided(cirq.NoiseModel):
    """Coherent and damping errors before and after every moment, and a biased readout."""

    def noisy_moment(self, moment, system_qubits):
        if cirq.is_measurement(moment):
            (op,) = moment
            confusion = {(0,): np.array([[0.98, 0.02], [0.2, 0.8]])}
            measure = cirq.measure(*op.qubits, key=op.gate.key, confusion_map=confusion)
            return [cirq.Moment(cirq.rx(0.3).on_each(op.qubits)), cirq.Moment(measure)]
        pairs = [
            cirq.FSimGate(0.2, 0.3).on(*op.qubits[::-1]) for op in moment if len(op.qubits) > 1
        ]
        before, after = cirq.amplitude_damp(0.1), cirq.ry(0.2)
        layers = before.on_each(system_qubits), moment, pairs, after.on_each(system_qubits)
        return [cirq.Moment(layer) for layer in layers if layer]


class Hardware(Backend):
    is_noisy = needs_native_gates = True

    def __init__(self):
        self.seen = []

    def sample(self, circuit, shots, rng):
        self.seen.append((circuit, shots))
        return get_backend("statevector").sample(circuit, shots, rng)
