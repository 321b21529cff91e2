"""The Clifford and T gates do what their blocks do, and are counted as they are written out."""

import cirq
import numpy as np
import pytest
import qiskit.qasm2
import qiskit.qasm3
import sympy

from qamc_compile import (
    Add,
    Compare,
    CompileError,
    Loader,
    Lookup,
    Multiplexor,
    Multiply,
    PayoffRotation,
    Reflection,
    compile_fault_tolerant,
)
from qamc_compile.tolerant import export, synthesis
from qamc_compile.tolerant.gates import LogicalCounts
from qamc_compile.tolerant.rounding import rounded
from tests.support import sparse_state

RNG = np.random.default_rng(0)


def unit(amplitudes):
    return tuple((amplitudes / np.linalg.norm(amplitudes)).tolist())


def table(bits, width):
    return Lookup(tuple(RNG.integers(2**width, size=2**bits).tolist()), width, fresh=True)


def assert_same_state(operations, bits, seed=0):
    """Phases included, whatever the measurements give, with the gradient left as it was made."""
    qubits = sorted({qubit for op in operations for qubit in op.qubits})
    ends = [cirq.I.on_each(qubits), cirq.measure(qubits[0], key="m")]
    compiled = compile_fault_tolerant(cirq.Circuit.from_moments(*operations, *ends), bits)
    indices, amplitudes = sparse_state(compiled.circuit(), seed)
    spare, which = np.unique(indices >> len(qubits), return_inverse=True)
    found = np.zeros((len(spare), 2 ** len(qubits)), complex)
    found[which, indices & (2 ** len(qubits) - 1)] = amplitudes
    wanted = cirq.Circuit(operations).final_state_vector(qubit_order=qubits[::-1], dtype=complex)
    np.testing.assert_allclose(np.abs(found @ wanted.conj()), len(spare) ** -0.5, atol=1e-9)
    assert len(spare) == 2 ** compiled.counts().rotations
    return compiled


def stirred(qubits):
    return [gate(qubit) for qubit in qubits for gate in (cirq.H, cirq.T)]


@pytest.mark.parametrize("address", range(1, 10))
def test_a_look_up_is_undone_by_measurement_with_no_phase_left(address):
    gate = table(address, 3 if address < 6 else 1)
    qubits = cirq.LineQubit.range(gate.num_qubits())
    op, kick = gate.on(*qubits), cirq.S(qubits[address])
    counts = assert_same_state([*stirred(qubits[:address]), op, kick, op**-1], 4, address).counts()
    low = min(address // 2, 4)
    assert counts.toffolis <= 2**address + 2**low + 2 ** (address - low) - 5 - low + (address == 1)


def test_tables_of_one_address_share_a_pass():
    q = cirq.LineQubit.range(12)
    ops = [table(4, 2).on(*q[:6], *q[9:]), table(4, 3).on(*q[:4], *q[6:])]
    start = stirred(q[:4])
    assert assert_same_state([*start, *ops], 4).counts().toffolis == 14
    assert_same_state([*start, *ops, cirq.T(q[5]), cirq.S(q[7]), ops[1] ** -1, ops[0] ** -1], 4)
    assert_same_state([*start, *ops, ops[0] ** -1], 4)


@pytest.mark.parametrize("bits", [4, 5, 8])
@pytest.mark.parametrize(
    "gate",
    [
        *(Multiplexor(tuple(RNG.uniform(-7, 7, 2**n).tolist())) for n in range(4)),
        Multiplexor((0.0, np.pi, np.pi, 0.0)),
        Multiplexor((0.0, np.pi / 2)),
        Multiplexor((0.0, 2 * np.pi)),
        Multiplexor((0.0, 0.0)),
        cirq.ry(0.9),
        cirq.rz(-2.2),
        cirq.X**0.25,
        cirq.CZ**0.3,
        cirq.TOFFOLI,
        cirq.SWAP,
    ],
    ids=str,
)
def test_a_rounded_gate_is_compiled_exactly(gate, bits):
    qubits = cirq.LineQubit.range(gate.num_qubits())
    operations, gap = rounded([gate.on(*qubits)], bits)
    assert_same_state([*stirred(qubits), *operations], bits)
    ours, exact = cirq.Circuit(cirq.I.on_each(qubits), operations).unitary(), cirq.unitary(gate)
    overlap = np.trace(exact.conj().T @ ours)
    assert np.linalg.norm(ours * abs(overlap) / overlap - exact, 2) <= gap + 1e-12


@pytest.mark.parametrize(
    "amplitudes",
    [
        unit(RNG.normal(size=8)),
        unit(np.exp(-(np.linspace(-2, 2, 16) ** 2))),
        unit(np.array([0.0, 1, 2, 0])),
        unit(np.array([1.0, 1])),
        unit(-np.array([1.0, 3, 3, 1])),
    ],
)
def test_a_rounded_loader_and_its_inverse_are_compiled_exactly(amplitudes):
    qubits = cirq.LineQubit.range(len(amplitudes).bit_length() - 1)
    (op,), gap = rounded([Loader(amplitudes).on(*qubits)], 7)
    assert np.linalg.norm(np.subtract(op.gate.amplitudes, amplitudes)) == pytest.approx(gap)
    assert gap < len(qubits) ** 0.5 * np.pi / 2**7
    assert_same_state([op], 7)
    assert_same_state([op, op**-1], 7)


def test_symmetry_spares_a_loader_its_widest_rotation():
    def toffolis(amplitudes):
        qubits = cirq.LineQubit.range(5)
        circuit = cirq.Circuit(Loader(unit(amplitudes)).on(*qubits), cirq.measure(qubits[0]))
        return compile_fault_tolerant(circuit, 16).counts().toffolis

    x = np.linspace(-2, 2, 32)
    assert toffolis(np.exp(-(x**2))) <= 4 * 13 + 11 < toffolis(np.exp(-((x - 0.1) ** 2))) - 20


def test_distances_add_in_squares_only_on_fresh_qubits():
    a, b = cirq.LineQubit.range(2)
    gate = Multiplexor((0.3,))
    one = rounded([gate(a)], 5)[1]
    assert rounded([gate(a), gate(b)], 5)[1] == pytest.approx(2**0.5 * one)
    assert rounded([gate(a), gate(a)], 5)[1] == pytest.approx(2 * one)


@pytest.mark.parametrize("block", [Add(2, 4), Multiply(2, 2), Compare(4, 5)], ids=repr)
def test_arithmetic_keeps_every_phase(block):
    qubits = cirq.LineQubit.range(block.num_qubits())
    op, stir = block.on(*qubits), stirred(qubits[: sum(block.registers)])
    assert_same_state([*stir, op, *stir, op**-1], 4)


@pytest.mark.parametrize(("size", "scratch"), [(1, 0), (2, 0), (3, 0), (7, 2), (7, 4)])
def test_reflections(size, scratch):
    qubits = cirq.LineQubit.range(size + scratch)
    op = Reflection(tuple(RNG.integers(2, size=size).tolist()), scratch).on(*qubits)
    counts = assert_same_state([*stirred(qubits[:size]), op], 4).counts()
    assert counts.toffolis == max(size - 2, 0)


@pytest.mark.parametrize("size", [18, 19, 20, 40, 137, 138, 139, 140, 500, 3000])
def test_a_reflection_with_little_scratch_marks_one_state_at_under_twice_the_cost(size):
    spare = synthesis.reflect_scratch(size)
    gates = synthesis.reflect([1] * size, range(size), range(size, size + spare))
    # All ones, and then each state that differs from it in one bit.
    bits = np.vstack([1 - np.eye(size, size + 1, 1, dtype=int), np.zeros((spare, size + 1), int)])
    start, signs = bits.copy(), 0
    for kind, wires in gates:
        if kind == "cz":
            signs = signs + bits[wires[0]] * bits[wires[1]]
            continue
        assert kind != "and" or not bits[wires[2]].any()
        bits[wires[2]] ^= bits[wires[0]] & bits[wires[1]]
        assert kind != "unand" or not bits[wires[2]].any()
    assert signs.tolist() == [1] + [0] * size
    assert (bits == start).all()
    assert LogicalCounts.of(gates).toffolis < 2 * size


def looped():
    q = cirq.LineQubit.range(12)
    load, look = Loader(unit(np.array([1.0, 7, 5, 5]))).on(*q[:2]), table(3, 2).on(*q[2:9])
    payoff = PayoffRotation((0.1, 0.4, 0.4, 0.9), True).on(*q[5:7], q[11])
    step = cirq.FrozenCircuit.from_moments(
        Add(2, 3).on(*q[:7]), load**-1, look, payoff, look**-1, Compare(2, 1).on(*q[7:11])
    )
    loop = cirq.CircuitOperation(step, repetitions=sympy.Symbol("k"))
    circuit = cirq.Circuit.from_moments(load, loop, cirq.measure(*q[:3], key="m"))
    return compile_fault_tolerant(circuit, 9)


@pytest.mark.parametrize(("format", "k"), [("qasm2", 7), ("qasm2", 0), ("qasm3", 1)])
def test_counts_and_depths_are_what_qiskit_finds_in_the_export(format, k):
    compiled, params = looped(), {"k": k}
    load = {"qasm2": qiskit.qasm2.loads, "qasm3": qiskit.qasm3.loads}[format]
    theirs = load(compiled.to_text(format, params))
    counts, ops = compiled.counts(params), theirs.count_ops()
    assert theirs.num_qubits == len(compiled.qubits)
    assert ops["t"] + ops["tdg"] == counts.t_count(0)
    assert (ops["rz"], ops["measure"] - 3) == (counts.rotations, counts.measurements)
    assert sum(ops.values()) - 3 == counts.gates
    assert sum(len(step.qubits) == 2 for step in theirs.data) == counts.two_qubit_gates
    t_depth = theirs.depth(lambda step: step.name in ("t", "tdg", "rz"))
    assert t_depth == compiled.t_depth(params, per_rotation=1)
    del theirs.data[-3:]
    assert theirs.depth() == compiled.depth(params)


def test_counting_does_not_unroll():
    compiled = looped()
    few = [compiled.t_depth({"k": k}, per_rotation=30) for k in (20, 21)]
    counts = [compiled.counts({"k": k}).toffolis for k in (0, 1)]
    for k in (10**9, 10**18):
        assert compiled.t_depth({"k": k}, per_rotation=30) == few[0] + (k - 20) * (few[1] - few[0])
        assert compiled.counts({"k": k}).toffolis == counts[0] + k * (counts[1] - counts[0])


def test_past_the_limit_qasm3_calls_a_subroutine_for_each_block(monkeypatch):
    import openqasm3

    compiled = looped()
    flat = compiled.to_text("qasm3", {"k": 2})
    monkeypatch.setattr(export, "MAX_UNROLLED_GATES", 10)
    text = compiled.to_text("qasm3", {"k": 2})
    program = openqasm3.parse(text).statements
    bodies = {
        part.name.name: sum(getattr(s, "name", part.name).name in ("t", "tdg") for s in part.body)
        for part in program
        if isinstance(part, openqasm3.ast.SubroutineDefinition)
    }
    calls = [p.expression for p in program if isinstance(p, openqasm3.ast.ExpressionStatement)]
    assert sum(bodies[call.name.name] for call in calls) == compiled.counts({"k": 2}).t_count(0)
    assert len(text) < len(flat)
    for format in ("qasm2", "cirq-json"):
        with pytest.raises(CompileError, match="qasm3"):
            compiled.to_text(format, {"k": 2})


def test_cirqs_own_simulator_runs_the_export():
    q = cirq.LineQubit.range(2)
    (load,), _ = rounded([Loader(unit(np.array([1.0, 7, 5, 2]))).on(*q)], 6)
    compiled = compile_fault_tolerant(cirq.Circuit(load, cirq.measure(*q, key="m")), 6)
    circuit = cirq.read_json(json_text=compiled.to_text("cirq-json"))[:-1]
    state = cirq.Simulator(dtype=np.complex128, seed=1).simulate(circuit).final_state_vector
    found = (np.abs(state) ** 2).reshape(4, -1).sum(axis=1)
    np.testing.assert_allclose(found, np.square(load.gate.amplitudes), atol=1e-9)


def test_open_angles_are_refused():
    q = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(
        PayoffRotation((0.1, 0.2), shift=sympy.Symbol("b"))(*q), cirq.measure(*q)
    )
    with pytest.raises(CompileError, match="must be numbers"):
        compile_fault_tolerant(circuit, 8)
    with pytest.raises(CompileError, match="4 to 52"):
        compile_fault_tolerant(circuit, 2)
