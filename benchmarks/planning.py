"""`qamc plan` on random trades and machines: against trying every setting, and against its runs."""

from __future__ import annotations

import statistics
from contextlib import suppress
from itertools import islice, product

import numpy as np
import scipy.stats

import qamc
from benchmarks.harness import QAMC, command, floor, in_parallel, publish, table
from qamc.commands.candidates import Candidates
from qamc.commands.subjects import read_subject
from qamc.estimators import METHODS
from qamc.options.planning import PlanOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import one_thread
from qamc.planning import alternatives, widths
from qamc.planning.attempts import Attempts
from qamc.planning.forecasts import Care, forecast
from qamc.planning.settling import settled
from tests.shared import flags

CASES, RUNS, RIVALS = 30, 30, 2
FORMS = [
    *({"method": name} for name in METHODS),
    {"method": "mrqae", "variant": "staged"},
    {"method": "qpe", "window": "kaiser"},
    {"method": "rqae", "variant": "srqae"},
    {"method": "rqae", "variant": "erqae"},
]


def case(number: int) -> dict:
    """A trade, a machine and an ε."""
    rng = np.random.default_rng([2, number])

    def between(low: float, high: float) -> float:
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.2g}")

    strike, volatility = between(0.8, 1.25), between(0.15, 0.5)
    trades = [
        *({"payoff": name} for name in ("call", "put", "forward", "digital-call", "straddle")),
        {"payoff": "call", "grid": [0.2, 3]},
        {"payoff": "asian-call", "dates": 2},
        {"payoff": "put", "model": "merton", "jump_rate": 1, "jump_mean": -0.1}
        | {"jump_deviation": 0.1},
    ]
    trade = trades[rng.integers(len(trades))] | {"strike": strike, "volatility": volatility}
    machine = {"max_qubits": int(rng.integers(4, 8)), "epsilon": between(1e-3, 1e-2)}
    shape = {"device": str(rng.choice(["all-to-all", "line", "grid"]))}
    depth, rate = {"max_depth": int(between(200, 8000))}, between(1e-5, 2e-3)
    models = [
        f"depolarizing:{rate:g}",
        f"depolarizing:{rate:g},readout:{5 * rate:.2g}",
        f"dephasing:{rate:g}",
        f"amplitude-damping:{rate:g}",
    ]
    machines = [
        shape | depth,
        shape | depth | {"shot_budget": int(between(300, 30_000))},
        shape | {"noise": models[rng.integers(4)]},
        shape | depth | {"noise": models[rng.integers(4)]},
        {"device": str(rng.choice(["willow", "ibm:torino"])), "noise": "device"},
    ]
    proof = {"guarantee": "proved"} if rng.random() < 0.25 else {}
    return trade | machine | machines[number % len(machines)] | proof


def every_setting(options: dict, qubits: int | None) -> tuple[int, list[dict]]:
    """How many settings there are at this size, and the options of the best few by forecast."""
    settings = Settings(PlanOptions, options)
    candidates = Candidates(read_subject(None, settings), settings, options)
    search, size = candidates.search(), {} if qubits is None else {"qubits": qubits}
    attempts, is_noisy = Attempts(search, size, True), "noise" in options
    draft = candidates.outline({**size, "method": "bayesian"})
    spare = min(options["max_qubits"] - widths.narrowest(draft), widths.useful_ancillas(draft))
    forms = [form | noisy for form in FORMS for noisy in ({}, {"robust": True})[: 1 + is_noisy]]
    circuits = product(
        ({"encoding": name} for name in ("square-root", "direct")),
        ({"ancillas": count} for count in range(max(spare, 0) + 1)),
        [{}, *({"loader_rank": rank} for rank in range(1, 2 ** ((qubits or 2) // 2)))],
        ({}, {"twirl": True})[: 1 + is_noisy],
    )
    count = 0

    def tried(setting: dict) -> None:
        nonlocal count
        with suppress(qamc.InputError):
            candidate = search.candidate(size | setting)
            count += 1
            choices = candidate.design.choices
            if choices.allows_for_noise or not is_noisy:
                found = forecast(candidate, search.circuitry(candidate), wanted, care)
                found.check()
                attempts.forecasts.append(found)

    wanted, care = search.requirements, Care(0.08, 8, (7,))
    with one_thread():
        for encoding, ancillas, rank, twirl in circuits:
            width = (
                widths.narrowest(draft) + ancillas["ancillas"] + (encoding["encoding"] == "direct")
            )
            layouts = [{}, *alternatives.layouts(draft.design.target, width)]
            for layout, form in product(layouts, forms):
                caps = (None, 1, 2, 4, 8, 16, 32) if form["method"] == "noise-aware" else (None,)
                for cap in caps[: 7 if is_noisy else 1]:
                    tried(form | encoding | ancillas | rank | twirl | layout | {"max_k": cap})
        best = settled(attempts, Care(0.05, 16, (8,)))
        return count, [candidates.choice(each).options for each in islice(best, RIVALS)]


def runs(options: dict, count: int, first_seed: int = 0) -> list[qamc.Result]:
    return [qamc.price(**options, seed=seed) for seed in range(first_seed, first_seed + count)]


def measured(results: list[qamc.Result]) -> tuple[float, float]:
    """The mean calls, and the median half-width on the model's price."""
    errors = results[0].errors
    apart = 0.0 if errors.grid is None else abs(errors.grid + (errors.time_step or 0))
    halves = [(r.interval[1] - r.interval[0]) / 2 for r in results]
    return statistics.fmean(r.oracle_calls for r in results), statistics.median(halves) + apart


def against_runs(number: int) -> dict:
    """The plan's forecast, and what fresh runs of it take."""
    planned = qamc.plan(**(options := case(number)))
    results = runs(planned.options, RUNS)
    calls, width = measured(results)
    model = results[0].closed_form_price or results[0].grid_price - results[0].errors.grid
    slack = planned.model_error + 1e-12
    deepest = max(done.depth for r in results for done in r.rounds)
    within = (
        deepest <= options.get("max_depth", deepest)
        and max(r.qubits for r in results) <= options["max_qubits"]
    )
    return {
        "plan": planned,
        "calls": calls,
        "width": width,
        "held": sum(r.interval[0] - slack <= model <= r.interval[1] + slack for r in results),
        "as_promised": sum(r.guarantee == planned.guarantee for r in results),
        "over_budget": sum(r.shots > options.get("shot_budget", r.shots) for r in results),
        "within": within,
    }


def one_case(number: int) -> dict:
    found, options = against_runs(number), case(number)
    planned = found["plan"]
    count, rivals = every_setting(options, planned.grid_qubits)
    ratio = 1.0
    for rival in (each for each in rivals if each != planned.options):
        calls, width = measured(runs(rival, RUNS))
        if not planned.reaches_epsilon:
            ratio = max(ratio, found["width"] / max(width, options["epsilon"]))
        elif width <= options["epsilon"] * (1 + 1e-9):
            ratio = max(ratio, found["calls"] / calls)
    return found | {"settings": count, "ratio": ratio}


def quality() -> None:
    found = in_parallel(one_case, [(number,) for number in range(CASES)])

    def apart(a: float, b: float) -> float:
        return max(a / b, b / a)

    groups = {
        "A limit on depth": (0,),
        "On depth and shots": (1,),
        "A noise model": (2, 3),
        "Willow's or Torino's model": (4,),
    }
    rows = []
    for name, kinds in groups.items():
        own = [each for number, each in enumerate(found) if number % 5 in kinds]
        ratios = [each["ratio"] for each in own]
        calls = [apart(each["calls"], each["plan"].oracle_calls) for each in own]
        halves = [apart(each["width"], each["plan"].half_width) for each in own]
        floor(max(ratios) <= 1.25, f"a plan within 1.25 times the best: {name}")
        floor(max(*calls, *halves) <= 1.5, f"a forecast within 1.5 times its runs: {name}")
        rows.append(
            [
                name,
                f"{len(own)}; {sum(each['plan'].reaches_epsilon for each in own)}",
                f"{sum(each['settings'] for each in own):,}",
                *(f"{statistics.median(x):.2f}; {max(x):.2f}" for x in (ratios, calls, halves)),
                f"{sum(each['held'] for each in own)}/{len(own) * RUNS}",
            ]
        )
    held, total = sum(each["held"] for each in found), CASES * RUNS
    floor(scipy.stats.binom.cdf(held, total, 0.95) > 0.01, "plans' runs cover at 95%")
    floor(all(each["within"] for each in found), "plans' runs keep within the machine")
    floor(sum(each["over_budget"] for each in found) <= 2, "plans' runs keep to their shots")
    floor(sum(each["as_promised"] for each in found) >= 0.98 * total, "plans' guarantees")
    header = ["Machine", "Cases; ε in reach", "Settings", "Over the best", "Calls off by"]
    publish("planning", table([*header, "Half-width off by", "Covers"], rows))


def speed() -> None:
    """Each plan is a whole command, between two plain prices."""
    ratios, before = [], command([*QAMC, "price"])[0]
    for number in range(CASES):
        options = case(number)
        grid = ["--grid", *options.pop("grid")] if "grid" in options else []
        seconds = command([*QAMC, "plan", *flags(options), *grid])[0]
        after = command([*QAMC, "price"])[0] if number % 5 == 4 else before
        ratios.append(2 * seconds / (before + after))
        before = after
    floor(max(ratios) <= 5, "planning within 5 times a plain price")
    publish(
        "planning-speed",
        f"`qamc plan` takes a median of {statistics.median(ratios):.1f} times as long as "
        f"`qamc price` with no options, and at most {max(ratios):.1f} times.",
    )


def main() -> None:
    quality()
    speed()
