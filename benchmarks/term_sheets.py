"""Trades that have begun, continuous barriers, jumps, rates and plug-ins, against known prices."""

import numpy as np

import qamc
from benchmarks.fault_tolerance import short
from benchmarks.harness import QAMC, command, floor, in_parallel, publish, table, timed_command
from tests.shared.references import DESK_KINDS, desk_trade
from tests.shared.trades import TERM_SHEETS

MOST_TIMES, TRADES = 20, 30
KAISER = {"fault_tolerant": True, "method": "qpe", "window": "kaiser"}


def known() -> None:
    base, rows = np.median([command([*QAMC, "price"])[0] for _ in range(3)]), []
    for name, (options, epsilon, price) in TERM_SHEETS.items():
        result, took, _ = timed_command("price", options | {"epsilon": epsilon, "seed": 1})
        low, high = result["interval"]
        floor(low <= price <= high and high - low <= 2.000001 * epsilon, f"{name}: its price")
        floor(took <= MOST_TIMES * base, f"{name}: its time")
        cost = qamc.resources(epsilon=epsilon, **options, **KAISER).fault_tolerant
        found = f"{result['price']:.6g} ± {(high - low) / 2:.2g}"
        rows.append([name, price, found, f"{epsilon:g}", f"{took / base:.1f}×"])
        rows[-1] += [cost.logical_qubits, short(cost.t_count)]
        print(rows[-1], flush=True)
    header = ["Contract", "Known value", "qamc", "ε", "Time", "Logical qubits", "T gates"]
    publish("desk-prices", table(header, rows))


def _trial(kind: str, seed: int) -> tuple[bool, float]:
    options, epsilon, price = desk_trade(kind, seed)
    result = qamc.price(epsilon=epsilon, seed=seed, **options)
    low, high = result.interval
    return low - 1e-9 <= price <= high + 1e-9, (high - low) / 2 / epsilon


def against_quantlib() -> None:
    rows = []
    for kind in DESK_KINDS:
        holds, widths = np.array(in_parallel(_trial, [(kind, s) for s in range(TRADES)])).T
        floor(holds.sum() >= TRADES - 2 and widths.max() <= 1.000001, f"{kind} against QuantLib")
        rows.append([kind[0].upper() + kind[1:], f"{holds.sum():.0f} of {TRADES}"])
        rows[-1].append(f"{widths.max():.2f}")
    header = ["Random trades", "Intervals that hold QuantLib's price", "Widest half-width / ε"]
    publish("desk-trades", table(header, rows))


def main() -> None:
    known()
    against_quantlib()
