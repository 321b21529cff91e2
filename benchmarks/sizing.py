"""Sizing from a budget: rare payments, the errors stated beforehand, and costs at fine ε."""

import numpy as np

import qamc
from benchmarks import pricers, rarities
from benchmarks.fault_tolerance import CASES, PAGE
from benchmarks.harness import QAMC, command, floor, in_parallel, publish, table, timed_command
from qamc import contracts as c
from qamc.finance.request import Request
from qamc.models import BlackScholes
from qamc.sizing.averaging import FULL_WORK
from qamc.sizing.candidates import Family
from qamc.sizing.clipping import bounded
from qamc.sizing.ladders import Ladder, Rung, ratio_of
from qamc.sizing.laws import Simulation

CHANCES, SEEDS, EPSILON = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8), 3, 1e-3
UNIT = BlackScholes(1, 0.03, 0.2)
_DOWN = {"spot": 1, "rate": 0.03, "volatility": 0.2, "strike": 1, "barrier": 0.85, "dates": 6}
SUMMABLE = {
    "Up-and-out call, 12 dates": (c.BarrierCall(12, 1, 1.26), 0.0313843278),
    "Down-and-in put, 6 dates": (c.BarrierPut(6, 1, 0.85, "down-and-in"), None),
    "Cliquet, 6 dates": (c.Cliquet(6, 0, 0.08), None),
    "Geometric Asian put, 4 dates": (c.AsianPut(4, 1, "geometric"), None),
    "Digital call, 3 steps": (c.DigitalCall(1.13), None),
}


def _rare(kind: str, chance: float, seed: int) -> tuple[bool, bool, float]:
    model, contract, price = rarities.rare_trade(kind, chance, seed)
    problem = qamc.build_problem(model, contract, epsilon=EPSILON)
    result = qamc.price(problem, epsilon=EPSILON, seed=seed)
    low, high = result.interval
    return (
        low <= price <= high,
        high - low <= 2.000001 * EPSILON,
        abs(result.price - price) / EPSILON,
    )


def rare_payments() -> None:
    rows = []
    for kind in rarities.KINDS:
        jobs = [
            (kind, chance, SEEDS * at + seed)
            for at, chance in enumerate(CHANCES)
            for seed in range(SEEDS)
        ]
        found = np.array(in_parallel(_rare, jobs))
        rows.append(
            [kind, len(jobs), *found[:, :2].sum(axis=0).astype(int), f"{found[:, 2].max():.2f}"]
        )
    header = ["It pays on", "Trades", "Interval holds the price", "Within ε", "Worst error / ε"]
    publish("rare-payments", table(header, rows))


def blind(contract, epsilon: float) -> tuple[int, str, float, float]:
    """(noise qubits, how its error is known, that error, its exact mean payoff), for a circuit that
    is sized by paired paths alone, as it would be if it could not be summed."""
    stepper = Request(
        UNIT, contract, steps=None if isinstance(contract, c.PathContract) else 3
    ).stepper()
    clip = bounded(stepper, epsilon)
    family = Family(stepper, tails := clip.tails(stepper), Simulation(epsilon / 10, 1e-3))

    def rung(qubits: int) -> Rung:
        return Rung(candidate := family.at(qubits), candidate.paired())

    found, error = Ladder(rung, ratio_of(family.order), epsilon / 2).climb(family.sizes[1:])
    stated = error.bound + clip.error.bound + tails.chance * tails.span
    return found.precision.qubits, error.sizing, stated, found.price(4 * FULL_WORK)


def _stated(name: str, epsilon: float) -> list:
    contract, price = SUMMABLE[name]
    price = price or Request(UNIT, contract).closed_form_price
    price = price or pricers.barrier(payoff="barrier-put", knock="down-and-in", **_DOWN)
    qubits, sizing, stated, mean = blind(contract, epsilon)
    floor(abs(mean - price) <= stated, f"{name}'s stated error at {epsilon:g}")
    return [
        name,
        f"{epsilon:g}",
        qubits,
        sizing,
        f"{abs(mean - price):.1e}",
        f"{stated:.1e}",
    ]


def stated_errors() -> None:
    rows = in_parallel(_stated, [(name, epsilon) for name in SUMMABLE for epsilon in (1e-4, 2e-6)])
    header = ["Contract", "ε", "Noise qubits", "Sizing", "True error", "Stated error"]
    publish("stated-errors", table(header, rows))


def fine_costs() -> None:
    auto, kaiser = (
        CASES["Autocallable"],
        {"fault_tolerant": True, "method": "qpe", "window": "kaiser"},
    )
    many = {"spots": [100] * 30, "volatilities": np.linspace(0.2, 0.4, 30).round(4).tolist()}
    cases = [
        *(("Autocallable", auto | {"epsilon": epsilon}) for epsilon in (2e-3, 2e-4, 2e-5, 2e-6)),
        ("With 30 assets", auto | many),
    ]
    base, rows, times = np.median([command([*QAMC, "price"])[0] for _ in range(3)]), [], []
    for name, options in cases:
        result, took, memory = timed_command("resources", options | kaiser)
        cost, epsilon = result["fault_tolerant"], options["epsilon"]
        stated = sum(map(abs, cost["errors"].values())) - cost["errors"]["sampling"]
        counts = (f"{cost[key]:,}" for key in ("logical_qubits", "step_t_count"))
        t_count = f"{cost['t_count']:.1e}".replace("e+0", "e").replace("+", "")
        sizes = result["inputs"]["qubits"], cost["sizing"], f"{stated / epsilon:.2f}"
        rows.append([name, f"{epsilon:g}", *sizes, *counts, t_count])
        is_quick = took <= 20 * base and memory < 2000
        floor(is_quick and not result["warnings"], f"costing {name} at {epsilon:g}")
        times.append([name, f"{epsilon:g}", f"{took / base:.1f}×", f"{memory:.0f}"])
    header = ["Contract", "ε", "Noise qubits", "Sizing", "Circuit's errors / ε"]
    publish(
        "fine-costs", table([*header, "Logical qubits", "T gates a step", "T gates"], rows), PAGE
    )
    publish("costing-times", table(["Contract", "ε", f"Times {base:.1f} s", "Peak MB"], times))


def main() -> None:
    rare_payments()
    stated_errors()
    fine_costs()
