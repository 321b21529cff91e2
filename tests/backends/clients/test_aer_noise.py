import cirq
import pytest
from qiskit.primitives import BackendSamplerV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    PauliLindbladError,
    ReadoutError,
    depolarizing_error,
    pauli_error,
)
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.server_side import SamplerV2 as ServerSampler

import qamc
from qamc_backends import get_backend
from qamc_backends.checksums import checksum
from qamc_backends.clients.aer_noise import described
from qamc_compile import get_target
from tests.support import covers

SMALL = {"qubits": 2, "epsilon": 0.02, "method": "monte-carlo", "seed": 1}
PLACES = [
    lambda model: AerSimulator(noise_model=model),
    lambda model: SamplerV2(seed=1, options={"run_options": {"noise_model": model}}),
    lambda model: BackendSamplerV2(
        backend=AerSimulator(seed_simulator=1), options={"run_options": {"noise_model": model}}
    ),
]


def errors(one="", two="", rate=1.0):
    model = NoiseModel()
    for width, names in enumerate([one.split(), two.split()], 1):
        if names:
            model.add_all_qubit_quantum_error(depolarizing_error(rate, width), names)
    return model


def hit_rate(result):
    return result.rounds[0].hits / result.rounds[0].shots


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    "gates",
    [("sx", "cx"), ("u1 u2 u3", ""), ("u", "ecr"), ("rx ry", "rzz"), ("r", "rxx"), ("p", "cz")],
)
def test_the_circuit_is_compiled_to_gates_that_have_errors(place, gates):
    """Wholly depolarised, a qubit is a fair coin."""
    result = qamc.price(backend=place(errors(*gates)), encoding="square-root", **SMALL)
    assert hit_rate(result) == pytest.approx(0.5, abs=0.04) and not covers(result)
    assert not any("never fired" in warning for warning in result.warnings)
    faint = qamc.price(backend=place(errors(*gates, rate=1e-9)), confidence=0.999, **SMALL)
    assert covers(faint)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:Options")
def test_a_model_in_ibms_simulator_options():
    sampler = ServerSampler(AerSimulator(), {"simulator": {"noise_model": errors("sx", "cx")}})
    result = qamc.price(backend=sampler, encoding="square-root", **SMALL)
    assert hit_rate(result) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("place", PLACES)
def test_noise_that_cannot_fire_is_refused_and_a_part_that_cannot_is_named(place):
    elsewhere = NoiseModel()
    elsewhere.add_quantum_error(depolarizing_error(0.1, 2), "cx", [7, 8])
    for model in errors("t"), errors("id"), elsewhere:
        with pytest.raises(qamc.InputError, match="would never fire"):
            qamc.price(backend=place(model), **SMALL)
    result = qamc.price(backend=place(errors("t", "cx")), **SMALL)
    assert any("noise on t never fired" in warning for warning in result.warnings)


def test_nor_can_a_device_or_a_stored_backend_silence_it():
    with pytest.raises(qamc.InputError, match="would never fire"):
        qamc.price(backend=PLACES[1](errors("sx", "cx")), device="all-to-all", **SMALL)
    options = {"run_options": {"noise_model": errors("u3")}}
    with pytest.raises(qamc.InputError, match="would never fire"):
        qamc.price(backend=BackendSamplerV2(backend=FakeManilaV2(), options=options), **SMALL)


def test_readout_errors_fire_and_a_sampler_can_switch_a_model_off():
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[0.5, 0.5], [0.5, 0.5]]))
    assert not covers(qamc.price(backend=PLACES[1](model), **SMALL))
    options = {"backend_options": {"noise_model": model}, "run_options": {"noise_model": None}}
    result = qamc.price(backend=SamplerV2(seed=1, options=options), **SMALL)
    assert covers(result) and result.guarantee == "proved"


def test_a_checksum_sees_what_an_error_does_and_not_the_order_of_errors():
    def summed(pauli, names):
        model = NoiseModel()
        model.add_all_qubit_quantum_error(pauli_error([(pauli, 0.1), ("II", 0.9)]), names)
        return checksum(described(model))

    assert summed("XZ", ["cx", "cz"]) == summed("XZ", ["cz", "cx"]) != summed("ZX", ["cx", "cz"])


def test_a_checksum_of_errors_that_are_given_by_their_generators():
    def summed(generator, rate):
        model = NoiseModel()
        model.add_all_qubit_quantum_error(PauliLindbladError([generator], [rate]), "sx")
        return checksum(described(model))

    assert len({summed("X", 0.1), summed("X", 0.1), summed("X", 0.2), summed("Z", 0.1)}) == 3


def test_no_gate_that_the_model_spares_shortens_a_rotation():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.01, 1), ["sx"])
    device = get_backend(SamplerV2(options={"run_options": {"noise_model": model}})).native_device()
    for gate in cirq.H, cirq.X, cirq.Y**0.5:
        word = get_target(device).gate_set.basis.shortest(cirq.unitary(gate))
        gates = [native.of(part) for native, part in word]
        assert all(isinstance(each, cirq.Rz) or each == cirq.X**0.5 for each in gates)
