from collections import Counter

import cirq
import numpy as np
import pytest

from qamc.testing import check_backend
from qamc_backends import Backend, ExactBackend, Limits, describe_backends, get_backend
from qamc_backends.base import draw_counts


@pytest.mark.parametrize("name", [*describe_backends()][1:])
def test_every_built_in_backend_passes(name):
    if name == "aer":
        pytest.importorskip("qiskit_aer")
    check_backend(name)


class Sound(Backend):
    """Each wrong one below changes one of its steps."""

    def edited(self, circuit):
        return circuit

    def law(self, circuit):
        return get_backend("superoperator").probabilities(self.edited(circuit))

    def sample(self, circuit, shots, rng):
        return draw_counts(self.law(circuit), shots, rng)


def mapping(change):
    def edited(self, circuit):
        return cirq.map_operations(circuit, lambda op, _: change(op), deep=True)

    return {"edited": edited}


def looping(times):
    def edited(self, circuit):
        return cirq.Circuit(
            op.replace(repetitions=times(op.repetitions)) if op.gate is None else op
            for op in circuit.all_operations()
        )

    return {"edited": edited}


def measuring(change):
    return mapping(lambda op: change(op) if isinstance(op.gate, cirq.MeasurementGate) else op)


def drawing(draw):
    return {"sample": lambda self, circuit, shots, rng: draw(self.law(circuit), shots, rng)}


def reversed_bits(self, circuit):
    law = Sound.law(self, circuit)
    return law.reshape([2] * (len(law).bit_length() - 1)).T.ravel()


def in_pairs(law, shots, rng):
    half = Counter(draw_counts(law, shots // 2, rng))
    return dict(half + half + Counter(draw_counts(law, shots % 2, rng)))


def warped(self, circuit):
    law = Sound.law(self, circuit) ** 1.005
    return law / law.sum()


def unmasked(op):
    return cirq.measure(*op.qubits, key="m", confusion_map=op.gate.confusion_map)


def unconfused(op):
    return cirq.measure(*op.qubits, key="m", invert_mask=op.gate.invert_mask)


def out_of_order(self, job):
    return [self.sample(*each) for each in job][::-1]


OWN = np.random.default_rng(1)
WRONG = {
    "big-endian": {"law": reversed_bits},
    "not sorted": measuring(lambda op: op.gate.on(*sorted(op.qubits))),
    "invert_mask": measuring(unmasked),
    "confusion_map": measuring(unconfused),
    "loop of 2 steps": looping(lambda times: 1),
    "loop of 301 steps": looping(lambda times: min(times, 256)),
    "apply every channel": mapping(lambda op: [] if op.tags else op),
    "fixed seed": drawing(lambda law, n, rng: draw_counts(law, n, np.random.default_rng(3))),
    "different results": drawing(
        lambda law, n, rng: draw_counts(law, n, np.random.default_rng(rng.bit_generator.seed_seq))
    ),
    "same rng": drawing(lambda law, n, rng: draw_counts(law, n, OWN)),
    "exactly as many": drawing(lambda law, n, rng: draw_counts(law, max(n, 10), rng)),
    "variance|probability is": drawing(in_pairs),
    "whole numbers": drawing(lambda law, n, rng: dict(enumerate(law * n))),
    "where its probability is": {"law": warped},
    "leave out takes_feedback": {"takes_feedback": True},
    "leave out runs_paths": {"runs_paths": True},
    "too small a max_qubits": {"runs_gatewise": True, "max_qubits": 12},
    "needs a method probabilities": {"gives_probabilities": True},
    "must set runs_paths too": {"samples_paths": True},
    "in the job's order": {"job_limits": Limits(circuits=3), "sample_job": out_of_order},
}


@pytest.mark.large
@pytest.mark.parametrize("words", WRONG)
def test_a_subtly_wrong_backend_is_told_what_to_change(words):
    with pytest.raises(AssertionError, match=words):
        check_backend(type("Wrong", (Sound,), WRONG[words])())


@pytest.mark.parametrize(
    ("words", "remedy"),
    [("apply every channel", {"accepts_noise": False}), ("big-endian", {"law": Sound.law})],
)
def test_following_the_advice_mends_it(words, remedy):
    check_backend(type("Mended", (Sound,), WRONG[words] | remedy))


def test_single_precision_must_be_stated():
    class Single(ExactBackend):
        def probabilities(self, circuit):
            law = get_backend("superoperator").probabilities(circuit).astype(np.float32)
            return law.astype(float) / law.sum(dtype=float)

    with pytest.raises(AssertionError, match="raise its resolution"):
        check_backend(Single)
    Single.resolution = 1e-6
    check_backend(Single)


def test_a_noisy_machine_need_only_be_roughly_right():
    def law(self, circuit):
        exact = Sound.law(self, circuit)
        return 0.95 * exact + 0.05 / len(exact)

    with pytest.raises(AssertionError, match="set is_noisy"):
        check_backend(type("Noisy", (Sound,), {"law": law}))
    check_backend(type("Noisy", (Sound,), {"law": law, "is_noisy": True}))
    with pytest.raises(AssertionError, match="big-endian"):
        check_backend(type("Noisy", (Sound,), {"law": reversed_bits, "is_noisy": True}))


def test_one_that_samples_paths_must_state_its_error():
    class Sampled(Backend):
        runs_paths = samples_paths = True
        inner = get_backend("sampled")

        def sample(self, circuit, shots, rng):
            return self.inner.sample(circuit, shots, rng)

    with pytest.raises(AssertionError, match="state any error in own_error"):
        check_backend(Sampled)
    Sampled.own_error = Sampled.inner.own_error
    check_backend(Sampled)
