import json
import shutil

import cirq
import numpy as np
import pytest

import qamc
from qamc_backends import get_backend
from tests.shared import ROOT
from tests.support import covers
from tests.support.qsim_calls import watched

qsimcirq = pytest.importorskip("qsimcirq")
Simulator = qsimcirq.QSimSimulator
SMALL = {"qubits": 2, "epsilon": 0.05}


def hits(backend, **options):
    return [r.hits for r in qamc.price(backend=backend, **SMALL | options).rounds]


def test_it_takes_steps_that_could_never_be_unrolled():
    result = qamc.price(backend=Simulator(seed=1), epsilon=2e-5, seed=1)
    assert covers(result) and (result.backend, result.guarantee) == ("QSimSimulator", "proved")
    assert max(r.gates for r in result.rounds) > 2_000_000


def test_its_own_module_runs_with_its_options_as_they_now_are(monkeypatch):
    calls = watched(monkeypatch, "qsim_gpu")
    options = qsimcirq.QSimOptions(4, cpu_threads=2, use_gpu=True, gpu_data_blocks=32)
    backend = get_backend(simulator := Simulator(options))
    for threads in 2, 3:
        simulator.qsim_options["t"] = threads
        calls.clear()
        hits(backend)
        assert {(each["f"], each["t"], each["gdb"]) for each in calls} == {(4, threads, 32)}


def test_its_seed_gives_the_shots_or_else_the_runs_does():
    assert hits(Simulator(seed=1), seed=1) == hits(Simulator(seed=1), seed=2)
    assert hits(Simulator(seed=1), seed=1) != hits(Simulator(seed=2), seed=1)
    assert hits(Simulator(), seed=1) == hits("qsim", seed=1) != hits(Simulator(), seed=2)


@pytest.mark.parametrize("own", [True, False])
def test_noise_in_it_or_in_the_circuit_acts_as_in_cirq(own):
    a, b = cirq.LineQubit.range(2)
    noise, shots = cirq.amplitude_damp(0.15), 2000
    gates = cirq.Circuit(cirq.X(a), cirq.CNOT(a, b), cirq.ry(0.7)(b))
    rho = cirq.final_density_matrix(gates.with_noise(noise), qubit_order=[b, a])
    expected = rho.diagonal().real[[1, 0, 3, 2]]
    circuit = gates if own else gates.with_noise(noise)
    circuit += cirq.Moment(cirq.measure(b, a, invert_mask=(False, True)))
    backend = get_backend(Simulator(seed=1, noise=noise if own else None))
    counts = backend.sample(circuit, shots, np.random.default_rng(0))
    assert [counts.get(i, 0) / shots for i in range(4)] == pytest.approx(expected, abs=0.04)
    assert backend.is_noisy == own


@pytest.mark.parametrize("name", ["run", "run_sweep", "_run", "_sample_measure_results"])
@pytest.mark.parametrize("in_class", [True, False])
def test_its_own_way_to_run_is_really_called(name, in_class):
    calls = []

    class Mine(Simulator):
        pass

    def method(self, *arguments, **keywords):
        calls.append(name)
        return getattr(Simulator, name)(self, *arguments, **keywords)

    simulator = Mine(seed=1)
    assert get_backend(simulator).max_unrolled_gates is None
    setattr(*((Mine, name, method) if in_class else (simulator, name, method.__get__(simulator))))
    assert len(hits(simulator)) == len(calls) > 0


@pytest.mark.parametrize("noise", [None, cirq.depolarize(1e-4)])
def test_a_journal_from_before_the_quick_route_goes_on(tmp_path, noise):
    name = "qsim-noisy.jsonl" if noise else "qsim.jsonl"
    journal = tmp_path / name
    shutil.copy(ROOT / "tests" / "stored" / "1.3.0" / name, journal)
    *lines, _ = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines))
    kept = [job["counts"].get("0", 0) for line in lines for job in json.loads(line).get("job", ())]
    found = hits(Simulator(seed=1, noise=noise), journal=journal)
    assert kept and found[: len(kept)] == kept and len(found) > len(kept)
