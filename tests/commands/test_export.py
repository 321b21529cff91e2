import cirq
import numpy as np
import pytest

import qamc
from qamc.fault_tolerance import surface_code
from tests.shared import FORWARD
from tests.support import sparse_state
from tests.support.tolerant import by_kind


def own_loader():
    a, b, c = cirq.LineQubit.range(3)
    gates = [cirq.ry(0.8)(a), cirq.H(b), cirq.ISWAP(a, b) ** 0.3, cirq.TOFFOLI(a, b, c)]
    return qamc.problem_from_circuit(cirq.Circuit(gates), np.arange(8.0) - 3)


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (None, {**FORWARD, "qubits": 3, "epsilon": 0.5, "k": 2, "shift_value": 0.2}),
        (None, {"qubits": 3, "epsilon": 0.2, "k": 2, "method": "bayesian"}),
        (None, {"qubits": 2, "epsilon": 0.3, "k": 1, "shift": "hadamard", "shift_value": -0.1}),
        (None, {"qubits": 1, "epsilon": 0.1, "method": "qpe"}),
        (own_loader, {"epsilon": 6, "k": 1, "method": "miqae"}),
        (
            None,
            {"payoff": "barrier-call", "barrier": 1.8, "dates": 2, "form": "arithmetic"}
            | {"qubits": 2, "epsilon": 0.3, "k": 1, "method": "bayesian"},
        ),
    ],
)
def test_the_exported_gates_give_the_probability_that_is_reported(problem, options):
    exported = qamc.circuit(problem and problem(), fault_tolerant=True, **options)
    indices, amplitudes = sparse_state(exported.compiled)
    (measurement,) = exported.compiled[-1]
    good = indices & sum(1 << qubit.x for qubit in measurement.qubits) == 0
    assert np.abs(amplitudes) ** 2 @ good == pytest.approx(exported.probability, abs=1e-9)
    assert 1e-4 < exported.probability < 1 - 1e-4


def test_subroutines_are_warned_of_and_unrolled_for_qiskit(cli, monkeypatch):
    from qiskit import qasm3

    monkeypatch.setattr("qamc_compile.clifford_t.export.MAX_UNROLLED_GATES", 100)
    command = "export --fault-tolerant --qubits 1 --epsilon 0.1 --k 0 --format qasm3"
    _, text, warned = cli(command)
    assert "def block_0" in text and "Qiskit cannot import" in warned and "--unroll" in warned
    _, text, warned = cli(command, "--unroll")
    assert qasm3.loads(text).size() > 100 and not warned
    assert "--unroll has no effect" in cli("export --unroll")[2]


@pytest.mark.parametrize(
    "options",
    [
        {"method": "mrqae", "epsilon": 5e-3},
        {"method": "qpe"},
        {"method": "qpe", "window": "kaiser", "seed": 3},
        {"method": "variance-scaled", "epsilon": 3e-3, "seed": 2},
        {"method": "bayesian", "payoff": "barrier-call", "barrier": 1.8, "dates": 3},
    ],
)
@pytest.mark.filterwarnings("ignore:This version of QRE")
def test_qdk_counts_the_loops_as_the_report_does(options):
    options = {"qubits": 2, "epsilon": 0.05, "fault_tolerant": True, **options}
    found = qamc.resources(**options).fault_tolerant
    deepest = by_kind(found)["deepest"]
    k = {"k": deepest.grover_calls} if options["method"] in ("mrqae", "bayesian") else {}
    exported = qamc.circuit(**options, **k)
    text = exported.to_text("qasm3-loops")
    assert "def step_0" in text and text.count("def step_") <= exported.k.bit_length()
    surface_code._qdk()
    from qdk.openqasm import estimate

    theirs = estimate(text).logical_counts
    assert theirs["numQubits"] == found.logical_qubits
    assert theirs["tCount"] + theirs["rotationCount"] * found.t_per_rotation == deepest.t_count
    assert theirs["measurementCount"] - text.count("\nm[") == deepest.measurements


@pytest.mark.parametrize(
    "options",
    [
        {"k": 3, "shift_value": 0.1},
        {"k": 2, "device": "sycamore"},
        {"method": "qpe", "window": "kaiser", "epsilon": 0.2},
        {"method": "qpe", "variant": "iterative", "epsilon": 0.2},
    ],
)
def test_qiskit_finds_the_same_native_gates_in_loops_as_written_out(options):
    from qiskit import qasm3

    def gates(circuit, wires):
        for step in circuit.data:
            op, on = step.operation, [wires[circuit.find_bit(q).index] for q in step.qubits]
            if op.name == "for_loop":
                yield from len(op.params[0]) * list(gates(op.params[2], on))
            elif op.name == "if_else":
                yield op.condition[0].name, *gates(op.params[0], on)
            else:
                yield from gates(op.definition, on) if "step" in op.name else [(op, on)]

    exported = qamc.circuit(qubits=1, **options)
    texts = [exported.to_text(format) for format in ("qasm3-loops", "qasm3")]
    looped, flat = (list(gates(qasm3.loads(text), range(99))) for text in texts)
    assert looped == flat and "gate step_0" in texts[0]


def test_a_circuit_too_long_to_unroll_is_written_as_its_error_advises(cli):
    assert "the format qasm3-loops" in cli("export --k 1000000000")[2]
    _, text, warned = cli("export --k 1000000000 --format qasm3-loops")
    assert "in [1:1000000000]" in text and not warned


def test_the_probe_that_is_exported_is_the_one_that_is_counted():
    options = {"qubits": 2, "epsilon": 3e-3, "method": "variance-scaled"}
    counted = [qamc.resources(seed=seed, **options).rows[-1].gates for seed in range(3)]
    assert [qamc.circuit(seed=seed, **options).gates for seed in range(3)] == counted
    assert len(set(counted)) > 1


def test_a_long_fault_tolerant_circuit_has_loops_by_default(cli):
    _, text, warned = cli("export --fault-tolerant --qubits 1 --epsilon 0.1 --k 1000000000")
    assert "in [1:1000000000]" in text and "subroutines" in warned and "--unroll" not in warned


def test_each_side_of_a_split_is_exported_and_their_chances_give_the_price():
    problem = qamc.Problem.from_table([0.1, 0.2, 0.3, 0.4], [-4, -1, 1, 2])
    options = {"method": "miqae", "sign": "split", "k": 0}
    gains, losses = (qamc.circuit(problem, circuit_number=n, **options).probability for n in (1, 2))
    assert 2 * gains - 4 * losses == pytest.approx(problem.grid_price)
    with pytest.raises(qamc.InputError, match="choose one by --circuit-number"):
        qamc.circuit(problem, **options)
    with pytest.raises(qamc.InputError, match="at most 2"):
        qamc.circuit(problem, circuit_number=3, **options)
    with pytest.raises(qamc.InputError, match="--circuit-number has no effect"):
        qamc.circuit(problem, circuit_number=1)


def test_the_exported_probes_of_a_run_add_up_to_its_counted_toffolis():
    options = {"qubits": 2, "method": "qpe", "window": "kaiser", "fault_tolerant": True, "seed": 3}
    run = qamc.resources(**options, paths_per_second=1e6).fault_tolerant.costs[-1]
    made = [qamc.circuit(**options, circuit_number=n + 1) for n in range(run.shots)]
    assert len({each.k for each in made}) > 1
    assert sum(each.to_dict()["toffolis"] for each in made) == run.toffolis
    assert qamc.circuit(**options).k == max(each.k for each in made)
