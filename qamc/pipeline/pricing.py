"""One estimate: the stages in order, from a problem to a result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from qamc.estimators.protocol import Goal
from qamc.finance.problem import Computed, Problem
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.conclusion import Outcome
from qamc.pipeline.design import Circuits
from qamc.pipeline.forecast import Forecast
from qamc.pipeline.journal import Journal
from qamc.pipeline.limits import check_plan, within_limits
from qamc.pipeline.noise import faults, log_fidelity
from qamc.pipeline.plan import Job, Plan
from qamc.pipeline.results import Result, Round
from qamc.pipeline.runner import Runner
from qamc.pipeline.setup import Setup
from qamc.pipeline.tally import Ledger, OnRound, TallyingOracle
from qamc_backends.sampling import machine_of, noise_of


@dataclass(frozen=True, eq=False)
class Pricing:
    """An estimate that is ready to run. Nothing is compiled, unless a backend's limits need it."""

    plan: Plan
    runner: Runner
    inputs: dict[str, Any]
    journal: Journal | None = None

    @classmethod
    def of(cls, problem: Problem, setup: Setup, *, will_run: bool = True) -> Pricing:
        with one_thread():
            plan = setup.plan(problem, will_run=will_run)
        runner = setup.machine.runner(plan)
        if setup.choices.robust:
            assert runner.noise is not None
            plan = replace(plan, faults=partial(faults, runner.noise))
        with one_thread():
            return cls(within_limits(plan, runner), runner, setup.echo(problem), setup.journal)

    def check(self) -> None:
        """Refuse what is past a limit. `run` does too; this is for a caller with many to run."""
        check_plan(self.plan, self.runner)

    def run(self, seed: int, on_round: OnRound | None = None) -> Result:
        return self.traced(seed, on_round)[0]

    def traced(self, seed: int, on_round: OnRound | None) -> tuple[Result, list[Circuits]]:
        """The result, and the circuits that each of its rounds was one of."""
        with one_thread():
            self.check()
            if self.journal is not None:
                self.journal.begin(self._identity(), self._chosen())
            simulation = self.runner.own_error(self.plan)
            ledger, estimates = Ledger(), []
            forecast = Forecast(self.plan, self.runner)

            def finished(done: Round) -> None:
                forecast.after(ledger.ran[-1], done)
                if on_round is not None:
                    on_round(done)

            forecast.begin()
            streams = np.random.SeedSequence(seed).spawn(len(self.plan.jobs))
            for part, (job, stream) in enumerate(zip(self.plan.jobs, streams, strict=True)):
                # The estimator's choices have their own stream, so every backend sees the same.
                choices, shots = stream.spawn(2)
                oracle = TallyingOracle(
                    job.circuits, self.runner, part, shots, ledger, finished, self.journal
                )
                rng = np.random.default_rng(choices)
                estimates.append(self.plan.design.estimator.estimate(oracle, self._goal(job), rng))
                oracle.narrowed(estimates[-1].low, estimates[-1].high)
            outcome = Outcome(self.plan, self.runner, estimates, ledger, simulation, self.journal)
            return outcome.result(seed, self.inputs), ledger.ran

    def _identity(self) -> dict[str, Any]:
        """What a journal's shots are of. A file is known by what it held, and not by its name."""
        problem, noise = self.plan.design.problem, self.runner.noise
        name, is_virtual = machine_of(self.runner.backend)
        machine = {"machine": name, "virtual": is_virtual}
        machine["machine_noise"] = noise_of(self.runner.backend)
        return {
            **{k: v for k, v in self.inputs.items() if k not in ("distribution", "portfolio")},
            # Journals from before there were seeded draws do not name the other kind.
            "draws": "seeded" if "seed_qubits" in self.inputs else None,
            "backend": self.runner.backend.name,
            **{name: value for name, value in machine.items() if value is not None},
            "noise_models": [
                repr(model)
                if type(model).__module__.endswith(".noise.models")
                else type(model).__name__
                for model in (noise.models if noise else ())
            ],
            "table_checksum": _checksum(problem),
        }

    def _chosen(self) -> frozenset[str]:
        """What in the identity another version of qamc may choose otherwise, for the same run."""
        is_on_paths = "form" in self.inputs
        names = ("form", "qubits", "steps", "scheme", "draws", "seed_qubits", "table_checksum")
        return frozenset((*names, *["backend"] * ("seed_qubits" in self.inputs)) * is_on_paths)

    def _goal(self, job: Job) -> Goal:
        """The job's goal, with what the noise model says of a step for a method that can use it."""
        model, goal = self.runner.noise, job.goal
        if self.journal is not None:
            goal = replace(goal, revision=self.journal.revision)
        if model is None or not self.plan.design.estimator.abilities.models_noise:
            return goal
        before, after = (log_fidelity(model, job.circuits, k) for k in (0, 1))
        # A fault that is certain makes both infinite.
        return replace(goal, decay=min(before - after, 10.0) if before > after else 0.0)


def _checksum(problem: Problem) -> str:
    """Rounded sums and not a hash, as the last digits may differ between two machines."""
    payoffs = problem.discount_factor * problem.payoffs
    weights = 2 + np.cos(np.arange(len(payoffs)) ** 1.5)
    if isinstance(problem.loading, Computed):
        nodes = problem.loading.program.nodes
        sizes = sum(at * node.bits + getattr(node, "threshold", 0) for at, node in enumerate(nodes))
        seeding = problem.loading.seeding
        return f"{len(nodes)} {sizes} {weights @ np.abs(payoffs):.9g}" + (
            f" {seeding.map}" if seeding else ""
        )
    sums = weights @ problem.probabilities, weights @ np.abs(payoffs), problem.grid_price
    return " ".join(f"{each:.9g}" for each in sums)
