"""`--fault-tolerant`: the circuit that is counted prices its contract, within its stated errors."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import cirq
import numpy as np
import pytest
import qiskit.qasm2

import qamc
from benchmarks import trades
from qamc.circuits.arithmetic import blocks
from qamc.circuits.loading import load
from qamc.contracts import AsianCall, Autocallable, BarrierCall, Cliquet, LookbackCall, Tarf
from qamc.finance.walks import Walk
from qamc.models import CEV, Basket, BlackScholes, Heston
from qamc.pipeline import surface_code
from qamc.pipeline.logical import LogicalCost
from qamc.pipeline.rotations import round_rotations
from qamc_backends import get_backend
from qamc_backends.wide.flow import Preparation
from qamc_compile import Loader, Lookup
from tests.support import (
    FORWARD,
    ROOT,
    amplified,
    assert_right,
    covers,
    half_width,
    random_problem,
    sparse_state,
)

MARKET = BlackScholes(100, 0.03, 0.2)
WALKS = [
    (MARKET, BarrierCall(dates=9, strike=100, barrier=120)),
    (MARKET, AsianCall(dates=7, strike=100)),
    (MARKET, LookbackCall(dates=6)),
    (MARKET, Cliquet(dates=5, floor=0, cap=0.08)),
    (MARKET, Tarf(dates=8, strike=100, target=20, barrier=130, loss_level=90, gearing=2)),
    (CEV(100, 0.03, 2, 0.5), AsianCall(dates=6, strike=100)),
    (Heston(100, 0.03, 0.04, 1, 0.04, 0.9, -0.5), AsianCall(dates=12, strike=100)),
    (
        Basket([1, 1, 1], 0.01, [0.2, 0.3, 0.4], 0.5, combine="worst"),
        Autocallable(dates=8, call_dates=2, call_level=1.1, barrier=0.7, coupon=0.02),
    ),
]


def report(problem=None, **options):
    return qamc.resources(problem, fault_tolerant=True, **options).fault_tolerant


def by_kind(found):
    return {cost.kind: cost for cost in found.costs}


@pytest.mark.parametrize("qubits", [3, 5])
@pytest.mark.parametrize(("model", "contract"), WALKS, ids=lambda part: type(part).__name__)
def test_erasing_keeps_every_paths_result_on_fewer_qubits(model, contract, qubits):
    program, _ = Walk.of(model, contract, sparse=True).program(qubits)
    results = []
    for made in (plain := blocks(program), erased := blocks(program, erase=True)):
        rng, bits = np.random.default_rng(0), np.zeros((made.width, 200), np.int64)
        for op in made.operations:
            wires, gate = [qubit.x for qubit in op.qubits], op.gate
            if isinstance(gate, Loader):
                bits[wires] = rng.integers(2, size=(len(wires), 200))
                continue
            *registers, scratch = np.split(wires, np.cumsum(gate.registers))
            values = [2 ** np.arange(len(r))[::-1] @ bits[r] for r in registers]
            after = gate.act(*values)
            assert not bits[scratch].any()
            assert not isinstance(gate, Lookup) or not (after if gate.inverted else values[1]).any()
            bits[registers[-1]] = after >> np.arange(len(registers[-1]))[::-1, None] & 1
        results.append(bits[[qubit.x for qubit in made.index]])
    np.testing.assert_array_equal(*results)
    assert erased.width < plain.width
    flows = [Preparation(made.operations).flow(made.index) for made in (plain, erased)]
    assert len(flows[0].steps) == len(flows[1].steps)


def test_a_backend_takes_a_gate_for_an_undoing_only_if_its_inputs_are_unchanged():
    a, b, flag = cirq.LineQubit.range(3)
    copy = Lookup((0, 1), 1).on(a, b)
    for between, chance in (([], 1.0), ([cirq.X(a)], 0.0)):
        oracle = [cirq.ry(1)(a), copy, *between, copy**-1, cirq.CNOT(b, flag)]
        circuit = cirq.Circuit.from_moments(*oracle, cirq.measure(flag))
        assert get_backend("marginal").probabilities(circuit)[0] == pytest.approx(chance)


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


def test_rounding_is_a_bias_that_does_not_grow_with_k():
    options = {"qubits": 4, "epsilon": 0.02, "method": "bayesian", "fault_tolerant": True}
    start = qamc.circuit(k=0, **options).probability
    assert start != pytest.approx(qamc.circuit(k=0, qubits=4, method="bayesian").probability, 1e-6)
    assert qamc.circuit(k=500, **options).probability == pytest.approx(amplified(start**0.5, 500))


@pytest.mark.parametrize("epsilon", [1.0, 0.03, 1e-5])
def test_the_bound_on_rounding_holds_and_is_not_idle(epsilon):
    used = []
    for problem in (random_problem(2 ** (1 + seed % 4), seed) for seed in range(30)):
        span = problem.discount_factor * np.ptp(problem.payoffs)
        loading, bits, error = round_rotations(problem, load(problem), span, epsilon)
        probabilities = np.square(loading.operations[0].gate.amplitudes)
        moved = problem.discount_factor * probabilities @ problem.payoffs - problem.grid_price
        assert 0.005 * epsilon < error <= 0.05 * epsilon
        used.append(abs(moved) / (error - 4 * span * np.pi / 2**bits))
    assert 0.7 < max(used) <= 1


def test_precision_follows_epsilon():
    coarse, fine = (report(qubits=3, method="bayesian", epsilon=e) for e in (1e-2, 1e-2 / 2**10))
    assert fine.angle_bits - coarse.angle_bits in (9, 10, 11)
    assert fine.step_t_count > coarse.step_t_count
    for found, epsilon in ((coarse, 1e-2), (fine, 1e-2 / 2**10)):
        assert found.errors.rotations > 0
        assert found.errors.sampling + found.errors.rotations == pytest.approx(epsilon)


def test_the_native_t_count_follows_the_price_and_not_its_units():
    def t_count(spot, epsilon):
        return qamc.resources(spot=spot, strike=spot, epsilon=epsilon, k=3).rows[0].t_count

    assert t_count(1, 1e-3) == t_count(100, 0.1) < t_count(100, 1e-3)


def test_the_report_adds_up_and_matches_the_export():
    options = {**FORWARD, "qubits": 3, "epsilon": 0.05, "fault_tolerant": True}
    result = qamc.resources(**options)
    found, costs = result.fault_tolerant, by_kind(result.fault_tolerant)
    for cost in costs.values():
        assert cost.t_count == sum(cost.t_count_by_block.values())
        assert cost.t_depth <= sum(cost.t_depth_by_block.values()) <= cost.t_count
    for total in result.totals:
        cost = costs[total.kind]
        assert (cost.shots, cost.grover_calls) == (total.shots, total.grover_calls)
        steps, shots = cost.grover_calls * found.step_t_count, cost.shots * costs["oracle"].t_count
        assert cost.t_count == steps + shots
    assert (found.t_count, found.t_depth) == (costs["typical"].t_count, costs["typical"].t_depth)
    assert result.rows[1].t_count - result.rows[0].t_count == found.step_t_count
    assert sum(found.qubits_by_block.values()) == found.logical_qubits
    deepest = costs["deepest"]
    theirs = qiskit.qasm2.loads(qamc.circuit(k=deepest.grover_calls, **options).to_text("qasm2"))
    ops = theirs.count_ops()
    assert theirs.num_qubits == found.logical_qubits
    assert ops["t"] + ops["tdg"] + ops["rz"] * found.t_per_rotation == deepest.t_count


def test_a_logical_failure_comes_out_of_the_confidence():
    def shots(**options):
        return qamc.resources(method="monte-carlo", epsilon=0.01, **options).totals[0].shots

    found = report(method="monte-carlo", epsilon=0.01)
    assert found.logical_failure == pytest.approx(0.005)
    plain = qamc.resources(method="monte-carlo", epsilon=found.errors.sampling, confidence=0.955)
    assert shots(fault_tolerant=True) == plain.totals[0].shots > shots()


@pytest.mark.parametrize(
    "options",
    [
        {"method": "qpe", "epsilon": 0.02},
        {"method": "miqae", "payoff": "forward", "sign": "split"},
        {"max_k": 3, "loader_rank": 1, "grid": (0.01, 5)},
        {"form": "registers", "model": "cev", "epsilon": 0.05},
        {"portfolio": ROOT / "examples" / "portfolio.csv", "epsilon": 0.05},
        {"distribution": ROOT / "examples" / "distribution.csv", "device": "line"},
        {"payoff": "asian-call", "greek": "delta", "dates": 3, "epsilon": 0.03},
    ],
)
def test_any_problem_has_a_cost(options):
    found = report(**options)
    assert found.t_count > found.t_depth > 0 < found.step_t_count < found.t_count
    assert found.physical_qubits > 100 * found.logical_qubits
    assert found.monte_carlo.tie_hz == found.t_depth / found.monte_carlo.seconds


def test_a_price_that_needs_no_circuit_costs_nothing():
    result = qamc.resources(fault_tolerant=True, epsilon=100)
    assert (result.fault_tolerant.t_count, result.fault_tolerant.seconds) == (0, None)
    assert "no circuit is needed" in result.warnings[0]


def test_the_rounded_circuit_prices_its_contract():
    options, epsilon, price = trades.KNOWN["Up-and-out at 126, 12 dates"]
    result = qamc.price(fault_tolerant=True, epsilon=epsilon, seed=1, **options)
    assert_right(result, price, epsilon, rounding=5e-5)
    assert 0 < result.errors.rotations <= 0.05 * epsilon


def test_books_and_tails_keep_their_intervals_with_rounded_angles():
    book = qamc.price_book(ROOT / "examples" / "book.csv", fault_tolerant=True, epsilon=0.5, seed=1)
    assert covers(book)
    assert half_width(book) == pytest.approx(book.errors.sampling + book.errors.rotations)
    risk = qamc.risk(payoff="forward", fault_tolerant=True, epsilon=0.02, seed=1)
    assert risk.cvar_interval[0] <= risk.grid_cvar <= risk.cvar_interval[1]


def test_the_autocallable_meets_its_targets():
    options, price = trades.AUTOCALLABLE, -0.14521
    found = report(**options, epsilon=2e-3, confidence=0.68, method="bayesian")
    errors, oracle = found.errors, by_kind(found)["oracle"]
    assert found.step_t_count <= 1e5 and found.t_count <= 1.2e8 and found.t_depth <= 1.5e7
    assert found.logical_qubits <= 700
    assert oracle.toffolis - oracle.toffolis_by_block["loader"] <= 5000
    assert abs(found.grid_price - errors.grid - errors.clipping - price) <= errors.reference
    assert sum(abs(share) for share in vars(errors).values()) == pytest.approx(2e-3)
    # The payoff's deviation is 0.21, and 68% is one standard error.
    assert found.monte_carlo.paths == pytest.approx((0.209 / 2e-3) ** 2, rel=0.05)
    assert 200 < found.quasi_monte_carlo.paths < found.monte_carlo.paths / 3


COST = LogicalCost("typical", 10, 100, 10**7, 0, 10**7, 4 * 10**7, 10**7, {}, {}, {}, {})


def test_the_surface_code_follows_its_published_formulas():
    machine = surface_code.physical(surface_code.SurfaceCode(1e-3, 2e-6), 600, COST, 0.01)
    # Beverland et al. (2022): 2Q + √(8Q) + 1 tiles, and three time steps for each Toffoli.
    tiles, steps, d = 1271, 4e7, machine.code_distance
    assert machine.seconds == pytest.approx(steps * d * 2e-6, rel=1e-3)
    assert tiles * (2 * d * d - 1) < machine.qubits < 2 * tiles * (2 * d * d - 1)
    assert tiles * steps * 0.03 * 0.1 ** ((d + 1) / 2) <= machine.failure <= 0.01
    assert tiles * steps * 0.03 * 0.1 ** ((d - 3) / 2) > 0.01


def test_a_long_estimate_does_not_overflow_the_clock():
    cost = replace(COST, toffolis=10**15, measurements=10**15, t_count=4 * 10**15)
    machine = surface_code.physical(surface_code.SurfaceCode(1e-4, 1e-6), 600, cost, 0.01)
    assert machine.seconds == pytest.approx(4e15 * machine.code_distance * 1e-6, rel=1e-3)
    assert machine.failure <= 0.01


def test_telemetry_is_off_before_qdk_is_imported(tmp_path):
    """A stand-in for qdk notes what it finds, so that a fault here could send nothing."""
    (tmp_path / "qdk.py").write_text(
        "import os, sys\nprint(os.environ['QDK_PYTHON_TELEMETRY'], file=sys.stderr)\n"
        "raise ImportError"
    )
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "QDK_PYTHON_TELEMETRY": "1"}
    command = [sys.executable, "-m", "qamc", "resources", "--fault-tolerant", "--json"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stderr.split("\n")[0] == "none"
    assert "pip install qdk" in done.stderr
    found = json.loads(done.stdout)["fault_tolerant"]
    assert (found["physical_qubits"], found["seconds"]) == (None, None)
    assert found["t_count"] > 0


def test_the_real_qdk_has_its_telemetry_off():
    report(qubits=1, epsilon=0.1)
    telemetry = sys.modules["qdk.telemetry"]
    assert not telemetry.TELEMETRY_ENABLED and not hasattr(telemetry, "telemetry_thread")


def test_the_command(cli, cli_json, tmp_path):
    line = "resources --qubits 2 --epsilon 0.01 --method bayesian"
    assert "fault_tolerant" not in cli_json(line)
    status, out, _ = cli(f"{line} --fault-tolerant --plot", tmp_path / "cost.svg")
    assert status == 0 and "ties at" in out and "physical qubits for" in out
    assert "quasi-Monte Carlo" in (tmp_path / "cost.svg").read_text()
    usual, better = (
        cli_json(f"{line} --fault-tolerant {more}")["fault_tolerant"]
        for more in ("", "--physical-error-rate 1e-4 --cycle-time 1e-7")
    )
    assert better["physical_qubits"] < usual["physical_qubits"] / 2
    assert better["seconds"] < usual["seconds"] / 10
    for flags, message in {
        "--cycle-time 1e-6": "it is for --fault-tolerant",
        "--fault-tolerant --cycle-time 400": "in seconds",
        "--fault-tolerant --physical-error-rate 0.005": "2e-3",
    }.items():
        status, _, err = cli(f"{line} {flags}")
        assert status == 2 and message in err


def test_a_study_has_columns_for_the_cost(tmp_path):
    base, out = {"qubits": 2, "epsilon": 0.01, "method": "bayesian", "seed": 0}, tmp_path / "a.csv"
    spec = {"command": "resources", "base": base, "sweep": {"fault_tolerant": [False, True]}}
    frame, found = qamc.studies.run(spec, out).sort_values("total_t_count"), report(**base)
    assert frame["total_t_count"].isna().tolist() == [False, True]
    first = frame.iloc[0]
    assert (first["total_t_count"], first["physical_seconds"]) == (found.t_count, found.seconds)
    qamc.studies.run({"command": "resources", "base": base}, older := tmp_path / "b.csv")
    before = older.read_bytes()
    with pytest.raises(qamc.InputError, match="another --out"):
        qamc.studies.run(spec, older)
    assert older.read_bytes() == before
