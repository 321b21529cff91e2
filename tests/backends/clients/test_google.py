import json
from types import SimpleNamespace

import cirq
import cirq_google
import pytest
from cirq_google.cloud import quantum
from cirq_google.engine import engine_client, virtual_engine_factory
from cirq_google.engine.engine import EngineContext
from google.api_core.exceptions import NotFound, ServiceUnavailable

import qamc
from qamc_backends import get_backend
from tests.shared import ROOT
from tests.support import covers

TWIRLED = {"qubits": 1, "epsilon": 0.02, "method": "monte-carlo", "twirl": True, "twirls": 20}


class Flaky(cirq.Simulator):
    def __init__(self, fails=()):
        super().__init__(seed=0)
        self.fails, self.calls, self.shots = fails, 0, 0

    def run_sweep(self, program, params, repetitions=1):
        self.calls += 1
        if self.calls in self.fails:
            raise OSError("the job failed")
        self.shots += repetitions
        return super().run_sweep(program, params, repetitions)


def virtual(name="willow_pink", simulator=None):
    processor = cirq_google.engine.SimulatedLocalProcessor(
        processor_id=name,
        device=virtual_engine_factory.create_device_from_processor_id(name),
        sampler=simulator or cirq.Simulator(seed=0),
    )
    return cirq_google.engine.SimulatedLocalEngine([processor]).get_sampler(name)


def test_one_failed_job_loses_no_others_result(tmp_path):
    first, second, journal = Flaky({8}), Flaky(), tmp_path / "j"
    with pytest.raises(qamc.SamplerError, match="the job failed"):
        qamc.price(backend=virtual(simulator=first), journal=journal, seed=1, **TWIRLED)
    lines = [*map(json.loads, journal.read_text().splitlines())]
    assert [sum(kind in line for line in lines) for kind in ("sent", "job")] == [20, 19]
    result = qamc.price(backend=virtual(simulator=second), journal=journal, **TWIRLED)
    assert covers(result) and (second.calls, first.shots + second.shots) == (1, result.shots)


def test_jobs_that_were_queued_when_a_run_stopped_are_fetched_with_their_own_twirls(
    tmp_path, monkeypatch
):
    def stop(*_):
        raise KeyboardInterrupt

    sampler, journal = virtual(), tmp_path / "j"
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(cirq_google.engine.SimulatedLocalJob, "results", stop)
        qamc.price(backend=sampler, journal=journal, seed=1, **TWIRLED)
    # Another seed stands for a new calibration, after which the twirls may differ.
    journal.write_text(journal.read_text().replace('"seed":1}', '"seed":2}'))
    assert covers(qamc.price(backend=sampler, journal=journal, **TWIRLED))
    assert len(sampler.processor.list_programs()) == 20


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (lambda: virtual("weber"), r"Google willow_pink \(virtual\), and not Google weber"),
        (lambda: virtual(simulator=cirq.Simulator(noise=cirq.bit_flip(0.01))), "machine-noise"),
    ],
)
def test_a_rehearsal_cannot_pass_for_another_machines_run(other, words, tmp_path):
    options = {"qubits": 1, "epsilon": 0.1, "journal": tmp_path / "j"}
    result = qamc.price(backend=virtual(), **options)
    assert (result.machine, result.is_virtual) == ("Google willow_pink", True)
    with pytest.raises(qamc.InputError, match=words):
        qamc.price(backend=other(), **options)


def real(get_job=None):
    """A real engine's sampler, whose client is a stand-in."""
    client = SimpleNamespace(get_job_async=get_job)
    context = EngineContext(client=client)
    processor = cirq_google.EngineProcessor("project", "willow_pink", context)
    device = virtual_engine_factory.create_device_from_processor_id("willow_pink")
    processor.get_device = lambda: device
    return cirq_google.ProcessorSampler(processor=processor)


def test_nor_for_a_real_ones(tmp_path):
    options = {"qubits": 1, "epsilon": 0.1, "journal": tmp_path / "j"}
    qamc.price(backend=virtual(), **options)
    with pytest.raises(qamc.InputError, match=r"\(virtual\), and not .* \(hardware\)"):
        qamc.price(backend=real(), **options)


def test_a_real_engines_job_is_sent_again_only_if_it_failed_or_is_gone():
    job = [(cirq.Circuit(cirq.measure(cirq.GridQubit(6, 6), key="m")), 5, None)]

    def fetched(outcome):
        async def get_job(*_):
            if isinstance(outcome, Exception):
                raise engine_client.EngineException(str(outcome)) from outcome
            return quantum.QuantumJob(execution_status=quantum.ExecutionStatus(state=outcome))

        return get_backend(real(get_job)).fetched("qamc-1", job)

    assert fetched(NotFound("gone")) is fetched(quantum.ExecutionStatus.State.FAILURE) is None
    with pytest.raises(RuntimeError, match="down"):
        fetched(ServiceUnavailable("down"))


def test_a_journal_of_format_1_resumes_and_says_that_its_machine_is_unknown(tmp_path):
    old = (ROOT / "tests" / "stored" / "1.2.0" / "willow.jsonl").read_text()
    (journal := tmp_path / "j").write_text(old)
    first, again = (
        qamc.price(backend=virtual(), qubits=1, epsilon=0.02, journal=journal) for _ in range(2)
    )
    assert covers(first) and first.rounds == again.rounds and journal.read_text().startswith(old)
    assert all(any("did not record which machine" in w for w in r.warnings) for r in (first, again))
