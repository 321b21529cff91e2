import json
import math
import sys

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Statevector

import qamc
import qamc_compile
from qamc.pipeline import design
from qamc_compile import TARGETS, Loader, Reflection, compile_circuit, get_target, targets
from tests.support import (
    FORWARD,
    GRID,
    amplified,
    cirq_probabilities,
    covers,
    random_problem,
    unrolled,
)


def per_step(**options):
    one, eleven = qamc.resources(k=[1, 11], **options).rows
    return (eleven.two_qubit_gates - one.two_qubit_gates) / 10


def assert_same_probability(result):
    """Of the good outcome: the others depend on which unitary completes the loader."""
    found, expected = (cirq_probabilities(c)[0] for c in (result.compiled, result.logical))
    assert found == pytest.approx(expected, abs=1e-9)


def compiled(*gates, ancillas=0):
    qubits = cirq.LineQubit.range(gates[0].num_qubits())
    circuit = cirq.Circuit([gate.on(*qubits) for gate in gates], cirq.measure(*qubits, key="m"))
    return compile_circuit(circuit, get_target("all-to-all"), ancillas)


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


@pytest.mark.parametrize("kind", ["dense", "sparse", "smooth", "repeated", "rank 2", "rank 3"])
@given(n=st.integers(1, 7), seed=st.integers(0, 999))
def test_a_compiled_loader_prepares_its_state(kind, n, seed):
    rng = np.random.default_rng(seed)
    state = {
        "sparse": (rng.random(2**n) < 0.2) + np.eye(2**n)[seed % 2**n],
        "smooth": np.exp(-(np.linspace(-3, 3 + seed / 99, 2**n) ** 2)),
        "repeated": rng.choice([-1.0, 1.0], 2**n),
    }.get(kind, rng.normal(size=2**n))
    state = (
        qamc_compile.low_rank(state, int(kind[-1]))
        if "rank" in kind
        else state / np.linalg.norm(state)
    )
    result = compiled(Loader(tuple(state)))
    found = cirq.Circuit(unrolled(result.circuit())[0]).final_state_vector(
        qubit_order=result.qubits, dtype=np.complex128
    )
    cirq.testing.assert_allclose_up_to_global_phase(found, state, atol=1e-12)
    assert result.counts().two_qubit_gates <= 2**n - n - 1


@pytest.mark.parametrize("ancillas", [1, 2, 4])
@pytest.mark.parametrize("n", range(4, 12))
def test_a_reflection_with_ancillas_is_right_linear_and_leaves_them_clean(n, ancillas):
    result = compiled(Reflection((0, 1, 1) + (0,) * (n - 3)), ancillas=ancillas)
    assert result.counts().two_qubit_gates == 6 * n - 12
    state, clean = (
        cirq.testing.random_superposition(2**n, random_state=n),
        np.eye(2 ** len(result.ancillas))[0],
    )
    found = cirq.Circuit(unrolled(result.circuit())[0]).final_state_vector(
        initial_state=np.kron(state, clean), qubit_order=result.qubits, dtype=np.complex128
    )
    state[3 << n - 3] *= -1
    cirq.testing.assert_allclose_up_to_global_phase(found, np.kron(state, clean), atol=1e-12)


def test_more_ancillas_lower_a_reflections_depth():
    one, many = (compiled(Reflection((0,) * 10), ancillas=a).depth() for a in (1, 7))
    assert many < 0.7 * one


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


@pytest.mark.parametrize("device", TARGETS)
def test_ancillas_come_back_clean_after_routing(device):
    logical = qamc.circuit(random_problem(16), k=2, encoding="square-root").logical
    result = compile_circuit(logical, get_target(device), ancillas=2)
    assert len(result.ancillas) == 2
    assert cirq_probabilities(result.circuit(), result.ancillas)[0] == pytest.approx(1, abs=1e-9)


def test_every_row_counts_the_unrolled_circuit():
    options = {"qubits": 3, "device": "line", "ancillas": 1}
    for row in qamc.resources(k=[0, 1, 2, 5, 16], **options).rows:
        gates, _ = unrolled(qamc.circuit(k=row.k, shift_value=row.k / 40, **options).compiled)
        pairs = [op for op in gates if len(op.qubits) == 2]
        assert (row.depth, row.two_qubit_depth) == (
            len(cirq.Circuit(gates)),
            len(cirq.Circuit(pairs)),
        )
        assert row.gates_by_kind == {"CZ": len(pairs), "PhasedXZ": len(gates) - len(pairs)}
        assert sum(row.gates_by_block.values()) == row.gates == len(gates)
        assert sum(row.two_qubit_gates_by_block.values()) == row.two_qubit_gates


def test_depth_at_a_trillion_steps_continues_the_line():
    a, b, far = qamc.resources(k=[10, 11, 10**12]).rows
    assert far.depth == a.depth + (10**12 - 10) * (b.depth - a.depth)


def test_the_t_count_follows_its_model():
    q = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(
        cirq.T(q[0]),
        cirq.H(q[0]),
        cirq.CZ(*q),
        cirq.ry(0.1)(q[1]),
        cirq.rz(0.2)(q[0]),
        cirq.measure(*q),
    )
    assert compile_circuit(circuit, get_target("all-to-all")).t_count() == 1 + 2 * math.ceil(
        3 * math.log2(2 / 1e-3)
    )


def test_willow_is_given_good_qubits_a_duration_and_a_fidelity():
    target = get_target("willow")
    circuit = qamc.circuit(qubits=3, k=2, device="willow").compiled
    errors = target.calibration.pair_errors
    used = [errors[frozenset(op.qubits)] for op in unrolled(circuit)[0] if len(op.qubits) == 2]
    assert np.mean(used) < np.median(list(errors.values()))
    (row,) = qamc.resources(qubits=3, k=2, device="willow").rows
    moments = qamc_compile.unroll(circuit)[:-1]
    lasts = sum(42 if any(len(op.qubits) == 2 for op in moment) else 25 for moment in moments)
    assert row.duration_us == pytest.approx((lasts + 600) / 1000)
    assert 0.3 * np.prod(1 - np.array(used)) < row.fidelity < np.prod(1 - np.array(used))


class Ring(cirq.Device):
    """Five qubits, whose two-qubit gate goes one way round."""

    def __init__(self, entangler, *one_qubit_types):
        self.entangler, self.types = entangler, (*one_qubit_types, cirq.MeasurementGate)
        self.qubits = cirq.NamedQubit.range(5, prefix="r")
        self.pairs = [(q, self.qubits[i - 1]) for i, q in enumerate(self.qubits)]

    @property
    def metadata(self):
        return cirq.DeviceMetadata(self.qubits, nx.Graph(self.pairs))

    def validate_operation(self, op):
        if not isinstance(op.gate, self.types) and (
            op.gate != self.entangler or op.qubits not in self.pairs
        ):
            raise ValueError(op)


@pytest.mark.parametrize(
    "device",
    [
        Ring(cirq.CNOT, cirq.ZPowGate, cirq.YPowGate),
        Ring(cirq.SQRT_ISWAP, cirq.PhasedXZGate),
        Ring(cirq.XX**0.5, cirq.ZPowGate, cirq.XPowGate),
        Ring(cirq.CZ, cirq.ZPowGate, cirq.PhasedXPowGate),
    ],
)
def test_a_users_device_gets_its_own_gates(device):
    result = qamc.circuit(random_problem(8), k=2, device=device, ancillas=1)
    device.validate_circuit(qamc_compile.unroll(result.compiled))
    gates, _ = unrolled(result.compiled)
    assert (result.gates, result.depth) == (len(gates), len(cirq.Circuit(gates)))
    assert_same_probability(result)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"device": Ring(cirq.CZ, cirq.PhasedXZGate)},
            "needs 6 connected qubits and the device has 5",
        ),
        ({"device": Ring(cirq.SWAP, cirq.PhasedXZGate)}, "must accept one of cirq.CZ"),
        ({"device": Ring(cirq.CZ, cirq.HPowGate)}, "must accept PhasedXZ"),
        ({"device": cirq.UNCONSTRAINED_DEVICE}, "no metadata"),
        ({"device": "sycamore", "form": "registers", "steps": 12}, "use fewer qubits"),
        ({"max_depth": 20}, "below the depth of the circuit at k = 0"),
    ],
)
def test_what_cannot_be_compiled_says_what_to_do(options, words):
    with pytest.raises(qamc.InputError, match=words):
        qamc.resources(**options)


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    targets._registered.cache_clear()
    monkeypatch.setitem(sys.modules, "cirq_google", None)
    with pytest.raises(qamc.InputError, match="pip install cirq-google"):
        qamc.resources(device="willow")


@pytest.mark.parametrize("device", ["all-to-all", "line", "sycamore"])
@pytest.mark.parametrize("format", ["qasm2", "qasm3"])
@pytest.mark.parametrize("encoding", ["direct", "square-root"])
def test_qiskit_reads_the_export_alike(cli_json, tmp_path, device, format, encoding):
    path = tmp_path / "circuit.qasm"
    summary = cli_json(
        f"export --k 2 --qubits 3 --ancillas 1 --device {device} "
        f"--format {format} --encoding {encoding} --output",
        path,
    )
    loaded = (qasm2 if format == "qasm2" else qasm3).loads(path.read_text())
    assert [register.name for register in loaded.cregs] == ["m"]
    measured = [loaded.find_bit(i.qubits[0]).index for i in loaded.data if i.name == "measure"]
    loaded.remove_final_measurements()
    assert Statevector(loaded).probabilities(measured)[0] == pytest.approx(
        summary["probability"], abs=1e-9
    )
    assert (loaded.num_nonlocal_gates(), loaded.depth()) == (
        summary["two_qubit_gates"],
        summary["depth"],
    )


def test_cirq_reads_the_json_export_alike(cli_json, tmp_path):
    path = tmp_path / "circuit.json"
    summary = cli_json(
        "export --k 3 --payoff digital-call --qubits 2 --encoding square-root "
        "--device willow --output",
        path,
    )
    loaded = cirq.read_json(path)
    get_target("willow").device.validate_circuit(loaded)
    expected = amplified(math.sqrt(0.5 * math.erfc(0.23 / math.sqrt(2))), 3)
    assert cirq_probabilities(loaded)[0] == pytest.approx(expected) == summary["probability"]


def test_max_depth_picks_the_largest_k_that_fits():
    result = qamc.price(max_depth=9000, seed=1, **FORWARD)
    fits, next_up = qamc.resources(k=[result.k_cap, result.k_cap + 1], **FORWARD).rows
    assert max(r.depth for r in result.rounds) == fits.depth <= 9000 < next_up.depth
    assert result.shots > 5 * result.uncapped_shots
    assert covers(result)


def test_all_rounds_share_one_compiled_structure():
    design._compile.cache_clear()
    result = qamc.price(qubits=3, device="line", method="bayesian", seed=1)
    assert len({r.shift for r in result.rounds}) > 10
    assert design._compile.cache_info().misses == 1


def test_a_low_rank_loader_is_smaller_and_its_error_widens_the_interval():
    result = qamc.price(loader_rank=2, epsilon=1e-5, seed=1, **FORWARD)
    assert 1e-5 < abs(result.price - result.grid_price) < result.errors.loader
    assert np.ptp(result.interval) / 2 == pytest.approx(
        result.errors.loader + result.errors.sampling
    )
    assert per_step(loader_rank=2, **GRID) < per_step(**GRID) - 30


def test_resources_come_as_json_csv_and_a_plot(cli_json, tmp_path):
    csv, plot = tmp_path / "costs.csv", tmp_path / "costs.png"
    found = cli_json(
        "resources --qubits 2 --device line all-to-all --max-k 5 --csv", csv, "--plot", plot
    )
    assert [(row["device"], row["k"]) for row in found["rows"]] == [
        (d, k) for d in ("line", "all-to-all") for k in (0, 1, 2, 4, 5)
    ]
    header, *lines = (line.split(",") for line in csv.read_text().splitlines())
    assert [json.loads(line[header.index("gates_by_kind.CZ")]) for line in lines] == [
        r["two_qubit_gates"] for r in found["rows"]
    ]
    assert plot.read_bytes().startswith(b"\x89PNG")
    bound, typical, uncapped = found["totals"][:3]
    assert bound["shots"] >= typical["shots"] > uncapped["shots"]
    assert bound["two_qubit_gates"] >= typical["two_qubit_gates"]


def test_a_rotation_with_an_open_angle_costs_t_gates_on_every_repetition():
    q, shift = cirq.LineQubit.range(3), sympy.Symbol("shift")
    rotation = qamc_compile.PayoffRotation((0.1, 0.2, 0.4, 0.3), shift=shift).on(*q)
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(rotation), repetitions=5)
    compiled = compile_circuit(cirq.Circuit(loop, cirq.measure(*q)), get_target("all-to-all"))
    assert compiled.t_count() == 20 * math.ceil(3 * math.log2(20 / 1e-3))
