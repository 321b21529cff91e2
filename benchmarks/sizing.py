"""Sizing from a budget: rare payments, the errors stated beforehand, and costs at fine ε."""

import numpy as np

import qamc
from benchmarks.fault_tolerance import CASES
from benchmarks.harness import (
    QAMC,
    command,
    floor,
    in_parallel,
    publish,
    show,
    table,
    timed_command,
)
from qamc.budget import ALL_MEASUREMENTS, FULL_WORK, QUICK_WORK
from qamc.commands.subjects import read_subject
from qamc.finance.request import Request
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from tests.shared import pricers, rarities, trades
from tests.shared.sizes import DOWN, SUMMABLE, UNIT, blind

CHANCES, SEEDS, EPSILON = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8), 3, 1e-3
RANDOM = {"barrier": 60, "asian": 50, "cliquet": 20, "basket": 30, "cev": 16, "heston": 8}
RANDOM |= dict.fromkeys(rarities.KINDS, 6)
CHECK_SEEDS, CONFIDENCE, PRICERS_ERROR = 3, 0.5, 2e-5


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


def _stated(name: str, epsilon: float) -> list:
    contract, price = SUMMABLE[name]
    price = price or Request(UNIT, contract).closed_form_price
    price = price or pricers.barrier(payoff="barrier-put", knock="down-and-in", **DOWN)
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
    show("stated-errors", table(header, rows))


def _random_trade(kind: str, number: int) -> list[tuple[str, bool, bool, float, bool]]:
    """For each seed: how the error is known; whether it is right, and covers the true one; the true
    one as a part of it; and whether the circuit is the first seed's."""
    if kind == "heston":
        options, price = trades.random_heston(100 + number)
    elif kind in trades.KINDS:
        options, price = trades.random_trade(kind, 1000 + number, most_dates=26)
    if kind in rarities.KINDS:
        model, contract, price = rarities.rare_trade(kind, 10.0 ** -(2 + number % 5), 100 + number)
        epsilon = 2e-3
    else:
        request = read_subject(None, Settings(PriceOptions, options))
        model, contract = request.model, request.contract
        epsilon = {"heston": 0.1, "cliquet": 2e-3}.get(kind, (0.02, 0.05)[number % 2])
    found, sizes = [], []
    for seed in range(CHECK_SEEDS):
        problem = qamc.build_problem(
            model, contract, epsilon=epsilon, confidence=CONFIDENCE, seed=seed
        )
        mean, doubt = _mean_payoff(problem, epsilon)
        accuracy, gap = problem.accuracy, mean - price
        claimed = accuracy.grid + accuracy.time_step + accuracy.clipping
        doubt += PRICERS_ERROR * (kind not in rarities.KINDS)
        sizes.append([each.chosen for each in problem.decisions])
        is_right = abs(gap - claimed) <= accuracy.uncertainty + doubt
        part = max(abs(gap) - doubt, 0) / (accuracy.margin or 1e-300)
        found.append((accuracy.sizing, is_right, part <= 1, part, sizes[-1] == sizes[0]))
    return found


def _mean_payoff(problem, epsilon: float) -> tuple[float, float]:
    """The circuit's own, and its error: by an exact sum, or else by paths that sizing never saw."""
    if problem.graph is None:
        return problem.grid_price, 0.0
    distribution = problem.loading.distribution
    found = distribution.summed(QUICK_WORK) or distribution.sampled(epsilon / 40, FULL_WORK / 2)
    return found.probabilities @ distribution.values, found.error


def random_trades() -> None:
    jobs = [(kind, number) for kind, count in RANDOM.items() for number in range(count)]
    found = [each for seeds in in_parallel(_random_trade, jobs) for each in seeds]
    rows, allowed = [], ALL_MEASUREMENTS * (1 - CONFIDENCE)
    for known in ("measured", "extrapolated"):
        right, covered, parts, same = np.array([each[1:] for each in found if each[0] == known]).T
        floor(1 - right.mean() <= allowed, f"the chance of an error that is {known}")
        counts = (int(each.sum()) for each in (right, covered))
        rows.append([known, len(right), *counts, f"{parts.max():.2f}", int(same.sum())])
    header = ["`sizing`", "Runs", "`errors` right", "True error within the stated"]
    publish("random-sizes", table([*header, "Worst true / stated", "Same circuit as seed 0"], rows))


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
        most = {("Autocallable", 2e-3): 3, ("With 30 assets", 2e-3): 12}.get((name, epsilon), 20)
        is_quick = took <= most * base and memory < 2000
        floor(is_quick and not result["warnings"], f"costing {name} at {epsilon:g}")
        times.append([name, f"{epsilon:g}", f"{took / base:.1f}×", f"{memory:.0f}"])
    header = ["Contract", "ε", "Noise qubits", "Sizing", "Circuit's errors / ε"]
    publish("fine-costs", table([*header, "Logical qubits", "T gates a step", "T gates"], rows))
    publish("costing-times", table(["Contract", "ε", f"Times {base:.1f} s", "Peak MB"], times))


def main() -> None:
    rare_payments()
    stated_errors()
    random_trades()
    fine_costs()
