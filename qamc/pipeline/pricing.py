"""One estimate, from a problem to a result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qamc.estimators.protocol import Estimate, Goal, Guarantee
from qamc.finance.classical import samples_needed
from qamc.finance.problem import Problem
from qamc.pipeline import noise
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.design import Choices, Circuits, design
from qamc.pipeline.forecast import Forecast
from qamc.pipeline.journal import Journal
from qamc.pipeline.plan import Job, Plan, Precision
from qamc.pipeline.results import Result, Round, weakest
from qamc.pipeline.runner import Machine, Runner
from qamc.pipeline.tally import OnRound, TallyingOracle
from qamc.sizing.fitting import Room


@dataclass(frozen=True, eq=False)
class Setup:
    """Everything about an estimate but its problem and its seed."""

    choices: Choices
    precision: Precision
    machine: Machine
    noise_text: str | None = None
    journal: Journal | None = None

    @property
    def room(self) -> Room:
        return self.machine.room(self.choices)

    def share(self, epsilon: float, gamma: float) -> Setup:
        return replace(self, precision=self.precision.share(epsilon, gamma))

    def plan(self, problem: Problem) -> Plan:
        designed = design(problem, self.choices, self.precision.epsilon)
        return Plan(designed, self.precision, self.machine.is_sampled(problem))

    def echo(self, problem: Problem) -> dict[str, Any]:
        """Everything that defined a run, defaults included."""
        precision = self.precision
        inputs = {
            **problem.inputs,
            "epsilon": precision.epsilon,
            "confidence": round(1 - precision.gamma, 15),
            **self.choices.echo(),
            "max_k": precision.max_k,
            "max_depth": precision.max_depth,
            "noise": self.noise_text,
            "twirls": self.machine.twirls,
        }
        return {name: value for name, value in inputs.items() if value is not None}


def child_seed(seed: int, index: int) -> int:
    """An independent seed, small enough to survive JSON and spreadsheets."""
    return int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0] >> 16)


@dataclass(frozen=True, eq=False)
class Pricing:
    """An estimate that is ready to run. Nothing is compiled, unless a backend's limits need it."""

    plan: Plan
    runner: Runner
    inputs: dict[str, Any]
    journal: Journal | None = None

    @classmethod
    def of(cls, problem: Problem, setup: Setup) -> Pricing:
        plan = setup.plan(problem)
        runner = Runner.of(plan, setup.machine)
        with one_thread():
            return cls(runner.fitted(plan), runner, setup.echo(problem), setup.journal)

    def run(self, seed: int, on_round: OnRound | None = None) -> Result:
        return self.traced(seed, on_round)[0]

    def traced(self, seed: int, on_round: OnRound | None) -> tuple[Result, list[Circuits]]:
        """With what each round was a circuit of."""
        with one_thread():
            self.runner.check(self.plan)
            if self.journal is not None:
                self.journal.begin(self._identity())
            simulation = self.runner.own_error(self.plan)
            rounds, ran, estimates = list[Round](), list[Circuits](), []
            forecast = Forecast(self.plan, self.runner)

            def finished(done: Round) -> None:
                forecast.after(ran[-1], done)
                if on_round is not None:
                    on_round(done)

            forecast.begin()
            streams = np.random.SeedSequence(seed).spawn(len(self.plan.jobs))
            for index, (job, stream) in enumerate(zip(self.plan.jobs, streams, strict=True)):
                choices, shots = stream.spawn(2)
                oracle = TallyingOracle(
                    job.circuits, self.runner, index, shots, rounds, finished, self.journal, ran
                )
                rng = np.random.default_rng(choices)
                estimates.append(self.plan.design.estimator.estimate(oracle, self._goal(job), rng))
            return self._result(estimates, rounds, ran, simulation, seed), ran

    def _identity(self) -> dict[str, Any]:
        """What a journal's shots are of. A file is known by what it held, and not by its name."""
        problem, noise = self.plan.design.problem, self.runner.noise
        # Rounded sums and not a hash, as the last digits may differ between two machines.
        payoffs = problem.discount_factor * problem.payoffs
        weights = 2 + np.cos(np.arange(len(payoffs)) ** 1.5)
        sums = weights @ problem.probabilities, weights @ np.abs(payoffs), problem.grid_price
        return {
            **{k: v for k, v in self.inputs.items() if k not in ("distribution", "portfolio")},
            "backend": self.runner.backend.name,
            "noise_models": [
                repr(model)
                if type(model).__module__.endswith(".noise.models")
                else type(model).__name__
                for model in (noise.models if noise else ())
            ],
            "table_checksum": " ".join(f"{each:.9g}" for each in sums),
        }

    def _goal(self, job: Job) -> Goal:
        """The job's goal, with what the noise model says of a step for a method that can use it."""
        model = self.runner.noise
        if model is None or not self.plan.design.estimator.models_noise:
            return job.goal
        before, after = (model.log_fidelity(job.circuits.native(k)) for k in (0, 1))
        # A fault that is certain makes both infinite.
        return replace(job.goal, decay=min(before - after, 10.0) if before > after else 0.0)

    def _result(
        self,
        estimates: list[Estimate],
        rounds: list[Round],
        ran: list[Circuits],
        simulation: float,
        seed: int,
    ) -> Result:
        plan, design = self.plan, self.plan.design
        problem, accuracy, asked = design.problem, plan.accuracy, plan.precision
        low, high, value = self._in_currency(estimates)
        errors = plan.errors((high - low) / 2, simulation)
        sampling, loader = errors.sampling, errors.loader
        guarantee, fidelity, warnings = self._assess(rounds, ran)
        if not self._premises_hold(estimates):
            guarantee = "none"
            warnings.append(
                f"{design.method}'s shots did not see how heavy this payoff's tail is, so its "
                "interval may miss: use --method qpe --window kaiser, or bayesian"
            )
        added = loader + accuracy.margin + simulation + errors.rotations
        warnings += [
            f"the interval is ±{sampling + added:.2g}, and not the ±{asked.epsilon:g} asked for: "
            f"{reason}"
            for reason in {estimate.shortfall for estimate in estimates if estimate.shortfall}
        ]
        if (
            plan.backend_cap
            and plan.is_capped
            and any(2 * r.k >= plan.backend_cap[0] for r in rounds)
        ):
            warnings.append(
                "k was held to {:,} by {}, which takes more shots".format(*plan.backend_cap)
            )
        if loader > asked.epsilon:
            warnings.append(
                f"the low-rank loader adds ±{loader:.2g} to the interval: raise --loader-rank"
            )
        warnings += plan.shortfall(max(plan.simulation, simulation)) or self._overrun(
            sampling + added - loader, simulation
        )
        oracle_calls = sum(r.shots * (2 * r.k + 1) for r in rounds)
        widths = [len(circuits.compiled.qubits) for circuits in ran]
        return Result(
            price=value,
            interval=(low - added, high + added),
            guarantee=guarantee,
            grid_price=problem.grid_price,
            closed_form_price=problem.closed_form_price,
            errors=errors,
            shots=sum(r.shots for r in rounds),
            grover_calls=sum(r.shots * r.k for r in rounds),
            oracle_calls=oracle_calls,
            loader_calls=oracle_calls * design.circuits[0].encoding.loaders_per_call,
            classical_samples=samples_needed(problem, asked.epsilon, asked.gamma),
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
            warnings=tuple(dict.fromkeys([*problem.warnings, *warnings])),
            rounds=tuple(rounds),
        )

    def _premises_hold(self, estimates: list[Estimate]) -> bool:
        """The table can only withdraw a guarantee. It never moves an estimate."""
        probabilities = self.plan.design.problem.probabilities
        return all(
            estimate.premise is None or estimate.premise(probabilities, job.circuits.part.values)
            for job, estimate in zip(self.plan.jobs, estimates, strict=True)
        )

    def _overrun(self, half_width: float, simulation: float) -> tuple[str, ...]:
        epsilon = self.plan.precision.epsilon
        if simulation <= self.plan.simulation or half_width <= epsilon * (1 + 1e-9):
            return ()
        return (
            f"the interval is ±{half_width:.2g}, and not the ±{epsilon:g} asked for: "
            f"{self.runner.backend.name} reached its limit with an error of ±{simulation:.2g}",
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

    def _assess(
        self, rounds: list[Round], ran: list[Circuits]
    ) -> tuple[Guarantee, float | None, list[str]]:
        plan, runner = self.plan, self.runner
        guarantee: Guarantee = plan.design.estimator.guarantee if rounds else "proved"
        fidelity, warnings = None, list[str]()
        if rounds and (runner.noise is not None or runner.backend.is_noisy):
            by_depth = sorted(zip(rounds, ran, strict=True), key=lambda each: each[0].k)
            deepest = list({r.part: (circuits, r.k) for r, circuits in by_depth}.values())
            guarantee, fidelity, warnings = noise.assess(plan.design, runner.noise, deepest)
        if plan.design.choices.sign == "absolute":
            outcome = (
                "which is right only because none is negative" if plan.is_true else "not the price"
            )
            estimated = "Σp|F|" if plan.design.circuits[0].part.readout.root else "|ΣpF|"
            warnings.append(
                f"--sign absolute ignores the payoffs' signs and estimates {estimated}, {outcome}"
            )
        if plan.accuracy.is_measured or plan.is_sampled:
            guarantee = weakest([guarantee, "empirical"])
        return guarantee if plan.is_true else "none", fidelity, warnings
