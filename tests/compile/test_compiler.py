import cirq
import pytest

import qamc
from qamc_compile import TARGETS, get_target
from tests.shared import GRID
from tests.support import random_problem, unrolled
from tests.support.compiling import Ring, assert_same_probability, per_step


@pytest.mark.parametrize(
    ("encoding", "device", "ancillas", "most"),
    [
        ("square-root", "all-to-all", 0, 146),
        ("square-root", "all-to-all", 1, 105),
        ("square-root", "line", 1, 215),
        ("direct", "all-to-all", 0, 280),
    ],
)
def test_a_step_on_the_papers_call_is_small(encoding, device, ancillas, most):
    assert per_step(encoding=encoding, device=device, ancillas=ancillas, **GRID) <= most


@pytest.mark.parametrize("device", TARGETS)
@pytest.mark.parametrize(
    "options",
    [
        {"shift_value": 0.2, "ancillas": 1},
        {"shift": "hadamard", "shift_value": -0.3, "ancillas": 2},
        {"encoding": "square-root"},
        {"method": "bayesian", "shift_value": 0.1, "ancillas": 1},
    ],
    ids=str,
)
def test_the_compiled_circuit_is_valid_equal_and_counted_truly(device, options):
    result = qamc.circuit(random_problem(7, len(str(options))), k=3, device=device, **options)
    assert_same_probability(result)
    gates, _ = unrolled(result.compiled)
    pairs = [op.qubits for op in gates if len(op.qubits) == 2]
    assert (result.gates, result.two_qubit_gates, result.depth) == (
        len(gates),
        len(pairs),
        len(cirq.Circuit(gates)),
    )
    if device != "all-to-all":
        assert all(a.is_adjacent(b) for a, b in pairs)
    if real := get_target(device).device:
        real.validate_circuit(result.compiled)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"device": Ring(cirq.CZ, cirq.PhasedXZGate)},
            "needs 6 connected qubits and the device has 5",
        ),
        ({"device": Ring(cirq.SWAP, cirq.PhasedXZGate)}, "must accept one of cirq.CZ"),
        ({"device": Ring(cirq.CZ, cirq.HPowGate)}, "cannot make every rotation"),
        ({"device": cirq.UNCONSTRAINED_DEVICE}, "no metadata"),
        ({"device": "sycamore", "form": "registers", "steps": 12}, "use fewer qubits"),
        ({"max_depth": 20}, "below the depth of the circuit at k = 0"),
    ],
)
def test_what_cannot_be_compiled_says_what_to_do(options, words):
    with pytest.raises(qamc.InputError, match=words):
        qamc.resources(**options)
