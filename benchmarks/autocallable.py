"""The counted gates still price their contract as ε falls, and what they cost at each ε."""

import numpy as np
from scipy.special import ndtri, stdtrit
from scipy.stats import qmc

import qamc
from benchmarks.fault_tolerance import CASES, FINER, KAISER, mean_payoff, short, stated_error
from benchmarks.harness import floor, in_parallel, publish, show, table
from benchmarks.widths import term_sheet
from qamc.commands.problems import sized
from qamc.commands.resources import _Asked

AUTO = CASES["Autocallable"]
NOTES = {
    "The autocallable": (AUTO, (2e-4, 6e-4, 2e-3)),
    "With 5-qubit draws and three correlations": (AUTO | FINER, (2e-3,)),
    "A random term sheet": (AUTO | term_sheet(0), (2e-4, 2e-3)),
}
COSTED = (1e-4, 5e-5, 2e-5, 2e-6)
"""Where no sample is large enough to check the autocallable."""
MOST_T_GATES = {2e-4: 40_000, 2e-6: 120_000}
BARRIER = {"payoff": "barrier-call", "spot": 1, "strike": 1, "barrier": 1.26, "dates": 12}
BARRIER |= {"rate": 0.03, "volatility": 0.2, "draws": "seeded", "confidence": 0.68}
BARRIER_PRICE = 0.0313843278
"""By quadrature, as `pricers.barrier` does it."""
HEADER = ["ε", "Logical qubits", "T gates a step", "Cliffords a step"]
SCRAMBLES, BATCHES, BATCH = 16, 32, 2**14


def quasi_monte_carlo(terms: dict) -> tuple[float, float]:
    """A worst-of autocallable's price, and its 95% error bar. It uses nothing of qamc.

    Scrambled Sobol points go to the principal components of the log-prices, the largest first.
    """
    sigma, dates, rate = np.array(terms["volatilities"]), terms["dates"], terms["rate"]
    times = terms.get("maturity", 1) * np.arange(1, dates + 1) / dates
    correlation = np.zeros((len(sigma), len(sigma)))
    correlation[np.triu_indices(len(sigma), 1)] = terms["correlation"]
    covariance = (correlation + correlation.T + np.eye(len(sigma))) * np.outer(sigma, sigma)
    variances, vectors = np.linalg.eigh(np.kron(covariance, np.minimum.outer(times, times)))
    components = (vectors * np.sqrt(variances))[:, ::-1]
    drift, every = np.outer(rate - sigma**2 / 2, times), dates // terms["call_dates"]
    call_times = times[every - 1 :: every]
    coupons = terms["coupon"] * np.arange(1, len(call_times) + 1) * np.exp(-rate * call_times)

    def mean(points: np.ndarray) -> float:
        logs = (components @ ndtri(points.T + 2.0**-31)).reshape(len(sigma), dates, -1)
        worst = np.exp((logs + drift[..., None]).min(axis=0))
        is_high = worst[every - 1 :: every] >= terms["call_level"]
        put = (worst.min(axis=0) <= terms["barrier"]) * np.minimum(worst[-1] - 1, 0)
        unless_called = np.exp(-rate * times[-1]) * put
        return np.where(is_high.any(axis=0), coupons[is_high.argmax(axis=0)], unless_called).mean()

    engines = (qmc.Sobol(len(components), rng=seed) for seed in range(SCRAMBLES))
    means = [np.mean([mean(each.random(BATCH)) for _ in range(BATCHES)]) for each in engines]
    return np.mean(means), stdtrit(SCRAMBLES - 1, 0.975) * np.std(means, ddof=1) / SCRAMBLES**0.5


def _costed(options: dict) -> tuple[list, float]:
    """A row's ε, qubits and gates; and the circuit's stated error."""
    report = qamc.resources(**KAISER, **options).fault_tolerant
    if options == AUTO | {"epsilon": (epsilon := options["epsilon"])} and epsilon in MOST_T_GATES:
        floor(report.step_t_count <= MOST_T_GATES[epsilon], f"the step's T gates at {epsilon:g}")
    counts = report.logical_qubits, report.step_t_count, report.costs[0].cliffords
    return [f"{epsilon:.0e}".replace("e-0", "e-"), *map(short, counts)], stated_error(report)


def _run(options: dict) -> tuple[list, float, float, float]:
    return *_costed(options), *mean_payoff(options)


def notes() -> None:
    jobs = [(name, epsilon) for name, (_, epsilons) in NOTES.items() for epsilon in epsilons]
    prices = in_parallel(quasi_monte_carlo, [(terms,) for terms, _ in NOTES.values()])
    known, rows = dict(zip(NOTES, prices, strict=True)), []
    found = in_parallel(_run, [(NOTES[name][0] | {"epsilon": epsilon},) for name, epsilon in jobs])
    for (name, epsilon), (row, stated, mean, bar) in zip(jobs, found, strict=True):
        price, noise = known[name]
        gap, noise = mean - price, np.hypot(bar, noise)
        floor(abs(gap) <= min(epsilon, stated + noise), f"{name} within ε = {epsilon:g}")
        rows.append([name, *row, f"{price:.5f}", f"{gap:+.1e} ± {noise:.1e}", f"{stated:.1e}"])
    header = [
        "Contract",
        *HEADER,
        "Quasi-Monte Carlo",
        "The gates' mean, less that",
        "Stated error",
    ]
    publish("autocallable-prices", table(header, rows))


def _barrier(epsilon: float) -> list:
    options = BARRIER | {"epsilon": epsilon}
    row, stated, mean, bar = _run(options)
    asked = _Asked.of(None, options | KAISER)
    runs = sized(asked.subject, asked.setup.precision, asked.setup.usage).loading.distribution
    gap = runs.independent.summed(np.inf).probabilities @ runs.values - BARRIER_PRICE
    floor(abs(gap) <= stated <= epsilon, f"the barrier's sum within ε = {epsilon:g}")
    floor(abs(mean - BARRIER_PRICE) <= stated + 1.5 * bar, f"the barrier's gates at {epsilon:g}")
    return [*row, f"{gap:+.1e}", f"{mean - BARRIER_PRICE:+.1e} ± {bar:.1e}", f"{stated:.1e}"]


def finer() -> None:
    found = in_parallel(_costed, [(AUTO | {"epsilon": epsilon},) for epsilon in COSTED])
    rows = [row for row, _ in found]
    show("autocallable-costs", table(HEADER, rows))
    rows = in_parallel(_barrier, [(epsilon,) for epsilon in (2e-4, 2e-5, 2e-6)])
    header = [*HEADER, "The exact sum, less the price", "The gates' mean, less it", "Stated error"]
    publish("autocallable-barrier", table(header, rows))


def main() -> None:
    notes()
    finer()
