import re

import cirq
import pytest

import qamc
from qamc_compile import Multiplexor

PATHS = {"payoff": "asian-call", "dates": 3, "qubits": 3, "form": "arithmetic"}


def rows(circuit):
    lines = circuit.to_text("quantikz").splitlines()
    assert (lines[1], lines[-1]) == (r"\begin{quantikz}", r"\end{quantikz}")
    found = [line.removesuffix(r" \\").split(" & ") for line in lines[2:-1]]
    assert len({*map(len, found)}) == 1
    return found


def test_a_small_circuit_has_a_wire_for_each_qubit_and_a_frame_for_its_loop():
    top, _, shift, payoff = rows(qamc.circuit(qubits=2, k=3, shift="hadamard"))
    assert [shift[0], payoff[0]] == [r"\lstick{shift}", r"\lstick{payoff}"]
    assert [cell for cell in payoff if "gate" in cell] == [
        *(r"\gate{U_F}", r"\gate{U_F^\dagger}", r"\gate{U_F}")
    ]
    assert r"steps=12,style={dashed}]{$\times 3$}" in "".join(top)


def test_a_wide_circuit_has_a_wire_for_each_register():
    circuit = qamc.circuit(**PATHS)
    grid, work, _ = rows(circuit)
    assert work[1] == rf"\qw\qwbundle{{{len(circuit.registers['work'])}}}"
    labels = re.findall(r"\\gate(?:\[\d\])?\{(.*?)\}", "".join(grid))
    assert labels == ["U_S", r"U_S^\dagger", *["R_0", "U_S", r"U_S^\dagger"] * 2]


def test_a_gates_name_stays_text():
    gate = Multiplexor((1.0,), r"\input{x} & 5%$")
    problem = qamc.problem_from_circuit(cirq.Circuit(gate.on(cirq.LineQubit(0))), [0, 1])
    cell = rows(qamc.circuit(problem, k=0))[0][2]
    assert "input" in cell and not re.search(r"\\input|[&%$]", cell)


@pytest.mark.parametrize(
    ("options", "sizes"),
    [
        ({"qubits": 3}, {"grid": 3, "payoff": 1}),
        ({"qubits": 2, "shift": "hadamard"}, {"grid": 2, "shift": 1, "payoff": 1}),
        (
            {"qubits": 2, "method": "qpe", "variant": "iterative"},
            {"grid": 2, "payoff": 1, "counter": 1},
        ),
        (
            PATHS | {"form": "registers", "dates": 2, "qubits": 2},
            {"grid": 4, "work": 9, "payoff": 1},
        ),
    ],
)
def test_the_registers_share_out_the_qubits_and_name_the_wires(options, sizes):
    circuit = qamc.circuit(**options)
    assert {name: len(qubits) for name, qubits in circuit.registers.items()} == sizes
    assert {q for each in circuit.registers.values() for q in each} == circuit.logical.all_qubits()
    assert all(
        f"{name} {each[0]}:" in circuit.to_text("diagram")
        for name, each in circuit.registers.items()
    )
    assert len(rows(circuit)) in (len(sizes), sum(sizes.values()))
    assert str(circuit) == circuit.to_text("diagram")
    assert len(repr(circuit)) < 120 and "\n" not in repr(circuit)
