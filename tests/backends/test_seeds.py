import cirq
import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import SamplerV2 as IBMSampler

import qamc
from qamc_backends import get_backend
from qamc_backends.seeds import seeds_in
from tests.support import covers


class Restarting(cirq.Sampler):
    def __init__(self):
        self.settings = {"my_seed": 8}

    def run_sweep(self, program, params, repetitions=1):
        return cirq.Simulator(seed=self.settings["my_seed"]).run_sweep(program, params, repetitions)


SEEDED = [
    lambda: AerSimulator(seed_simulator=8),
    lambda: SamplerV2(seed=8),
    lambda: SamplerV2.from_backend(AerSimulator(seed_simulator=8)),
    lambda: SamplerV2(options={"run_options": {"seed_simulator": 8}}),
    lambda: SamplerV2(options={"backend_options": {"seed_simulator": 8}}),
    lambda: StatevectorSampler(seed=8),
    lambda: BackendSamplerV2(backend=AerSimulator(seed_simulator=8)),
    lambda: IBMSampler(AerSimulator(), {"simulator": {"seed_simulator": 8}}),
    Restarting,
]


@pytest.mark.parametrize("make", SEEDED)
def test_every_circuit_has_its_own_seed_reuse_and_the_users_seed_is_put_back(make):
    qubits = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.ry(1.5).on_each(qubits), cirq.measure(*qubits))
    backend, rngs = get_backend(sampler := make()), np.random.default_rng(0).spawn(4)
    counts = backend.sample_job([(circuit, 500, rng) for rng in rngs[:2]])
    counts += [backend.sample(circuit, 500, rng) for rng in rngs[2:]]
    assert len({tuple(each.values()) for each in counts}) == 4
    assert {holder[name] for holder, name in seeds_in(sampler)} == {8}


def test_a_seed_inside_a_samplers_simulator_no_longer_biases_the_price():
    options = {"qubits": 1, "epsilon": 0.01, "method": "iqae", "batch": 10, "confidence": 0.999}
    result = qamc.price(backend=SEEDED[2](), seed=1, **options)
    assert covers(result, 0.2014) and (result.guarantee, result.warnings) == ("empirical", ())
