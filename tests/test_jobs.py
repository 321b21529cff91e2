"""A sampler's limits: depth is fitted to them, and shots are packed into jobs."""

import math

import cirq
import cirq_google
import pytest
from cirq_google.engine import create_default_noisy_quantum_virtual_machine as virtual_machine
from cirq_google.engine.engine_validator import create_engine_validator

import qamc
from qamc_backends import BackendError, Limits, SamplerBackend, get_backend
from tests.support import cirq_probabilities, covers

SMALL = {"qubits": 1, "epsilon": 0.01, "seed": 1}


class Queue(cirq.Sampler):
    """Takes batches, and notes each job's moments and shots."""

    def __init__(self):
        self.jobs, self.simulator = [], cirq.Simulator(seed=0, dtype=complex)

    def run_sweep(self, program, params, repetitions=1):
        return self.run_batch([program], None, [repetitions])[0]

    def run_batch(self, programs, params_list=None, repetitions=1):
        self.jobs.append(list(zip(map(len, programs), repetitions, strict=True)))
        return self.simulator.run_batch(programs, repetitions=repetitions)


def limited(**limits):
    return SamplerBackend(Queue(), is_noisy=False, limits=Limits(**limits))


@pytest.mark.parametrize("method", ["mrqae", "bayesian", "iqae", "noise-aware"])
def test_depth_and_shots_keep_within_the_limits(method):
    backend = limited(moments=120, shots=700, circuits=3)
    result = qamc.price(
        backend=backend, method=method, confidence=0.999, **SMALL | {"epsilon": 4e-3}
    )
    jobs = backend.sampler.jobs
    assert covers(result) and "limit of 120 moments" in result.warnings[0]
    deepest = max(moments for job in jobs for moments, _ in job)
    assert deepest <= 120
    assert method != "mrqae" or deepest + deepest / result.max_k > 120
    assert all(len(job) <= 3 and sum(shots for _, shots in job) <= 700 for job in jobs)
    assert sum(shots for job in jobs for _, shots in job) == result.shots


@pytest.mark.parametrize(
    ("options", "moments", "message"),
    [
        ({}, 5, "even the circuit at k = 0 has"),
        ({"method": "qpe"}, 500, "qpe's circuit has"),
        ({"method": "faster"}, 500, "past the cap from Queue's limit of 500 moments"),
    ],
)
def test_what_cannot_be_fitted_is_refused_before_the_first_shot(options, moments, message):
    backend = limited(moments=moments)
    with pytest.raises(qamc.InputError, match=message):
        qamc.price(backend=backend, **SMALL, **options)
    assert not backend.sampler.jobs


@pytest.mark.parametrize(
    ("method", "sizes"),
    [("mrqae", [2, 1]), ("noise-aware", [3, 3]), ("mlae-exponential", None), ("qoprime", [4])],
)
def test_circuits_that_do_not_depend_on_each_other_are_one_job(method, sizes):
    result = qamc.price(backend=(queue := Queue()), method=method, **SMALL | {"epsilon": 0.03})
    assert [len(job) for job in queue.jobs[:2]] == (sizes or [len(result.rounds)])


def test_googles_limits_are_learnt():
    assert get_backend(virtual_machine("willow_pink").get_sampler("willow_pink")).job_limits == (
        Limits(10_000, 5_000_000, 100)
    )
    validator = create_engine_validator(max_moments=321, max_repetitions=4567)
    checked = cirq_google.ValidatingSampler(validator=validator, sampler=cirq.Simulator(seed=1))
    assert get_backend(checked).job_limits == Limits(321, 4567, 100)
    assert covers(qamc.price(backend=checked, **SMALL | {"epsilon": 2e-3}))
    assert get_backend(cirq.Simulator()).job_limits == Limits()
    with pytest.raises(BackendError, match="limit on shots"):
        Limits(shots=0)


def test_the_default_price_ends_on_the_virtual_willow():
    engine = cirq_google.engine.create_noiseless_virtual_engine_from_latest_templates()
    result = qamc.price(backend=engine.get_sampler("willow_pink"), seed=1)
    assert covers(result) and result.max_k == result.k_cap < result.k_bound


def test_a_twirled_price_goes_end_to_end_through_the_noisy_virtual_willow():
    engine = virtual_machine("willow_pink", simulator_class=cirq.DensityMatrixSimulator, seed=1)
    sampler = engine.get_sampler("willow_pink")
    options = {"qubits": 1, "epsilon": 0.03, "method": "noise-aware", "twirl": True, "twirls": 8}
    result = qamc.price(backend=sampler, seed=1, **options)
    assert covers(result) and result.guarantee == "none"
    with pytest.raises(qamc.InputError, match="leave out --device"):
        qamc.price(backend=sampler, device="line", **options)


class Ions(cirq.Device):
    def __init__(self, entangler):
        qubits = cirq.LineQubit.range(4)
        self._metadata = cirq.GridDeviceMetadata(
            [(a, b) for a in qubits for b in qubits if a < b],
            cirq.Gateset(cirq.PhasedXZGate, cirq.MeasurementGate),
        )
        self.entangler = entangler

    @property
    def metadata(self):
        return self._metadata

    def validate_operation(self, op):
        if op.gate != self.entangler and op not in self._metadata.gateset:
            raise ValueError(op)


@pytest.mark.parametrize(
    "entangler",
    [cirq.ms(math.pi / 4), cirq.ms(-math.pi / 4), cirq.XX**-0.5, cirq.ZZ**0.5, cirq.SQRT_ISWAP_INV],
    ids=repr,
)
def test_a_device_may_have_any_form_of_its_entangler(entangler):
    exported = qamc.circuit(qubits=2, k=1, device=(device := Ions(entangler)))
    device.validate_circuit(cirq.unroll_circuit_op(exported.compiled, tags_to_check=None))
    assert cirq_probabilities(exported.compiled)[0] == pytest.approx(
        qamc.circuit(qubits=2).probability
    )


def test_a_refusal_lists_the_very_gates_that_would_do():
    with pytest.raises(
        qamc.InputError, match=r"cirq\.ms\(np\.pi/2\*0\.5\)|cirq\.ms\(0\.5\*np\.pi/2\)"
    ):
        qamc.circuit(device=Ions(cirq.ms(0.1)))
