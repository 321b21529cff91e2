"""Fault-tolerant costs beside the published ones, and our blocks beside Qualtran's."""

import json
import os
import time
import warnings
from collections import Counter
from functools import partial

import cirq
import numpy as np

import qamc
from benchmarks.harness import floor, in_parallel, in_turn, publish, show, table
from benchmarks.probes import OPTIONS
from qamc.commands.problems import sized
from qamc.commands.resources import _Asked
from qamc.pipeline.checking import check_counted
from qamc_backends import get_backend
from qamc_compile import Add, Compare, Lookup, compile_fault_tolerant
from tests.shared import pricers, trades

METHOD = "qpe --window kaiser"
HESTON = {"spot": 100, "strike": 90, "rate": 0.03, "variance": 0.1, "reversion": 2}
HESTON |= {"long_run_variance": 0.12, "vol_of_vol": 0.3, "correlation": -0.1, "dates": 256}
CASES = {
    "Autocallable": trades.AUTOCALLABLE | {"epsilon": 2e-3, "confidence": 0.68},
    "TARF": trades.TARF | {"epsilon": 0.5, "confidence": 0.68},
    "Heston Asian": HESTON
    | {"model": "heston", "payoff": "asian-call", "epsilon": 0.25, "confidence": 0.9},
}
FINER = {"qubits": 5, "correlation": [0.3, 0.5, 0.7]}
KAISER = {"fault_tolerant": True, **OPTIONS[METHOD]}
FINEST_SAMPLED = 2e-4
PUBLISHED_STEPS = 5_735
SEEDS = 40


def short(number: float) -> str:
    return (
        f"{number:,.0f}" if number < 1e5 else f"{number:.1e}".replace("e+0", "e").replace("+", "")
    )


def stated_error(report) -> float:
    """All that stands between the circuit's mean payoff and the model's price."""
    return sum(abs(share or 0) for share in vars(report.errors).values()) - report.errors.sampling


def mean_payoff(options: dict) -> tuple[float, float]:
    """Of the oracle's counted gates on sampled seeds, with its rounded angles; and its error."""
    backend, plan = get_backend("sampled"), _plan(options)
    part, oracle = plan.costliest.part, plan.costliest.logical(0)
    list(check_counted(plan.costliest))
    if options["epsilon"] == FINEST_SAMPLED:
        # The usual limit would leave an error bar as wide as ε.
        backend._work *= 16
    bar = part.scale * backend.own_error(oracle, options["epsilon"] / 10 / part.scale, 0.05)
    return part.offset + part.scale * backend.probabilities(oracle)[0], bar


def _plan(options: dict):
    asked = _Asked.of(None, options | KAISER)
    return asked.costing(sized(asked.subject, asked.setup.precision, asked.setup.usage)).plan


def _costed(name: str) -> dict:
    options = CASES[name] | {"fault_tolerant": True}
    start = time.perf_counter()
    result = qamc.resources(**options | KAISER)
    seconds = time.perf_counter() - start
    mrqae = qamc.resources(k=1, **options).fault_tolerant
    bayesian = qamc.resources(method="bayesian", k=1, **options).fault_tolerant
    plan = _plan(options)
    assert len(plan.described(0).tolerant().qubits) == result.fault_tolerant.logical_qubits
    steps = [
        sum(k * shots for _, k, shots in plan.dry_run(seed=seed, runs=1)) for seed in range(SEEDS)
    ]
    found = {"result": result, "mrqae": mrqae, "bayesian": bayesian, "mean": mean_payoff(options)}
    return found | {"steps": steps, "took": seconds}


def costs() -> None:
    found = dict(zip(CASES, in_parallel(_costed, [(name,) for name in CASES]), strict=True))
    reports = {name: each["result"].fault_tolerant for name, each in found.items()}
    _published(*reports.values())
    _gains(found)
    _checks(found)


def _published(auto, tarf, heston) -> None:
    (oracle,) = (cost for cost in auto.costs if cost.kind == "oracle")
    arithmetic = oracle.toffolis - oracle.toffolis_by_block["loader"]
    step, steps = auto.costs[0], auto.costs[-1].grover_calls
    floor(step.t_depth <= 5000 and auto.t_count <= 1.2e7, "the autocallable's depth and T gates")
    floor(heston.t_count <= 1e8, "the Heston Asian's T gates")
    finer = qamc.resources(**CASES["Autocallable"] | FINER | KAISER).fault_tolerant
    rows = [
        ("Autocallable: T gates in a Grover step", 4.2e5, step.t_count),
        ("Autocallable: T depth of a Grover step", 7850, step.t_depth),
        (f"Autocallable: T gates, both with our {steps} steps", 4.2e5 * steps, auto.t_count),
        ("Autocallable: logical qubits", 4700, auto.logical_qubits),
        ("Autocallable: Toffolis in an oracle, without loading", 7551, arithmetic),
        ("TARF: logical qubits", 11500, tarf.logical_qubits),
        ("With finer draws and three correlations: T gates in a step", 4.2e5, finer.step_t_count),
        ("The same: T depth of a step", 7850, finer.costs[0].t_depth),
        ("The same: logical qubits", 4700, finer.logical_qubits),
    ]
    lines = [
        [what, short(theirs), short(ours), f"{theirs / ours:.1f}×"] for what, theirs, ours in rows
    ]
    publish("published", table(["", "Published", "qamc", "Less by"], lines))


def _gains(found: dict) -> None:
    rows = []
    for name, each in found.items():
        report = each["result"].fault_tolerant
        (bound,) = (cost for cost in each["mrqae"].costs if cost.kind == "bound")
        step, typical = report.step_t_count, report.costs[-1]
        low, high = np.quantile(each["steps"], [0.1, 0.9])
        spread = f"{typical.grover_calls:,} ({low:,.0f} to {high:,.0f})"
        rows.append([name, f"`{METHOD}`, typical", short(step), spread, short(typical.t_count)])
        most, other = each["result"].totals[0].grover_calls, each["bayesian"]
        rows.append(["", "the same, its bound", *map(short, (step, most, step * most))])
        counts = other.step_t_count, other.costs[-1].grover_calls, other.t_count
        rows.append(["", "`bayesian`, typical", *map(short, counts)])
        if name == "Autocallable":
            steps = PUBLISHED_STEPS
            rows.append(
                [
                    "",
                    "the published count of steps",
                    short(step),
                    f"{steps:,}",
                    short(step * steps),
                ]
            )
        direct = each["mrqae"].step_t_count
        rows.append(
            ["", "`mrqae`, its bound", *map(short, (direct, bound.grover_calls, bound.t_count))]
        )
    publish("gains", table(["Contract", "Estimator", "T gates a step", "Steps", "T gates"], rows))


def _checks(found: dict) -> None:
    price, error = pricers.heston_asian_call(**HESTON)
    known = dict(zip(CASES, [(-0.14521, 6e-5), (-50.706, 0.017), (price, 2 * error)], strict=True))
    rows = []
    for name, each in found.items():
        stated, (mean, bar) = stated_error(each["result"].fault_tolerant), each["mean"]
        digits = 5 if name == "Autocallable" else 3
        shown = [
            f"{value:.{digits}f} ± {within:.{digits}f}"
            for value, within in (known[name], (mean, bar))
        ]
        floor(abs(mean - known[name][0]) <= stated, f"{name}'s mean payoff")
        rows.append([name, *shown, f"{stated:.{digits}f}", f"{each['took']:.0f}"])
    header = ["Contract", "The model's price", "The circuit's mean payoff"]
    publish("counted-circuits", table([*header, "Stated error", "Seconds to cost"], rows))


def _ours(*gates: cirq.Gate) -> int:
    """The last gate's Toffolis."""
    qubits, counts = cirq.LineQubit.range(gates[0].num_qubits()), [0]
    for end in range(1, len(gates) + 1):
        steps = [gate.on(*qubits) for gate in gates[:end]]
        compiled = compile_fault_tolerant(cirq.Circuit(steps, cirq.measure(qubits[0])), 4)
        counts.append(compiled.counts().toffolis)
    return counts[-1] - counts[-2]


def against_qualtran() -> None:
    # Qualtran imports Microsoft's Q# package, which would report its use.
    os.environ["QDK_PYTHON_TELEMETRY"] = os.environ["QSHARP_PYTHON_TELEMETRY"] = "none"
    from qualtran import QUInt
    from qualtran.bloqs import arithmetic
    from qualtran.bloqs.data_loading import qroam_clean, qrom
    from qualtran.resource_counting import QECGatesCost, get_cost_value

    def theirs(bloq) -> int:
        return get_cost_value(bloq, QECGatesCost()).total_t_count(ts_per_cswap=4) // 4

    rows = []
    for n in (8, 16, 32):
        threshold = 2**n // 3
        rows.append([f"Add, {n} bits", _ours(Add(n, n)), theirs(arithmetic.Add(QUInt(n))), ""])
        compare = arithmetic.LessThanConstant(n, threshold)
        rows.append(
            [
                f"Compare with a constant, {n} bits",
                _ours(Compare(n, threshold)),
                theirs(compare),
                "",
            ]
        )
    for n in (6, 10):
        entries = np.random.default_rng(n).integers(2**12, size=2**n)
        ours, what = Lookup(tuple(entries.tolist()), 12, fresh=True), f"{2**n:,} entries of 12 bits"
        wide = qroam_clean.QROAMClean.build_from_data(entries, target_bitsizes=(12,))
        copies = 2 ** wide.log_block_sizes[0] - 1
        plain = qrom.QROM.build_from_data(entries, target_bitsizes=(12,))
        rows.append(
            [
                f"Look up, {what}",
                _ours(ours),
                theirs(plain),
                f"{theirs(wide)}, on {12 * copies} more qubits",
            ]
        )
        undo = qroam_clean.QROAMCleanAdjoint.build_from_data(entries, target_bitsizes=(12,))
        rows.append(
            [f"Undo that, {what}", _ours(ours, ours**-1), theirs(plain.adjoint()), theirs(undo)]
        )
    publish("qualtran", table(["Toffolis", "qamc", "Qualtran", "Qualtran's QROAM"], rows))


def recounted() -> None:
    """Qualtran's count of each gate in an exported circuit."""
    os.environ["QDK_PYTHON_TELEMETRY"] = os.environ["QSHARP_PYTHON_TELEMETRY"] = "none"
    from qualtran.cirq_interop import cirq_gate_to_bloq
    from qualtran.resource_counting import GateCounts, QECGatesCost, get_cost_value

    barrier = trades.BARRIER | {"barrier": 126, "dates": 12, "epsilon": 0.2, "method": "bayesian"}
    rows = []
    for name, options in {"A call": {}, "A 12-date barrier": barrier}.items():
        made = qamc.circuit(k=1, fault_tolerant=True, **options)
        ours = {
            r["name"]: r["value"] for r in json.loads(made.to_text("qref"))["program"]["resources"]
        }
        operations = cirq.read_json(json_text=made.to_text("cirq-json"))[:-1].all_operations()
        unitary = (
            op.without_classical_controls() for op in operations if not cirq.is_measurement(op)
        )
        gates = Counter(op.gate for op in unitary)
        costs = (get_cost_value(cirq_gate_to_bloq(g), QECGatesCost()) * n for g, n in gates.items())
        total = sum(costs, GateCounts())
        theirs = {"t_gates": total.t, "rotations": total.rotation, "cliffords": total.clifford}
        floor(theirs.items() <= ours.items(), f"Qualtran's recount of {name}")
        rows.append([name, *(f"{ours[kind]:,}; {count:,}" for kind, count in theirs.items())])
    publish("recounted", table(["qamc; Qualtran", "T gates", "Rotations", "Cliffords"], rows))


def reread() -> None:
    """qdk's count of the deepest circuit, from the OpenQASM that defines its step once."""
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    from qdk.openqasm import estimate

    rows = []
    for name, terms in {"A call": {}, "Autocallable": CASES["Autocallable"]}.items():
        report = qamc.resources(**terms | KAISER).fault_tolerant
        (deepest,) = (cost for cost in report.costs if cost.kind == "deepest")
        text = qamc.circuit(**terms | KAISER).to_text("qasm3-loops")
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            found = estimate(text).logical_counts
        ours = report.logical_qubits, deepest.t_count, deepest.measurements
        theirs = (
            found["numQubits"],
            found["tCount"] + found["rotationCount"] * report.t_per_rotation,
            found["measurementCount"] - text.count("\nm["),
        )
        floor(ours == theirs, f"qdk's recount of {name}")
        pairs = (f"{one:,}; {other:,}" for one, other in zip(ours, theirs, strict=True))
        rows.append([name, *pairs, f"{len(text) / 1e6:.1f}"])
    publish("reread", table(["qamc; qdk", "Qubits", "T gates", "Measurements", "Megabytes"], rows))


def volume() -> None:
    report = qamc.resources(**CASES["Autocallable"] | KAISER).fault_tolerant
    rows = [
        [each.prices, short(each.spacetime_volume)]
        + [f"{blocks / each.spacetime_volume:.1%}" for blocks in each.by_kind.values()]
        for each in report.flasq
    ]
    publish("volume", table(["Autocallable", "Blocks", *report.flasq[0].by_kind], rows))


def counting() -> None:
    options = trades.BARRIER | {"barrier": 120, "dates": 12, "qubits": 4, "epsilon": 0.05}
    # A window sets its own k, so this takes a method that leaves k to the user.
    cost = partial(qamc.resources, fault_tolerant=True, method="bayesian", **options)
    one, many = in_turn([partial(cost, k=1), partial(cost, k=10**9)], 7)
    floor(many < 1.1 * one, "counting takes as long at any k")
    row = [f"{one:.2f}", f"{many:.2f}", f"{many / one:.2f}×"]
    show("counting", table(["Seconds at k = 1", "At k = 10⁹", "Ratio"], [row]))


def main() -> None:
    against_qualtran()
    recounted()
    reread()
    volume()
    counting()
    costs()
