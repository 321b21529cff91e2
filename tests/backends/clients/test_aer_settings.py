import cirq
import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, pauli_error
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import SamplerV2 as IBMSampler

import qamc
from qamc_backends import QiskitBackend, get_backend
from tests.support import covers

TABLE = qamc.Problem.from_table([0.1, 0.4, 0.3, 0.2], [0, 2, 3, 7])
MPS = {"method": "matrix_product_state"}
BOND, CUTOFF = (f"matrix_product_state_{n}" for n in ("max_bond_dimension", "truncation_threshold"))
PLACES = [
    lambda options: AerSimulator(**options),
    lambda options: SamplerV2(options={"backend_options": options}),
    lambda options: SamplerV2(options={"run_options": options}),
    lambda options: BackendSamplerV2(backend=AerSimulator(), options={"run_options": options}),
    lambda options: QiskitBackend(IBMSampler(AerSimulator(**options)), is_noisy=False),
]


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(("name", "value"), [(BOND, 1), (CUTOFF, 0.1)])
def test_truncation_costs_the_guarantee_wherever_it_is_set(place, name, value):
    result = qamc.price(TABLE, epsilon=0.3, seed=1, backend=place(MPS | {name: value}))
    assert result.guarantee == "none" and f"{name} is {value}" in result.warnings[0]


def test_echoes_do_not_win_it_back():
    options = {"variant": "staged", "robust": True, "assume_noise": "measured", "max_k": 1}
    backend = AerSimulator(**MPS, **{BOND: 1})
    assert qamc.price(TABLE, epsilon=0.5, seed=1, backend=backend, **options).guarantee == "none"


@pytest.mark.parametrize("options", [MPS, MPS | {BOND: 2}, {BOND: 1}, {"method": "density_matrix"}])
def test_settings_that_are_exact_keep_it(options):
    result = qamc.price(TABLE, epsilon=0.1, seed=1, backend=AerSimulator(**options))
    assert covers(result, 3.1) and (result.guarantee, result.warnings) == ("proved", ())


def test_other_ways_to_be_inexact():
    basic, late = BasicSimulator(), get_backend(AerSimulator())
    basic.set_options(initial_statevector=np.ones(8) / 8**0.5)
    late.sampler.set_options(noise_model=flips())
    assert "initial_statevector" in get_backend(basic).approximation_at(3)
    assert "Wrap it again" in late.approximation_at(3)
    assert get_backend(AerSimulator(method="extended_stabilizer")).approximation_at(3)
    assert get_backend(AerSimulator(**{BOND: 1})).approximation_at(20)
    with pytest.raises(qamc.LimitError, match="double precision"):
        qamc.price(qubits=1, epsilon=1e-7, backend=AerSimulator(precision="single"))


def flips():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.5), ("I", 0.5)]), "rx")
    return model


@pytest.mark.parametrize("wrap", [lambda simulator: simulator, SamplerV2.from_backend])
def test_no_two_noisy_shots_of_a_job_share_a_seed(wrap, monkeypatch):
    simulator, runs, shots = AerSimulator(noise_model=flips(), method="statevector"), [], 2_500
    run = simulator.run
    monkeypatch.setattr(
        simulator, "run", lambda c, **o: runs.append(run(c, **o | {"memory": True})) or runs[-1]
    )
    qubit = cirq.LineQubit(0)
    circuit = cirq.Circuit(cirq.rx(0.1)(qubit), cirq.measure(qubit))
    job = [(circuit, shots, rng) for rng in np.random.default_rng(0).spawn(2)]
    get_backend(wrap(simulator)).sample_job(job)
    first, second = (each.data.memory for own in runs for each in own.result().results)
    assert first[2_113:] != second[: shots - 2_113]
    # Sent together, they do overlap.
    first, second = (
        each.data.memory
        for each in runs[0].backend().run(runs[0].circuits() * 2, shots=shots).result().results
    )
    assert first[2_113:] == second[: shots - 2_113]
