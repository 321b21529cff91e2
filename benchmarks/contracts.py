"""The literature's contracts; Heston, bonds and Greeks against QuantLib; and credit."""

import numpy as np

import qamc
from benchmarks.harness import (
    QAMC,
    command,
    floor,
    in_parallel,
    publish,
    table,
    timed_command,
)
from qamc.contracts import CreditLoss
from qamc.models import Portfolio
from tests.shared import pricers, trades

MOST_TIMES, MOST_MEGABYTES = 50, 4000
GREEK_EPSILONS = {"delta": 2e-3, "gamma": 1e-3, "vega": 0.1, "rho": 0.1}


def literature() -> None:
    base, rows = np.median([command([*QAMC, "price"])[0] for _ in range(3)]), []
    for name, (options, epsilon, price) in trades.LITERATURE.items():
        result, took, memory = timed_command("price", options | {"epsilon": epsilon, "seed": 1})
        low, high = result["interval"]
        is_right = low <= price <= high and high - low <= 2.000001 * epsilon
        floor(is_right, f"{name}'s price")
        floor(took <= MOST_TIMES * base and memory < MOST_MEGABYTES, f"{name}'s time and memory")
        rows.append(
            [
                name,
                f"{price:.6g}",
                f"{result['price']:.6g} ± {(high - low) / 2:.2g}",
                f"{epsilon:g}",
                f"{result['qubits']:,}",
                f"{took / base:.1f}×, {memory:.0f} MB",
            ]
        )
    header = ["Contract", "Price", "qamc", "ε", "Qubits", f"Times {base:.1f} s; peak"]
    publish("literature", table(header, rows))


def _against(options: dict, value: float, epsilon: float) -> tuple[bool, bool, float]:
    result = qamc.price(epsilon=epsilon, seed=1, **options)
    low, high = result.interval
    return (
        low <= value <= high,
        high - low <= 2.000001 * epsilon,
        abs(result.price - value) / epsilon,
    )


def quantlib() -> None:
    kinds = {
        "Heston calls and puts": ([trades.random_heston(seed) for seed in range(12)], 0.05),
        "Options on coupon bonds": ([trades.random_bond_option(seed) for seed in range(40)], 1e-5),
    }
    for greek, epsilon in GREEK_EPSILONS.items():
        kinds[greek] = [trades.random_greek(greek, seed) for seed in range(6)], epsilon
    rows = []
    for name, (cases, epsilon) in kinds.items():
        found = np.array(in_parallel(_against, [(*case, epsilon) for case in cases]))
        counts = found[:, :2].sum(axis=0).astype(int)
        rows.append([name, f"{epsilon:g}", len(cases), *counts, f"{found[:, 2].max():.2f}"])
    header = ["Kind", "ε", "Cases", "Interval holds QuantLib's", "Within ε", "Worst error / ε"]
    publish("quantlib", table(header, rows))


def credit() -> None:
    rows, gates = [], []
    for count in (10, 100):
        obligors = trades.obligors(count)
        problem = qamc.build_problem(Portfolio(*obligors), CreditLoss())
        result = qamc.risk(problem, level=0.99, epsilon=0.01, seed=1)
        law = pricers.credit_losses(*obligors)
        exact = law @ np.arange(len(law)), *pricers.var_and_cvar(law, 0.99)
        found = result.expected_loss_interval, result.var_interval, result.cvar_interval
        cells = [
            f"{sum(i) / 2:.3f} ± {np.ptp(i) / 2:.3f} ({x:.3f})"
            for i, x in zip(found, exact, strict=True)
        ]
        holds = all(low <= x <= high for (low, high), x in zip(found, exact, strict=True))
        gates.append(result.gates)
        floor(holds and gates[-1] <= 15 * gates[0], f"the risk of {count} obligors")
        rows.append(
            [
                count,
                *cells,
                result.qubits,
                f"{result.gates:,}",
            ]
        )
    publish(
        "credit",
        table(["Obligors", "Expected loss", "VaR", "CVaR", "Qubits", "Gates"], rows),
    )


def main() -> None:
    literature()
    credit()
    quantlib()
