import math

import cirq
import numpy as np
import pytest
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qamc
from qamc_backends import Backend, Limits, get_backend
from qamc_compile.external import toolchain
from tests.support import cirq_probabilities
from tests.support.ibm import heavy_hex

SMALL = {"qubits": 2, "epsilon": 0.005, "seed": 1}
RATE = 1e-4


class Watched(Backend):
    name = "statevector"

    def __init__(self, limits=None):
        self.seen, self.job_limits = [], limits or Limits()

    def sample(self, circuit, shots, rng):
        self.seen.append(circuit)
        return get_backend("statevector").sample(circuit, shots, rng)


def padded(count):
    """A pass that puts pairs of CZs first, as many as `count` says for the circuit."""

    def pad(circuit):
        pair = next(op for op in circuit.all_operations() if len(op.qubits) == 2)
        return cirq.Circuit([pair] * 2 * count(circuit)) + circuit

    return pad


def at_random():
    rng = np.random.default_rng(0)
    return padded(lambda _: int(rng.integers(50)))


@pytest.mark.parametrize(
    "options", [{"compiler": "qiskit", "device": heavy_hex()}, {"passes": at_random()}]
)
def test_what_runs_is_what_is_counted(options):
    result = qamc.price(backend=(backend := Watched()), **SMALL, **options)
    assert result.interval[0] <= result.grid_price <= result.interval[1] and result.max_k > 3
    for done, circuit in zip(result.rounds, backend.seen, strict=True):
        *gates, _ = circuit.all_operations()
        assert (done.gates, done.depth) == (len(gates), len(cirq.Circuit(gates)))
    assert result.qubits == max(len(circuit.all_qubits()) for circuit in backend.seen)


@pytest.mark.parametrize("compiler", ["cirq", "qiskit", "tket"])
def test_the_export_is_the_circuit_that_resources_counts(compiler):
    options = {"qubits": 2, "k": 1, "device": "line", "compiler": compiler}
    exported, (row,) = qamc.circuit(**options), qamc.resources(**options).rows
    *gates, _ = exported.compiled.all_operations()
    assert (row.gates, row.qubits) == (len(gates), len(exported.compiled.all_qubits()))
    assert (exported.gates, exported.depth) == (row.gates, row.depth)
    assert exported.to_text("qasm2").count("\ncz ") == row.two_qubit_gates
    wanted = cirq_probabilities(exported.logical)[0]
    assert cirq_probabilities(exported.compiled)[0] == pytest.approx(wanted, abs=1e-7)


@pytest.mark.parametrize(
    "options",
    [
        {"compiler": "qiskit", "device": heavy_hex()},
        {"passes": padded(lambda circuit: (len(circuit) // 20) ** 2)},
    ],
)
def test_max_depth_caps_the_recompiled_circuit(options):
    result = qamc.price(max_depth=900, **SMALL, **options)
    assert result.max_k == result.k_cap < result.k_bound
    assert max(done.depth for done in result.rounds) <= 900
    (beyond,) = qamc.resources(qubits=2, k=result.k_cap + 2, **options).rows
    assert beyond.depth > 900


def test_a_backends_limit_caps_it_too():
    backend, grows = Watched(Limits(gates=900)), padded(lambda circuit: (len(circuit) // 20) ** 2)
    result = qamc.price(backend=backend, passes=grows, **SMALL)
    assert 450 < max(done.gates for done in result.rounds) <= 900


def test_unrolling_caps_k_and_says_so(monkeypatch):
    monkeypatch.setitem(
        toolchain.FOREIGN, "qiskit", toolchain.FOREIGN["qiskit"]._replace(max_gates=300)
    )
    result = qamc.price(compiler="qiskit", **SMALL)
    assert result.interval[0] <= result.grid_price <= result.interval[1]
    within, beyond = qamc.resources(qubits=2, k=[result.k_cap, result.k_cap + 1]).rows
    assert within.gates <= 300 < beyond.gates and result.max_k == result.k_cap
    assert "limit of 300 unrolled gates for --compiler qiskit" in result.warnings[0]
    with pytest.raises(qamc.LimitError, match="at most 300 gates, so k is at most"):
        qamc.price(compiler="qiskit", method="faster", **SMALL)


def test_the_gates_that_a_pass_adds_are_noisy():
    options = {"qubits": 2, "k": 1, "noise": f"depolarizing:{RATE}"}
    plain, longer = (
        qamc.resources(passes=padded(lambda _, n=n: n), **options).rows[0] for n in (0, 100)
    )
    assert plain.fidelity == pytest.approx(qamc.resources(**options).rows[0].fidelity)
    assert math.log(plain.fidelity / longer.fidelity) > 190 * RATE


def test_noise_that_is_not_linear_in_k_is_allowed_for():
    """The circuits at k = 0 and 1 are left alone, so a line through them sees little noise."""
    short = len(qamc.circuit(qubits=2, k=1, passes=lambda circuit: circuit).compiled)
    late = padded(lambda circuit: 600 * (len(circuit) > 1.3 * short))
    options = SMALL | {"noise": f"depolarizing:{RATE}"}
    plain, spoiled = qamc.price(**options), qamc.price(passes=late, **options)
    assert spoiled.noise_bias > 2 * plain.noise_bias
    proved = qamc.price(passes=late, robust=True, **options)
    assert proved.interval[0] <= proved.grid_price <= proved.interval[1]
    assert proved.guarantee == "proved"


def test_a_rounding_that_epsilon_would_feel_is_refused():
    def nudge(circuit):
        return cirq.Circuit(cirq.ry(1e-4)(max(circuit.all_qubits()))) + circuit

    assert qamc.price(passes=nudge, **SMALL | {"epsilon": 0.05}).guarantee == "proved"
    with pytest.raises(qamc.LimitError, match="may move the price"):
        qamc.price(passes=nudge, max_k=1, **SMALL | {"epsilon": 1e-4})


def test_a_journal_resumes_only_with_the_same_circuits(tmp_path):
    options = SMALL | {"journal": tmp_path / "j", "epsilon": 0.05, "noise": f"depolarizing:{RATE}"}
    first = qamc.price(passes=padded(lambda _: 1), **options)
    assert qamc.price(passes=padded(lambda _: 1), **options) == first
    for other, message in (
        ({}, "its passes is pad"),
        ({"passes": padded(lambda _: 2)}, "its compiled circuit is not"),
    ):
        with pytest.raises(qamc.InputError, match=message):
            qamc.price(**options, **other)


@pytest.mark.parametrize("compiler", ["cirq", "qiskit", "tket"])
def test_another_compiler_keeps_to_the_layout_and_its_export_runs(compiler):
    options = {"qubits": 2, "device": "ibm:manila", "layout": "2,3,4", "compiler": compiler}
    exported = qamc.circuit(k=1, **options)
    assert {qubit.x for qubit in exported.compiled.all_qubits()} == {2, 3, 4}
    physical = exported.to_qiskit()
    assert physical.size() == exported.gates + 3
    SamplerV2(FakeManilaV2()).run([physical], shots=1).result()
    assert qamc.resources(k=0, **options).inputs["layout"] == "2,3,4"
