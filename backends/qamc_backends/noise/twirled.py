"""Noise averaged over every twirl, in closed form.

Between one slot's gates and the next, a qubit is in the frame of one random Pauli. So all that
befalls an entangler's two qubits in that stretch is averaged together, over at most 16 frames, and
leaves one channel after the entangler. That is exact if the noise does not depend on a slot's
angles, and each channel stays within one stretch. Otherwise it leaves out the correlation between
neighbouring stretches, which is of second order in the errors.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product

import cirq
import numpy as np

from qamc_backends.errors import BackendError
from qamc_backends.matrices import PerGate, channel_of, pauli_transfer
from qamc_backends.memo import Memo
from qamc_backends.noise.attach import Noise
from qamc_backends.noise.models import MomentNoise, is_virtual, virtual_moment
from qamc_backends.program import Program, Run
from qamc_backends.readout import as_channel, confusions
from qamc_backends.twirl import Skeleton, Slot, Twirl

_SIGNS = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]], float)
"""Each Pauli's transfer matrix, which is diagonal."""
_Timed = list[tuple[int, cirq.Operation]]


@dataclass
class _Sorted:
    """A run's noise, by where it falls."""

    in_slot: dict[Slot, _Timed] = field(default_factory=lambda: defaultdict(list))
    """From a slot's first gate to the next entangler, the gates included."""
    after_entangler: dict[int, list[cirq.Operation]] = field(
        default_factory=lambda: defaultdict(list)
    )
    """From there to the next slot's first gate."""
    elsewhere: dict[int, list[cirq.Operation]] = field(default_factory=lambda: defaultdict(list))
    """By the moment that it comes before."""


class TwirledNoise(Noise):
    """Noise models, with their channels averaged over the twirl. They see one moment at a time."""

    def __init__(self, models: Sequence[cirq.NoiseModel], twirl: Twirl) -> None:
        super().__init__(models)
        self._twirl, self._transfer = twirl, PerGate(pauli_transfer)
        self._moments: Memo[list[cirq.Operation]] = Memo(2**14)
        self._slots: Memo[np.ndarray] = Memo(2**14)
        self._tables: dict[Hashable, np.ndarray] = {}
        self._channels: dict[bytes, cirq.Gate | None] = {}
        self._sees_angles = not all(
            isinstance(model, MomentNoise) and model.signature(cirq.Moment()) is not None
            for model in models
        )

    def attach(self, circuit: cirq.AbstractCircuit) -> cirq.Circuit:
        program, moments = Program.of(circuit), list[cirq.Moment]()
        for run, skeleton, measured in self._twirl.skeletons(program):
            make = partial(self._averaged, program, run, skeleton, measured)
            body = self._bodies.get(run.moments, make, (program.qubits, frozenset(measured)))
            moments += run.with_body(body)
        return cirq.Circuit.from_moments(*moments, program.measurement)

    def _averaged(
        self, program: Program, run: Run, skeleton: Skeleton, measured: set[cirq.Qid]
    ) -> cirq.FrozenCircuit:
        """A run's own gates, with one averaged channel after each entangler.

        In transfer matrices, let G be the entangler, B the errors of the two slots before it, N the
        noise after it, and Q a frame's Paulis after it. What really acts is the mean over the
        frames of QNQ·G·B. So the channel that follows the ideal G is that mean times G's inverse,
        its transpose.
        """
        noisy = [self._noisy_moment(moment, program.qubits) for moment in run.moments]
        if measured:
            *before, (measurement,) = self._ending(program)
            misread = (as_channel(step, measurement.qubits) for step in confusions(measurement))
            noisy.append(
                [op for moment in [*before, *map(virtual_moment, misread)] for op in moment]
            )
        noise = _sorted(noisy, skeleton)
        errors: dict[int, list[cirq.Operation]] = defaultdict(list)
        leading: dict[tuple[int, int], np.ndarray] = {}
        for slot in skeleton.slots:
            toggle = partial(self._toggled, slot, noise.in_slot[slot], run, program.qubits)
            table = self._slots.get([op for _, op in noise.in_slot[slot]], toggle)
            firsts = skeleton.frames(slot.after[0])[:, 2 + slot.after[1]] if slot.after else [0]
            by_last = table[firsts].mean(axis=0)
            if slot.before:
                leading[slot.before] = by_last
            else:
                mean = by_last.mean(axis=0) if slot.qubit in measured else by_last[0]
                errors[len(run.moments) - 1] += self._error(mean, [slot.qubit])
        for number, (time, op) in enumerate(skeleton.entanglers):
            gate, rows = self._transfer(op), skeleton.frames(number)
            after = self._product(noise.after_entangler[number], op.qubits)
            signs = np.einsum("fi,fj->fij", _SIGNS[rows[:, 2]], _SIGNS[rows[:, 3]]).reshape(-1, 16)
            a, b = (leading[number, side][rows[:, side]] for side in (0, 1))
            before = np.einsum("fik,fjl->fijkl", a, b).reshape(-1, 16, 16)
            framed = signs[:, :, None] * after * signs[:, None, :]
            errors[time] += self._error((framed @ gate @ before).mean(axis=0) @ gate.T, op.qubits)
        moments: list[cirq.Moment] = []
        for time, moment in enumerate([*run.moments, cirq.Moment()]):
            moments += (virtual_moment(self._alone(op)) for op in noise.elsewhere[time])
            moments += [moment] * bool(moment) + [*map(virtual_moment, errors[time])]
        return cirq.FrozenCircuit.from_moments(*moments)

    def _noisy_moment(
        self, moment: cirq.Moment, qubits: Sequence[cirq.Qid]
    ) -> list[cirq.Operation]:
        def make() -> list[cirq.Operation]:
            found = list(self._noisy([moment], qubits).all_operations())
            if {op.untagged for op in found if not is_virtual(op)} != set(moment):
                raise BackendError(
                    "a model that takes gates out cannot be averaged over the twirl: use a sampler"
                )
            return found

        return self._moments.get([moment], make, tuple(qubits))

    def _toggled(
        self, slot: Slot, noisy: _Timed, run: Run, qubits: Sequence[cirq.Qid]
    ) -> np.ndarray:
        """[first, last]: the slot's error with those Paulis merged in, seen from outside them."""
        ideal = self._product(slot.gates, [slot.qubit])
        actual = self._product([op for _, op in noisy], [slot.qubit])
        if len(slot.gates) == 1 and not self._sees_angles:
            error = _SIGNS[:, :, None] * (actual @ ideal.T) * _SIGNS[:, None, :]
            return np.broadcast_to(error, (4, 4, 4, 4))
        key = slot.qubit, ideal.round(14).tobytes(), actual.round(14).tobytes()
        if key not in self._tables:
            self._tables[key] = table = np.empty((4, 4, 4, 4))
            # A slot's gates are in consecutive moments. What comes later does not depend on them.
            later = [op for time, op in noisy if time > slot.times[-1]]
            for first, last in product(range(4), repeat=2):
                own = self._with_gates(
                    slot, slot.merged(first, last, self._twirl.basis), run, qubits
                )
                merged = self._product([*own, *later], [slot.qubit])
                table[first, last] = _SIGNS[last, :, None] * merged * _SIGNS[first] @ ideal.T
        return self._tables[key]

    def _with_gates(
        self, slot: Slot, gates: Sequence[cirq.Operation], run: Run, qubits: Sequence[cirq.Qid]
    ) -> list[cirq.Operation]:
        """What befalls a slot's qubit in its own moments, from the first of these gates on."""
        found: list[cirq.Operation] = []
        for time, old, new in zip(slot.times, slot.gates, gates, strict=True):
            moment = cirq.Moment.from_ops(*(new if op is old else op for op in run.moments[time]))
            noisy = self._noisy([moment], qubits).all_operations()
            found += [op for op in noisy if op.qubits == (slot.qubit,)]
        return found[[is_virtual(op) for op in found].index(False) :]

    def _product(
        self, operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]
    ) -> np.ndarray:
        """The transfer matrix of operations on one or two qubits."""
        total = np.eye(4 ** len(qubits))
        for op in operations:
            matrix = self._transfer(op)
            if len(op.qubits) < len(qubits):
                matrix = np.kron(*(matrix if q in op.qubits else np.eye(4) for q in qubits))
            elif op.qubits != tuple(qubits):
                matrix = matrix.reshape([4] * 4).transpose(1, 0, 3, 2).reshape(16, 16)
            total = matrix @ total
        return total

    def _alone(self, op: cirq.Operation) -> cirq.Operation:
        """Crosstalk, twirled by itself. Noise on a qubit with no gate yet is in no frame."""
        if len(op.qubits) == 1:
            return op
        return next(iter(self._error(np.diag(np.diagonal(self._transfer(op))), op.qubits)), op)

    def _error(self, transfer: np.ndarray, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        # Adding zero makes -0.0 and 0.0 one key.
        key = (transfer.round(14) + 0.0).tobytes()
        if key not in self._channels:
            is_none = np.allclose(transfer, np.eye(len(transfer)), rtol=0, atol=1e-14)
            self._channels[key] = None if is_none else channel_of(transfer)
        channel = self._channels[key]
        return [] if channel is None else [channel.on(*qubits)]


def _sorted(noisy: Sequence[Sequence[cirq.Operation]], skeleton: Skeleton) -> _Sorted:
    """Gives each channel to the slot or entangler that last acted on all its qubits, if any."""
    found, numbers = (
        _Sorted(),
        {(time, op.qubits): n for n, (time, op) in enumerate(skeleton.entanglers)},
    )
    slots = {(time, slot.qubit): slot for slot in skeleton.slots for time in slot.times}
    places: dict[cirq.Qid, Slot | int] = {}
    for time, operations in enumerate(noisy):
        is_past_gates = False
        for op in operations:
            if not is_virtual(op):
                is_past_gates = True
                place = numbers.get((time, op.qubits), slots.get((time, op.qubits[0])))
                places |= dict.fromkeys(op.qubits, place)  # type: ignore[arg-type]
            where, *others = {places.get(qubit) for qubit in op.qubits}
            if others or where is None:
                found.elsewhere[time + is_past_gates].append(op)
            elif isinstance(where, Slot):
                found.in_slot[where].append((time, op))
            elif is_virtual(op):
                found.after_entangler[where].append(op)
    return found
