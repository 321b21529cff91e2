from functools import cache

import cirq
import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, RGate, RZZGate, UGate, iSwapGate
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import RemoveFinalMeasurements
from qiskit_ibm_runtime.fake_provider import FakeCairoV2, FakeManilaV2

import qamc
from qamc_compile import CompileError, compile_with, get_target, unroll
from qamc_compile.external.toolchain import Toolchain

FOREIGN = ["cirq", "qiskit", "tket"]
LINE = get_target("line")


@cache
def source(k=1, **options):
    return qamc.circuit(qubits=2, k=k, shift_value=0.1, **options)


def chances(circuit):
    """By Cirq's simulator."""
    *gates, measurement = unroll(circuit).all_operations()
    order = [*measurement.qubits, *sorted(circuit.all_qubits() - {*measurement.qubits})]
    state = cirq.Circuit(gates).final_state_vector(qubit_order=order)
    return (np.abs(state) ** 2).reshape(2 ** len(measurement.qubits), -1).sum(axis=1)


class Apart(cirq.Device):
    """Five qubits on a line with iSWAP's root, where a moment holds at most two gates."""

    qubits = cirq.LineQubit.range(5)
    metadata = cirq.DeviceMetadata(qubits, nx.path_graph(qubits))

    def validate_operation(self, operation):
        gate = operation.gate
        if gate != cirq.SQRT_ISWAP and not isinstance(
            gate, cirq.PhasedXZGate | cirq.MeasurementGate
        ):
            raise ValueError(f"no {gate}")

    def validate_moment(self, moment):
        super().validate_moment(moment)
        if len(moment) > 2:
            raise ValueError("too many at once")


@pytest.mark.parametrize("compiler", FOREIGN)
@pytest.mark.parametrize("device", ["all-to-all", "line", "sycamore", Apart(), FakeCairoV2()])
def test_the_circuit_has_the_outcomes_and_the_counts_and_suits_the_device(compiler, device):
    target = get_target(device)
    result = compile_with(compiler, source().compiled, target)
    circuit = result.circuit()
    assert chances(circuit) == pytest.approx(chances(source().compiled), abs=1e-7)
    *gates, _ = circuit.all_operations()
    pairs = [op for op in gates if len(op.qubits) == 2]
    assert (result.counts().gates, result.counts().two_qubit_gates) == (len(gates), len(pairs))
    assert set(result.qubits) == circuit.all_qubits()
    if target.device is not None:
        target.device.validate_circuit(circuit)
    if target.couplers is not None:
        assert all(target.couplers.has_edge(*op.qubits) for op in pairs)
    if device == "line":
        assert all(op.qubits[0].is_adjacent(op.qubits[1]) for op in pairs)
    if not isinstance(device, Apart):
        assert result.depth() == len(cirq.Circuit(gates))
        assert result.two_qubit_depth() == len(cirq.Circuit(pairs))


def test_a_pass_managers_own_circuit_is_what_is_counted():
    backend, seen = FakeManilaV2(), []

    class Watched(PassManager):
        def run(self, circuit):
            seen.append(
                generate_preset_pass_manager(1, backend, initial_layout=[4, 3, 2]).run(circuit)
            )
            return seen[0]

    result = compile_with(Watched(), source().compiled, get_target(backend))
    theirs = seen[0].remove_final_measurements(inplace=False)
    assert (result.counts().gates, result.depth()) == (theirs.size(), theirs.depth())
    assert [qubit.x for qubit in result.qubits] == [2, 3, 4]


@pytest.mark.parametrize(
    ("manager", "message"),
    [
        (PassManager(), "which line does not couple"),
        (generate_preset_pass_manager(1, FakeManilaV2()), "is not line's CZ"),
        (generate_preset_pass_manager(1, FakeManilaV2(), scheduling_method="alap"), "delays"),
    ],
)
def test_a_pass_manager_for_another_device_is_refused(manager, message):
    with pytest.raises(CompileError, match=message):
        compile_with(manager, source().compiled, LINE)


def test_a_pass_manager_must_keep_the_measurement():
    with pytest.raises(CompileError, match="measures 0 qubits, in place of 3"):
        compile_with(
            PassManager([RemoveFinalMeasurements()]), source().compiled, get_target("all-to-all")
        )


def first(*operations):
    return lambda circuit: cirq.Circuit(operations) + circuit


A, B, C, D = cirq.LineQubit.range(4)


@pytest.mark.parametrize(
    ("transformer", "message"),
    [
        (first(cirq.ry(0.01)(A)), "not the logical circuit"),
        (first(cirq.CZ(A, C)), "does not couple"),
        (first(cirq.CNOT(A, B)), "is not line's CZ: CNOT"),
        (first(cirq.CCZ(A, B, C)), "not a unitary gate on one or two"),
        (first(cirq.depolarize(0.1)(A)), "not a unitary"),
        (first(cirq.Z(cirq.NamedQubit("x"))), "x is not among"),
        (first(cirq.wait(A, nanos=5)), "waits"),
        (lambda circuit: circuit[:-1], "no measurement"),
        (lambda circuit: circuit + cirq.Circuit(cirq.X(A)), "after the measurement"),
        (lambda circuit: None, "must return a cirq.Circuit"),
        (lambda circuit: 1 / 0, "<lambda> failed: ZeroDivisionError"),
    ],
)
def test_a_pass_that_spoils_the_circuit_is_refused(transformer, message):
    with pytest.raises(CompileError, match=message):
        Toolchain(passes=(transformer,)).run(source(device="line").compiled, LINE)


@pytest.mark.parametrize(
    "transformer",
    [cirq.eject_phased_paulis, cirq.eject_z, cirq.align_right, cirq.add_dynamical_decoupling],
)
@pytest.mark.parametrize("compiler", ["qamc", "qiskit"])
def test_cirqs_own_transformers_keep_the_outcomes(compiler, transformer):
    given = source(device="line" if compiler == "qamc" else "all-to-all").compiled
    result = Toolchain(compiler, (transformer,)).run(given, LINE)
    assert chances(result.circuit()) == pytest.approx(chances(given), abs=1e-7)


def test_an_inverted_outcome_becomes_a_gate_that_qasm_can_hold():
    def invert(circuit):
        (last,) = circuit[-1]
        flipped = last.gate.with_bits_flipped(0).on(*last.qubits)
        return circuit[:-1] + cirq.Circuit(cirq.X(last.qubits[0]), flipped)

    given = source(device="line")
    result = Toolchain(passes=(invert,)).run(given.compiled, LINE)
    assert chances(result.circuit()) == pytest.approx(chances(given.compiled), abs=1e-9)
    assert QuantumCircuit.from_qasm_str(result.to_text("qasm2")).size() == given.gates + 2 + 3


def test_a_circuit_too_wide_to_check_is_refused():
    qubits = cirq.LineQubit.range(21)
    circuit = cirq.Circuit(cirq.H.on_each(qubits), cirq.measure(*qubits, key="m"))
    with pytest.raises(CompileError, match=r"21 qubits.*at most 20"):
        compile_with("qiskit", circuit, LINE)


def one_way(entangler, *singles):
    target = Target(num_qubits=3)
    for gate in (*singles, Measure()):
        target.add_instruction(gate, dict.fromkeys([(0,), (1,), (2,)]))
    for gate in entangler:
        target.add_instruction(gate, dict.fromkeys([(0, 1), (1, 2)]))
    return target


@pytest.mark.parametrize("compiler", FOREIGN)
def test_a_device_with_iswap_one_way_and_only_r(compiler):
    device = one_way([iSwapGate()], RGate(Parameter("a"), Parameter("b")))
    options = {"qubits": 2, "device": device, "compiler": compiler}
    circuit = qamc.circuit(**options).to_qiskit()
    for each in circuit.data:
        assert device.instruction_supported(
            each.name, tuple(circuit.find_bit(q).index for q in each.qubits)
        )


def test_a_pass_manager_may_use_an_instruction_that_qamc_does_not():
    angles = [*map(Parameter, "abc")]
    device = one_way([CZGate(), RZZGate(angles[0])], UGate(*angles))

    class Padding(PassManager):
        def run(self, circuit):
            compiled = generate_preset_pass_manager(1, target=device).run(circuit)
            start = compiled.copy_empty_like()
            start.rzz(0.3, 0, 1)
            return start.compose(compiled)

    exported = qamc.circuit(qubits=2, device=device, compiler=Padding())
    partial = [each.params for each in exported.to_qiskit().data if each.name == "rzz"]
    assert partial[0] == pytest.approx([0.3])
