"""The Monte Carlo that qamc generates from a contract, beside loops written by hand in numba."""

import math

import numba
import numpy as np

from benchmarks.fault_tolerance import CASES, HESTON
from benchmarks.harness import floor, in_turn, publish, table
from qamc.commands.subjects import read_subject
from qamc.fault_tolerance.break_even import compiled
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings


@numba.njit(fastmath=True)
def autocallable(paths, rng):
    """In logarithms, with one exponential for a path that needs it. A called path ends at once."""
    vols, dt, rate = np.array([0.2, 0.3, 0.4]), 1 / 20, 0.01
    root = np.linalg.cholesky(np.full((3, 3), 0.5) + 0.5 * np.eye(3)) * math.sqrt(dt)
    drift, high, low, total = (rate - vols**2 / 2) * dt, math.log(1.1), math.log(0.7), 0.0
    for _ in range(paths):
        a = b = c = worst = 0.0
        knocked = False
        for date in range(1, 21):
            x, y, z = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
            a += drift[0] + vols[0] * root[0, 0] * x
            b += drift[1] + vols[1] * (root[1, 0] * x + root[1, 1] * y)
            c += drift[2] + vols[2] * (root[2, 0] * x + root[2, 1] * y + root[2, 2] * z)
            worst = min(a, b, c)
            knocked |= worst <= low
            if date % 4 == 0 and worst >= high:
                total += date // 4 * 0.02 * math.exp(rate * (1 - date * dt))
                break
        else:
            total += min(math.exp(worst) - 1, 0.0) if knocked else 0.0
    return total / paths


@numba.njit(fastmath=True)
def heston_asian(paths, rng, spot, strike, rate, start, kappa, theta, xi, rho, dates):
    """Andersen's quadratic-exponential scheme, with a step for each date."""
    dt, total = 1 / dates, 0.0
    kept = math.exp(-kappa * dt)
    by_v, fixed = xi**2 * kept * (1 - kept) / kappa, theta * (xi * (1 - kept)) ** 2 / (2 * kappa)
    k0, both = (rate - rho * kappa * theta / xi) * dt, dt / 2 * (kappa * rho / xi - 0.5)
    for _ in range(paths):
        x, v, prices = math.log(spot), start, 0.0
        for _ in range(dates):
            mean = theta + (v - theta) * kept
            ratio = (by_v * v + fixed) / mean**2
            if ratio <= 1.5:
                square = 2 / ratio - 1 + math.sqrt(2 / ratio * (2 / ratio - 1))
                new = mean / (1 + square) * (math.sqrt(square) + rng.standard_normal()) ** 2
            else:
                new = max(math.log(2 / (ratio + 1) / rng.random()), 0.0) * mean * (ratio + 1) / 2
            own = math.sqrt(dt / 2 * (1 - rho**2) * (v + new)) * rng.standard_normal()
            x, v = x + k0 + both * (v + new) + rho / xi * (new - v) + own, new
            prices += math.exp(x)
        total += max(prices / dates - strike, 0.0)
    return total / paths


def main() -> None:
    rng, rows = np.random.Generator(np.random.SFC64(0)), []
    by_hand = {
        "Autocallable": (2**20, lambda paths: autocallable(paths, rng)),
        "Heston Asian": (2**16, lambda paths: heston_asian(paths, rng, *HESTON.values())),
    }
    for name, (paths, loop) in by_hand.items():
        stepper = read_subject(None, Settings(PriceOptions, CASES[name])).stepper()
        ours = compiled(stepper.graph, stepper.draws, CASES[name]["epsilon"] / 4)
        found, wanted = ours(4 * paths), loop(4 * paths)
        floor(abs(found.mean() - wanted) < 3 * found.std() / paths**0.5, f"{name}'s compiled mean")
        works = [
            lambda: ours(paths),  # noqa: B023
            lambda: loop(paths),  # noqa: B023
            lambda: stepper.payoffs(rng.standard_normal((stepper.draws, 2**13))),  # noqa: B023
        ]
        own, peer, plain = np.array([paths, paths, 2**13]) / in_turn(works, 7)
        floor(own > peer / 1.5, f"{name}'s compiled Monte Carlo")
        rates = (f"{rate:.1e}".replace("e+0", "e") for rate in (plain, peer, own))
        rows.append([name, *rates, f"{own / peer:.1f}×"])
    header = ["Paths a second", "NumPy", "By hand, in numba", "qamc's", "Times the loop's speed"]
    publish("rival", table(header, rows))
