"""Checking that a loop is h U R_0 U† h, where h only turns the phase of each of U's outcomes.

h is a multiplexed rotation of a spare qubit, which is in an eigenstate of every rotation. The step
then keeps to one dimension for each value of h's controls, however wide U is: see `spectrum`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from typing import NamedTuple

import cirq
import numpy as np

from qamc_backends.errors import BackendError
from qamc_backends.memo import Memo
from qamc_backends.program import Run
from qamc_backends.protocols import reflected_bits
from qamc_backends.wide.flow import check_coherent, evolve
from qamc_backends.wide.structure import Checker, OracleParts, opening_control, reflected, repeats


def is_scaled(loop: Run) -> bool:
    """A Grover step starts with a reflection."""
    _, operations = opening_control(loop)
    return bool(operations) and not reflected_bits(operations[0].gate)


class _Step(NamedTuple):
    control: cirq.Qid | None
    qubits: tuple[cirq.Qid, ...]
    phases: np.ndarray
    """Of h², at each value of the qubits."""


@dataclass(frozen=True, eq=False)
class ScaledLoops:
    """A ramp of loops, each with its own h, and then those that are counted, which share one."""

    index: tuple[cirq.Qid, ...]
    ramp: list[tuple[np.ndarray, int]]
    phases: np.ndarray
    counted: Sequence[Run]
    _controls: dict[Run, cirq.Qid | None]

    @classmethod
    def of(cls, checker: Checker, opening: OracleParts, runs: Sequence[Run]) -> ScaledLoops:
        """The `opening` is U, and then in place of F a gate that prepares the spare qubit. So its
        R_good is a Z on that qubit, which reverses these steps as it does G."""
        if opening.direct or len(opening.rotation.qubits) != 1:
            raise BackendError("it does not start with a preparation, and a gate on a spare qubit")
        known: Memo[_Step] = Memo(2)
        steps = {
            run: known.get(run.moments, partial(_read, checker, opening, run))
            for run in runs
            if run.is_loop
        }
        ramp = list(takewhile(lambda run: run.is_loop and steps[run].control is None, runs))
        _, index, phases = steps[[*steps][-1]]
        for run, step in steps.items():
            if step.qubits != index or not (
                run in ramp or np.allclose(step.phases, phases, 0, 1e-13)
            ):
                raise BackendError("the loops that it counts are not all of one step")
        stages = [(steps[run].phases, run.repetitions) for run in ramp]
        controls = {run: step.control for run, step in steps.items()}
        return cls(index, stages, phases, runs[len(ramp) :], controls)

    def control(self, loop: Run) -> cirq.Qid | None:
        return self._controls[loop]


def _read(checker: Checker, opening: OracleParts, loop: Run) -> _Step:
    """A loop's control and phases, once it is checked to be h, U†, R_0, U and h."""
    controls, operations = opening_control(loop)
    *prepare, spare = opening.operations
    size, preparation = len(prepare), opening.preparation
    if len(operations) != 2 * size + 3 or operations[0] != operations[-1]:
        raise BackendError("its loop is not h, U†, R_0, U and h, for the U that it starts with")
    half, *undo, zero = operations[: size + 2]
    redo = operations[size + 2 : -1]
    if not repeats(redo, prepare) or not checker.undoes(undo, prepare):
        raise BackendError("the U or U† in its loop is not that of the U that it starts with")
    about = set(reflected(zero, controls, opening.coherent))
    if not preparation.loaded <= about or not about.isdisjoint(spare.qubits):
        raise BackendError("its loop's R_0 is not about the qubits that U puts in superposition")
    index = half.qubits[len(controls) : -1]
    if half.qubits[: len(controls)] != controls or half.qubits[-1:] != spare.qubits:
        raise BackendError("its loop's rotation is not of the spare qubit")
    *off, on = _phases(spare, half).reshape(2 ** len(controls), -1)
    if not np.allclose(off, 0, rtol=0, atol=1e-12):
        raise BackendError("its loop's rotation acts where its control is 0")
    return _Step(controls[0] if controls else None, index, 2 * on)


def _phases(prepare: cirq.Operation, half: cirq.Operation) -> np.ndarray:
    """A Z on the spare qubit must reverse them, for that is what reverses the step."""
    spare = evolve([prepare], half.qubits[-1:], np.array([1 + 0j, 0]))
    size = 2 ** (check_coherent(half.qubits, "h") - 1)
    weights, turns = np.random.default_rng(0).uniform(1, 2, size), []
    for state in (spare, spare * [1, -1]):
        after = evolve([half], half.qubits, np.outer(weights, state)).reshape(-1, 2)
        turns.append(after @ state.conj() / weights)
    if not np.allclose(turns[0] * turns[1], 1, rtol=0, atol=1e-12):
        raise BackendError(f"{half.gate!r} does more than turn each outcome's phase")
    return np.angle(turns[0])
