import cirq
import numpy as np
import pytest

import qamc
from qamc_backends import BackendError, Depolarizing, Readout, parse_noise


def test_models_are_joined_by_commas_or_plus_signs_but_not_by_an_exponents():
    found = parse_noise("Depolarising:0.0001e+1 + none,readout:0.01:0.02")
    assert found == [Depolarizing(0.001), Readout(0.01, 0.02)]


@pytest.mark.parametrize("text", ["depolarizing", "readout:1:1:1", "dephasing:nan", "thermal:50"])
def test_too_few_or_too_many_numbers_get_the_usage(text):
    with pytest.raises(BackendError, match=f"write {text.partition(':')[0]}:"):
        parse_noise(text)


@pytest.mark.parametrize("channel", [cirq.depolarize(0.02), cirq.amplitude_damp(0.05)])
def test_a_bare_channel_does_what_cirq_does_with_it(channel):
    options = {"qubits": 2, "encoding": "square-root", "method": "monte-carlo"}
    result = qamc.price(noise=channel, epsilon=1e-3, seed=1, **options)
    circuit = cirq.Circuit(qamc.circuit(k=0, **options).compiled)
    (*_, last), qubits = circuit.all_operations(), sorted(circuit.all_qubits())
    gates = cirq.unroll_circuit_op(circuit[:-1], deep=True, tags_to_check=None)
    simulator = cirq.DensityMatrixSimulator(noise=channel, dtype=np.complex128)
    state = simulator.simulate(cirq.drop_empty_moments(gates), qubit_order=qubits)
    chances = state.final_density_matrix.diagonal().real.reshape([2] * len(qubits))
    good = chances.take(int(last.gate.full_invert_mask()[0]), qubits.index(*last.qubits)).sum()
    (done,) = result.rounds
    assert done.hits / done.shots == pytest.approx(good, abs=2e-3)
    assert result.inputs["noise"] == str(channel)


def test_a_bare_channel_may_be_assumed_or_listed():
    options = {"qubits": 1, "epsilon": 0.02, "robust": True, "seed": 1}
    noise = [cirq.bit_flip(1e-3), "readout:0.001"]
    assert qamc.price(noise=noise, assume_noise=noise, **options).guarantee == "proved"
    hopeful = qamc.price(noise=cirq.bit_flip(0.01), assume_noise=cirq.bit_flip(1e-5), **options)
    assert hopeful.guarantee == "none"
    assert qamc.resources(qubits=1, noise=cirq.bit_flip(1e-3), k=[0]).rows[0].fidelity < 1


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        (cirq.depolarize(0.1, 2), "not for one qubit"),
        (cirq.KrausChannel([np.eye(2) / 2]), "sum to 1"),
        (cirq.depolarize(0.1).on(cirq.LineQubit(0)), "bare channel such as"),
    ],
)
def test_what_is_no_bare_channel_is_refused(noise, message):
    with pytest.raises(qamc.InputError, match=message):
        qamc.price(qubits=1, noise=noise)
