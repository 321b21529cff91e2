"""One estimate, from options to result."""

from __future__ import annotations

import secrets
from dataclasses import asdict, dataclass, replace
from typing import Any, Unpack

import numpy as np

from qamc.estimators.protocol import Estimate, Guarantee
from qamc.finance.classical import samples_needed
from qamc.finance.problem import Problem
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from qamc.pipeline import noise
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.design import design
from qamc.pipeline.plan import Plan
from qamc.pipeline.problems import resolve
from qamc.pipeline.results import Errors, Result, Round
from qamc.pipeline.runner import Runner
from qamc.pipeline.tally import OnRound, TallyingOracle


def price(
    problem: Problem | None = None,
    *,
    on_round: OnRound | None = None,
    **options: Unpack[PriceOptions],
) -> Result:
    """Estimate a price to within `epsilon`, with probability `confidence`.

    The options are the flags of `qamc price`, with underscores. Without a `problem`, they describe
    the contract and market too. `on_round` is called with each round as it finishes.

    Raises InputError for bad input, LimitError for a job too large, and SamplerError if the backend
    fails in mid-run.
    """
    settings = Settings(PriceOptions, options)
    return Pricing.of(resolve(problem, settings), settings).run(seed_of(settings), on_round)


def seed_of(settings: Settings) -> int:
    return secrets.randbits(32) if settings["seed"] is None else settings["seed"]


def child_seed(seed: int, index: int) -> int:
    """An independent seed, small enough to survive JSON and spreadsheets."""
    return int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0] >> 16)


def echo(plan: Plan, settings: Settings) -> dict[str, Any]:
    """Everything that defined a run, defaults included."""
    spec = settings["noise"]
    noises = [] if spec is None else spec if isinstance(spec, list | tuple) else [spec]
    texts = [item if isinstance(item, str) else type(item).__name__ for item in noises]
    inputs = {
        **plan.design.problem.inputs,
        "epsilon": plan.epsilon,
        "confidence": round(1 - plan.gamma, 15),
        "method": plan.design.method,
        **asdict(plan.design.estimator),  # type: ignore[call-overload]
        **plan.design.choices,
        "max_k": plan.max_k,
        "max_depth": plan.max_depth,
        "noise": ",".join(texts) or None,
    }
    return {name: value for name, value in inputs.items() if value is not None}


@dataclass(frozen=True, eq=False)
class Pricing:
    """An estimate whose options have all been read and checked. Nothing has been compiled."""

    plan: Plan
    runner: Runner
    inputs: dict[str, Any]

    @classmethod
    def of(cls, problem: Problem, settings: Settings, **share: float) -> Pricing:
        """`share` replaces epsilon and gamma, for an estimate that is one of several."""
        plan = replace(Plan.of(design(problem, settings), settings), **share)  # type: ignore[arg-type]
        pricing = cls(plan, Runner.of(plan, settings), echo(plan, settings))
        settings.finish(later="seed")
        return pricing

    def run(self, seed: int, on_round: OnRound | None = None) -> Result:
        with one_thread():
            self.runner.check(self.plan)
            rounds: list[Round] = []
            estimates = []
            streams = np.random.SeedSequence(seed).spawn(len(self.plan.jobs))
            for index, (job, stream) in enumerate(zip(self.plan.jobs, streams, strict=True)):
                choices, shots = stream.spawn(2)
                oracle = TallyingOracle(job.circuits, self.runner, index, shots, rounds, on_round)
                rng = np.random.default_rng(choices)
                estimates.append(self.plan.design.estimator.estimate(oracle, job.goal, rng))
            return self._result(estimates, rounds, seed)

    def _result(self, estimates: list[Estimate], rounds: list[Round], seed: int) -> Result:
        plan, design = self.plan, self.plan.design
        problem = design.problem
        low, high, value = self._in_currency(estimates)
        sampling, loader = (high - low) / 2, design.loader_error if rounds else 0.0
        guarantee, fidelity, warnings = self._assess(rounds)
        warnings += [
            f"the interval is ±{sampling:.2g}, and not the ±{plan.epsilon:g} asked for: {reason}"
            for reason in {estimate.shortfall for estimate in estimates if estimate.shortfall}
        ]
        if loader > plan.epsilon:
            warnings.append(
                f"the low-rank loader adds ±{loader:.2g} to the interval: raise --loader-rank"
            )
        oracle_calls = sum(r.shots * (2 * r.k + 1) for r in rounds)
        widths = [len(job.circuits.compiled.qubits) for job in plan.jobs]
        return Result(
            price=value,
            interval=(low - loader, high + loader),
            guarantee=guarantee,
            grid_price=problem.grid_price,
            closed_form_price=problem.closed_form_price,
            errors=Errors(sampling, loader, problem.grid_error, problem.time_step_error),
            shots=sum(r.shots for r in rounds),
            grover_calls=sum(r.shots * r.k for r in rounds),
            oracle_calls=oracle_calls,
            loader_calls=oracle_calls * design.circuits[0].encoding.loaders_per_call,
            classical_samples=samples_needed(problem, plan.epsilon, plan.gamma),
            qubits=max(widths, default=design.circuits[0].logical_width),
            max_k=max((r.k for r in rounds), default=0),
            k_bound=plan.k_bound,
            k_cap=plan.cap,
            uncapped_shots=plan.uncapped_shots(),
            fidelity=fidelity,
            decay=max((e.decay for e in estimates if e.decay is not None), default=None),
            method=design.method,
            backend=self.runner.backend.name,
            seed=seed,
            inputs=self.inputs,
            warnings=(*problem.warnings, *warnings),
            rounds=tuple(rounds),
        )

    def _in_currency(self, estimates: list[Estimate]) -> tuple[float, float, float]:
        """(low, high, price). This is the only place where amplitudes become money."""
        plan, problem = self.plan, self.plan.design.problem
        least, most = (problem.discount_factor * end for end in problem.payoff_range)
        if plan.range_suffices:
            return least, most, (least + most) / 2
        found = {job.circuits.part: e for job, e in zip(plan.jobs, estimates, strict=True)}
        total = np.zeros(3)
        for part in (circuits.part for circuits in plan.design.circuits):
            e = found.get(part) or Estimate.between(*part.readout.limits)
            ends = [e.low, e.high] if part.scale > 0 else [e.high, e.low]
            total += part.offset + part.scale * np.clip([*ends, e.value], *part.readout.limits)
        low, high, value = (np.clip(total, least, most) if plan.is_true else total).tolist()
        return low, high, value

    def _assess(self, rounds: list[Round]) -> tuple[Guarantee, float | None, list[str]]:
        plan, runner = self.plan, self.runner
        guarantee: Guarantee = plan.design.estimator.guarantee if rounds else "proved"
        fidelity, warnings = None, list[str]()
        if rounds and (runner.noise is not None or runner.backend.is_noisy):
            deepest = [
                (job.circuits, max(r.k for r in rounds if r.part == index))
                for index, job in enumerate(plan.jobs)
            ]
            guarantee, fidelity, warnings = noise.assess(plan.design, runner.noise, deepest)
        if plan.design.choices.get("sign") == "absolute":
            outcome = (
                "which is right only because none is negative" if plan.is_true else "not the price"
            )
            estimated = "Σp|F|" if plan.design.circuits[0].part.readout.root else "|ΣpF|"
            warnings.append(
                f"--sign absolute ignores the payoffs' signs and estimates {estimated}, {outcome}"
            )
        return guarantee if plan.is_true else "none", fidelity, warnings
