from dataclasses import replace

import cirq
import pytest

import qamc
from qamc_backends import BackendError, get_backend
from qamc_compile import Add, Compare, Loader, Lookup, PayoffRotation, Reflection
from tests.support.wide import BARRIER, ENCODINGS, TURN, Q


def with_step(circuit, change):
    *start, loop, measurement = circuit
    step = change(list(loop.operations[0].circuit.all_operations()))
    body = cirq.FrozenCircuit.from_moments(*step)
    return cirq.Circuit.from_moments(*start, cirq.CircuitOperation(body, 2), measurement)


def nearly(op):
    """A slightly different gate on the same qubits, or None."""
    gate = op.gate
    match gate:
        case Add():
            gate = gate**-1
        case Compare():
            gate = replace(gate, threshold=gate.threshold ^ 2)
        case Lookup():
            gate = replace(gate, entries=(gate.entries[0] ^ 1, *gate.entries[1:]))
        case Loader():
            gate = replace(gate, amplitudes=(gate.amplitudes[0] + 1e-6, *gate.amplitudes[1:]))
        case PayoffRotation():
            gate = replace(gate, scale=0.999)
        case Reflection():
            gate = replace(gate, bits=(1, *gate.bits[1:]))
        case _:
            return None
    return gate.on(*op.qubits)


@pytest.mark.parametrize("name", ["marginal", "sampled"])
@pytest.mark.parametrize("encoding", ENCODINGS[::2], ids=str)
def test_a_step_that_is_wrong_by_one_gate_is_refused(name, encoding):
    shown, backend = qamc.circuit(k=2, **BARRIER | {"dates": 3}, **encoding), get_backend(name)
    same = with_step(shown.logical, lambda ops: ops)
    assert backend.probabilities(same)[0] == pytest.approx(shown.probability, abs=0.01)
    step = list(shown.logical[-2].operations[0].circuit.all_operations())
    for i, op in list(enumerate(step))[1:]:
        moved = op.gate.on(*op.qubits[1:], op.qubits[0] if len(op.qubits) > 1 else cirq.q(99))
        wrong = [[], [op, cirq.X(op.qubits[0])], [nearly(op) or moved]]
        for instead in wrong + ([] if isinstance(op.gate, Reflection) else [[moved]]):
            circuit = with_step(same, lambda ops, i=i, new=instead: [*ops[:i], *new, *ops[i + 1 :]])
            with pytest.raises(BackendError, match="cannot run this circuit"):
                backend.probabilities(circuit)


def test_a_reflection_must_cover_what_is_loaded_and_have_clean_scratch():
    circuit = qamc.circuit(**BARRIER, encoding="square-root").logical
    *_, zero = (
        op
        for op in circuit[-2].operations[0].circuit.all_operations()
        if isinstance(op.gate, Reflection)
    )
    covered, work = zero.qubits[: len(zero.gate.bits)], zero.qubits[-1]
    for wrong, words in (
        (
            lambda op: Reflection(zero.gate.bits[1:]).on(*covered[1:]) if op is zero else op,
            "leaves out",
        ),
        (
            lambda op: (
                Reflection((0,), 1).on(*op.qubits, work) if op.gate == Reflection((0,)) else op
            ),
            "scratch",
        ),
    ):
        with pytest.raises(BackendError, match=words):
            get_backend("marginal").probabilities(
                with_step(circuit, lambda ops, f=wrong: map(f, ops))
            )


@pytest.mark.parametrize(
    ("operations", "words"),
    [
        ([cirq.H(Q[0]), TURN(*Q[:2]), cirq.M(Q[1], invert_mask=(True,))], "good outcome"),
        ([cirq.bit_flip(0.1)(Q[0]), TURN(*Q[:2]), cirq.M(Q[1])], "noise"),
        ([*map(cirq.CZ, Q[:22], Q[1:23]), TURN(*Q[22:]), cirq.M(Q[23])], "entangles 23 qubits"),
    ],
)
def test_a_circuit_without_the_structure_is_refused(operations, words):
    with pytest.raises(BackendError, match=words):
        get_backend("marginal").probabilities(cirq.Circuit.from_moments(*operations))
