import cirq
import cirq_aqt
import numpy as np
import pytest

import qamc
from qamc_backends import get_backend
from tests.support import covers
from tests.support.services import AQT


def test_its_local_simulator_with_and_without_noise():
    ideal, noisy = (
        qamc.price(
            backend=cirq_aqt.AQTSamplerLocalSimulator(simulate_ideal=is_ideal),
            qubits=1,
            epsilon=0.1,
            confidence=0.9999,
            max_k=1,
        )
        for is_ideal in (True, False)
    )
    assert covers(ideal) and (ideal.guarantee, noisy.guarantee) == ("proved", "none")


def test_requests_keep_within_the_services_limits(monkeypatch):
    far = AQT()
    monkeypatch.setattr(cirq_aqt.aqt_sampler, "post", far.post)
    monkeypatch.setattr(cirq_aqt.aqt_sampler, "get", far.get)
    sampler = cirq_aqt.AQTSampler("space", "ibex", "none", "https://aqt.invalid/")
    result = qamc.price(backend=sampler, qubits=3, epsilon=2e-3, seed=1)
    assert covers(result) and result.machine == "AQT space/ibex"
    assert any("limit of 1,999 gates" in warning for warning in result.warnings)
    assert max(done.circuits for done in result.rounds) > 1


def test_a_qubit_with_no_gate_and_bits_out_of_order():
    a, b, c = cirq.LineQubit(2), cirq.LineQubit(5), cirq.LineQubit(7)
    flip = cirq.PhasedXPowGate(phase_exponent=-0.3)
    circuit = cirq.Circuit(flip(a), cirq.Z(b), cirq.measure(c, a, key="m"))
    backend = get_backend(cirq_aqt.AQTSamplerLocalSimulator(simulate_ideal=True))
    assert backend.sample(circuit, 5, np.random.default_rng(0)) == {0b01: 5}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda shots: [], "returned 0 of"),
        (lambda shots: shots[:-1], "shots asked for"),
        (lambda shots: [[-1] * len(shot) for shot in shots], "not a bit"),
    ],
)
def test_a_reply_that_the_client_would_fill_in_is_an_error(spoil, message, monkeypatch, tmp_path):
    far = AQT()

    def get(url, headers):
        far.results[-1] = spoil(far.results[-1])
        return far.get(url, headers)

    monkeypatch.setattr(cirq_aqt.aqt_sampler, "post", far.post)
    monkeypatch.setattr(cirq_aqt.aqt_sampler, "get", get)
    sampler = cirq_aqt.AQTSampler("space", "ibex", "none", "https://aqt.invalid/")
    with pytest.raises(qamc.SamplerError, match=message):
        qamc.price(backend=sampler, qubits=2, epsilon=0.02, journal=tmp_path / "j")
    assert cirq_aqt.aqt_sampler.get is get and "counts" not in (tmp_path / "j").read_text()
