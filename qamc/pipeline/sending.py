"""Getting each circuit's shots: from the journal, from a job already sent, or from the backend."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple

import cirq
import numpy as np

from qamc import progress
from qamc.errors import QamcError, SamplerError
from qamc.estimators.protocol import Ask
from qamc.parts.blame import whereabouts
from qamc.pipeline.design import Circuits
from qamc.pipeline.journal import Journal, Pending
from qamc.pipeline.journal_lines import Counts
from qamc.pipeline.results import Round
from qamc.pipeline.runner import Runner
from qamc_backends.base import Job
from qamc_backends.sampling import Dispatch, dispatches


class ShotBatch(NamedTuple):
    """Some of a round's shots, on one circuit: a twirl of it, or as many as one job takes."""

    round: int
    ask: Ask
    seeds: np.random.SeedSequence


@dataclass(eq=False)
class Sending:
    """Pieces that do not depend on each other. Each is known by its place among them."""

    pieces: Sequence[ShotBatch]
    circuits: Circuits
    runner: Runner
    journal: Journal | None
    finished: Sequence[Round]
    """The run's rounds so far, for messages."""
    _found: dict[int, Counts] = field(default_factory=dict)
    _given: int = 0

    def counts(self) -> Generator[Counts, None, None]:
        """In the pieces' order. A result is in the journal before anything else is done."""
        pending: Sequence[Pending] = ()
        if self.journal is not None:
            self._found, pending = self.journal.replay([piece.ask for piece in self.pieces])
        yield from self._ready()
        for job in pending:
            self._fetch(job)
            yield from self._ready()
        for places in self._jobs([at for at in range(len(self.pieces)) if at not in self._found]):
            if len(self.pieces) > 8:
                where = f"circuit {len(self._found):,} of {len(self.pieces):,}"
                progress.report(f"round {len(self.finished) + 1}: {where}")
            yield from self._send(places)

    def _ready(self) -> Iterator[Counts]:
        while self._given in self._found:
            self._given += 1
            yield self._found[self._given - 1]

    def _jobs(self, places: Sequence[int]) -> Iterator[list[int]]:
        """In order, and each as full as the limits allow."""
        limits, job, used = self.runner.backend.job_limits, list[int](), np.zeros(2)
        capacity = [limits.shots or np.inf, limits.two_qubit_gates or np.inf]
        for at in places:
            shots, k, shift = self.pieces[at].ask
            gates = self.circuits.counts(k, shift).two_qubit_gates if limits.two_qubit_gates else 0
            size = np.array([shots, gates])
            if job and (len(job) == limits.circuits or (used + size > capacity).any()):
                yield job
                job, used = [], np.zeros(2)
            job.append(at)
            used += size
        if job:
            yield job

    def _built(self, places: Sequence[int]) -> Job:
        job = []
        for _, (shots, k, shift), seeds in (self.pieces[at] for at in places):
            rng = np.random.default_rng(seeds)
            job.append((self.runner.circuit(self.circuits, k, shift, rng), shots, rng))
        return job

    def _send(self, places: list[int]) -> Iterator[Counts]:
        """After a failure nothing more is sent, but all that was sent is still collected."""
        job, queued, failures = self._built(places), list[Dispatch](), list[SamplerError]()
        with closing(dispatches(self.runner.backend, job)) as parts:
            while not failures:
                try:
                    part = next(parts, None)
                except Exception as error:
                    failures.append(self._failure(error, places[0]))
                    break
                if part is None:
                    break
                flips = [_measurement(job[at][0]).invert_mask for at in part.places if part.id]
                part = part._replace(places=[places[at] for at in part.places])
                if self.journal is not None and part.id is not None:
                    self.journal.sent(Pending(part.id, part.places, flips))
                if part.is_queued:
                    queued.append(part)
                else:
                    yield from self._collect(part, failures)
        for part in queued:
            yield from self._collect(part, failures)
        if failures:
            failures[0].rounds = tuple(self.finished)
            raise failures[0]

    def _collect(self, part: Dispatch, failures: list[SamplerError]) -> Iterator[Counts]:
        try:
            returned = self._checked(part.places, part.wait())
        except Exception as error:
            failures.append(self._failure(error, part.places[0]))
            return
        self._keep(part.places, returned)
        yield from self._ready()

    def _fetch(self, job: Pending) -> None:
        """If it cannot be told what became of the job, it is not sent again."""
        # After a new calibration the same seed may give other twirls, so theirs are put back.
        built = [
            (_flipped(circuit, flips), shots, rng)
            for (circuit, shots, rng), flips in zip(self._built(job.places), job.flips, strict=True)
        ]
        progress.report(f"fetching the job {job.id}")
        try:
            returned = self.runner.backend.fetched(job.id, built)
        except Exception as error:
            remedy = f"Try again; or to send the job {job.id} anew, delete its line in the journal"
            raise self._failure(error, job.places[0], f". {remedy}") from error
        if returned is not None:
            self._keep(job.places, returned)

    def _checked(self, places: Sequence[int], drawn: Sequence[Counts]) -> list[Counts]:
        returned: list[Counts] = [{int(x): int(n) for x, n in each.items()} for each in drawn]
        asked = [self.pieces[at].ask.shots for at in places]
        if (given := [sum(each.values()) for each in returned]) != asked:
            raise QamcError(f"it returned {sum(given):,} of the {sum(asked):,} shots asked for")
        return returned

    def _keep(self, places: Sequence[int], returned: Sequence[Counts]) -> None:
        results = dict(zip(places, returned, strict=True))
        if self.journal is not None:
            self.journal.record(results, self.runner.backend.reuses_seed())
        self._found |= results

    def _failure(self, cause: Exception, at: int, remedy: str = "") -> SamplerError:
        where = f"in round {len(self.finished) + 1}, at k = {self.pieces[at].ask.k}"
        # The text of a KeyError, say, means nothing alone.
        is_told = isinstance(cause, RuntimeError | ValueError | OSError | QamcError) and str(cause)
        reason = f"{cause if is_told else repr(cause)}{whereabouts(cause)}"
        error = SamplerError(
            f"{self.runner.backend.name} failed {where}: {reason}{remedy}", self.finished
        )
        error.__cause__ = cause
        return error


def _measurement(circuit: cirq.AbstractCircuit) -> cirq.MeasurementGate:
    gates = (op.gate for moment in reversed(circuit) for op in moment)
    return next(gate for gate in gates if isinstance(gate, cirq.MeasurementGate))


def _flipped(circuit: cirq.AbstractCircuit, flips: Sequence[bool]) -> cirq.AbstractCircuit:
    """With these bits of its last measurement inverted, in place of its own."""
    gate = _measurement(circuit)
    other = cirq.MeasurementGate(
        gate.num_qubits(), gate.key, tuple(flips), confusion_map=gate.confusion_map
    )
    return cirq.map_operations(circuit, lambda op, _: other(*op.qubits) if op.gate is gate else op)
