"""The seam between an estimator and everything else, which also keeps the count."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from qamc.errors import LimitError, SamplerError
from qamc.pipeline.design import Circuits
from qamc.pipeline.plan import MAX_CIRCUITS
from qamc.pipeline.results import Round
from qamc.pipeline.runner import Runner

OnRound = Callable[[Round], object]


@dataclass(frozen=True, eq=False)
class TallyingOracle:
    """Runs what an estimator asks for, and appends each circuit to `rounds`."""

    circuits: Circuits
    runner: Runner
    part: int
    seeds: np.random.SeedSequence
    rounds: list[Round]
    on_round: OnRound | None

    def hits(self, shots: int, k: int, shift: float = 0.0) -> int:
        return self._run(shots, k, float(shift)).get(0, 0)

    def phases(self, shots: int, bits: int) -> Mapping[int, int]:
        return self._run(shots, 2**bits - 1, 0.0)

    def _run(self, shots: int, k: int, shift: float) -> Mapping[int, int]:
        if len(self.rounds) >= MAX_CIRCUITS:
            raise LimitError(
                f"{MAX_CIRCUITS:,} circuits were not enough: raise --batch or --epsilon"
            )
        self.runner.check_circuit(self.circuits, k, shots)
        counts = self._sample(shots, k, shift)
        compiled, params = self.circuits.compiled, self.circuits.params(k)
        gates = compiled.counts(params)
        costs = compiled.depth(params), gates.gates, gates.two_qubit_gates
        self.rounds.append(Round(k, shots, counts.get(0, 0), *costs, shift, self.part))
        if self.on_round is not None:
            self.on_round(self.rounds[-1])
        return counts

    def _sample(self, shots: int, k: int, shift: float) -> dict[int, int]:
        backend, circuit = self.runner.backend, self.runner.circuit(self.circuits, k, shift)
        where = f"in round {len(self.rounds) + 1}, at k = {k}"
        try:
            # Each round has a stream of its own, whatever earlier rounds drew.
            drawn = backend.sample(circuit, shots, np.random.default_rng(self.seeds.spawn(1)[0]))
            counts = {int(outcome): int(count) for outcome, count in drawn.items()}
        except Exception as error:
            raise SamplerError(f"{backend.name} failed {where}: {error}", self.rounds) from error
        if (returned := sum(counts.values())) != shots:
            message = f"{backend.name} returned {returned:,} of the {shots:,} shots asked for"
            raise SamplerError(f"{message} {where}", self.rounds)
        return counts
