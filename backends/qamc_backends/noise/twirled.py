"""Noise averaged over every twirl, in closed form.

Between one slot's gates and the next, a qubit is in the frame of one random Pauli. So all that
acts on an entangler's two qubits in that stretch is averaged together, over at most 16 frames, and
leaves one channel after the entangler. That is exact if the noise does not depend on a slot's
angles, and each channel stays within one stretch. Otherwise it leaves out the correlation between
neighbouring stretches, which is of second order in the errors.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import partial, reduce

import cirq
import numpy as np

from qamc_backends.errors import BackendError
from qamc_backends.fusion import Factor, product
from qamc_backends.matrices import PerGate, TransferChannel, pauli_transfer, unitary
from qamc_backends.memo import Memo
from qamc_backends.noise import frames
from qamc_backends.noise.attach import Noise
from qamc_backends.noise.models import (
    VIRTUAL,
    MomentNoise,
    OverRotation,
    is_virtual,
    virtual,
    virtual_moment,
)
from qamc_backends.noise.stretches import Event, Stretch, stretches
from qamc_backends.program import Program, Run
from qamc_backends.readout import as_channel, confusions
from qamc_backends.twirl import Skeleton, Slot, Twirl

_REMEMBERED = 2**14


class TwirledNoise(Noise):
    """Noise models, with their channels averaged over the twirl. They see one moment at a time."""

    def __init__(self, models: Sequence[cirq.NoiseModel], twirl: Twirl) -> None:
        super().__init__(models)
        self._twirl, self._transfer = twirl, PerGate(pauli_transfer)
        self._see_angles = [
            model
            for model in models
            if not isinstance(model, MomentNoise) or model.signature(cirq.Moment()) is None
        ]
        self._moments: dict[Hashable, Memo[list[Event]]] = defaultdict(partial(Memo, _REMEMBERED))
        self._known_events: dict[Hashable, dict[int, Event]] = defaultdict(dict)
        # Equal gates share one matrix, so each kind of slot and of entangler is averaged once.
        self._slots: Memo[np.ndarray] = Memo(_REMEMBERED)
        self._afters: Memo[np.ndarray] = Memo(_REMEMBERED)
        self._errors: Memo[list[cirq.Operation]] = Memo(_REMEMBERED)
        self._layers: Memo[list[cirq.Moment]] = Memo(_REMEMBERED)
        self._tables: dict[Hashable, np.ndarray] = {}
        self._channels: dict[bytes, cirq.Gate | None] = {}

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
        """A run's own gates, with one averaged channel after each entangler."""
        known = self._moments[program.qubits]
        noisy = [known.get([m], partial(self._noisy_moment, m, program)) for m in run.moments]
        if measured:
            *before, (measurement,) = self._ending(program)
            misread = (as_channel(step, measurement.qubits) for step in confusions(measurement))
            ending = [*before, *map(virtual_moment, misread)]
            noisy.append(self._events((op for moment in ending for op in moment), program))
        noise = stretches(noisy, skeleton, program.wires)
        options = [*map(skeleton.frames, range(len(skeleton.entanglers)))]
        errors: dict[int, list[cirq.Operation]] = defaultdict(list)
        leading: dict[tuple[int, int], np.ndarray] = {}
        for slot, events in noise.in_slot.items():
            rows, side = (options[slot.after[0]], slot.after[1]) if slot.after else (None, 0)
            by_last = self._slot_error(slot, events, rows, side, run, program)
            if slot.before:
                leading[slot.before] = by_last
            else:
                mean = by_last.mean(axis=0) if slot.qubit in measured else by_last[0]
                errors[len(run.moments) - 1] += self._error(mean, [slot.qubit])
        for number, (gate, *after) in enumerate(noise.from_entangler):
            time = skeleton.entanglers[number][0]
            parts = (
                *(gate.transfer, options[number], self._after(gate, after)),
                *(leading[number, 0], leading[number, 1]),
            )
            errors[time] += self._errors.get(
                parts, partial(self._framed, gate, parts), gate.op.qubits
            )
        moments: list[cirq.Moment] = []
        for time, moment in enumerate([*run.moments, None]):
            if time in noise.elsewhere:
                moments += [virtual_moment(self._alone(event)) for event in noise.elsewhere[time]]
            if moment:
                moments.append(moment)
            if found := errors.get(time):
                moments += self._layers.get(found, partial(virtual, found))
        return cirq.FrozenCircuit.from_moments(*moments)

    def _noisy_moment(self, moment: cirq.Moment, program: Program) -> list[Event]:
        events = self._events(self._with_noise(moment, program), program)
        gates = [event.op.untagged for event in events if event.is_gate]
        # Hashing gates is slow, and most models hand back the very same ones.
        if gates != list(moment.operations) and set(gates) != set(moment):
            raise BackendError(
                "a model that takes gates out cannot be averaged over the twirl: use a sampler"
            )
        return events

    def _with_noise(self, moment: cirq.Moment, program: Program) -> list[cirq.Operation]:
        attach = self._noisy if self._foreign else self._with_ours
        return [op for each in attach([moment], program.qubits) for op in each.operations]

    def _events(self, operations: Iterable[cirq.Operation], program: Program) -> list[Event]:
        """Models reuse their channels from moment to moment, so those share an event too."""
        known, wire = self._known_events[program.qubits], program.wires.__getitem__
        events = []
        for op in operations:
            if (event := known.get(id(op))) is None:
                if len(known) == _REMEMBERED:
                    known.clear()
                wires = tuple(map(wire, op.qubits))
                event = known[id(op)] = Event(op, wires, self._transfer(op), not is_virtual(op))
            events.append(event)
        return events

    def _slot_error(
        self,
        slot: Slot,
        events: Stretch,
        rows: np.ndarray | None,
        side: int,
        run: Run,
        program: Program,
    ) -> np.ndarray:
        """By the last Pauli that is merged in. The first is that of a frame among `rows`."""
        transfers = [event.transfer for event in events]
        key: Sequence[object]
        if len(slot.gates) == 1 and not self._see_angles:
            key, table = transfers[1:], partial(_table_after, transfers[1:])
        elif self._is_only_over_rotated(slot, events):
            key, table = transfers, partial(self._over_rotated, slot, events)
        else:
            key = [event.op for event in events]
            table = partial(self._asked, slot, events, run, program)
        return self._slots.get([rows, *key], lambda: frames.by_last(table(), rows, side), side)

    def _is_only_over_rotated(self, slot: Slot, events: Stretch) -> bool:
        """Whether it is one gate, whose angles matter to one over-rotation and to nothing else."""
        return (
            len(slot.gates) == len(self._see_angles) == 1
            and type(self._see_angles[0]) is OverRotation
            and len(_excesses(events)) == 1
        )

    def _over_rotated(self, slot: Slot, events: Stretch) -> np.ndarray:
        """The table that `_asked` gives, with the model asked only where it must break a tie."""
        (model,), (at,) = self._see_angles, _excesses(events)
        assert isinstance(model, OverRotation)
        excess, in_doubt = frames.over_rotations(unitary(slot.gates[0]), model.fraction)
        for first, last in zip(*in_doubt.nonzero(), strict=True):
            merged = cirq.Moment.from_ops(*slot.merged(first, last, self._twirl.basis))
            _, ((op,),) = model.around(merged, [slot.qubit])
            excess[first, last] = self._transfer(op)
        transfers = [event.transfer for event in events]
        return _table_after([*transfers[1:at], excess, *transfers[at + 1 :]])

    def _asked(self, slot: Slot, events: Stretch, run: Run, program: Program) -> np.ndarray:
        """A slot's table, from showing the models its gates with each pair of Paulis merged in."""
        ideal = _chain([event.transfer for event in events if event.is_gate])
        key = slot.qubit, _rounded(ideal), _rounded(_chain([event.transfer for event in events]))
        if key not in self._tables:
            # A slot's gates are in consecutive moments. What comes later does not depend on them.
            later = _chain([event.transfer for event in events[events.with_gates :]])
            noisy = np.empty((4, 4, 4, 4))
            for first, last in np.ndindex(4, 4):
                gates = slot.merged(first, last, self._twirl.basis)
                own = self._with_gates(slot, gates, run, program)
                noisy[first, last] = _chain([*map(self._transfer, own), later])
            self._tables[key] = frames.table_of(noisy, ideal)
        return self._tables[key]

    def _with_gates(
        self, slot: Slot, gates: Sequence[cirq.Operation], run: Run, program: Program
    ) -> list[cirq.Operation]:
        """What acts on a slot's qubit in its own moments, from the first of these gates on."""
        found: list[cirq.Operation] = []
        for time, old, new in zip(slot.times, slot.gates, gates, strict=True):
            moment = cirq.Moment.from_ops(*(new if op is old else op for op in run.moments[time]))
            found += [op for op in self._with_noise(moment, program) if op.qubits == (slot.qubit,)]
        return found[[is_virtual(op) for op in found].index(False) :]

    def _after(self, gate: Event, events: Sequence[Event]) -> np.ndarray:
        """The transfer matrix of the noise after an entangler."""
        transfers = [event.transfer for event in events]
        wires = tuple([event.wires for event in events])

        def make() -> np.ndarray:
            return product([*map(Factor, wires, transfers)], gate.wires, levels=4).matrix

        return self._afters.get(transfers, make, (gate.wires, wires))

    def _framed(self, gate: Event, parts: Sequence[np.ndarray]) -> list[cirq.Operation]:
        return self._error(frames.entangler_error(*parts), gate.op.qubits)

    def _alone(self, event: Event) -> cirq.Operation:
        """Crosstalk, twirled by itself. Noise on a qubit with no gate yet is in no frame."""
        op = event.op
        if len(op.qubits) == 1:
            return op
        return next(iter(self._error(np.diag(np.diagonal(event.transfer)), op.qubits)), op)

    def _error(self, transfer: np.ndarray, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        key = _rounded(transfer)
        if key not in self._channels:
            is_none = np.abs(transfer - np.eye(len(transfer))).max() <= 1e-14
            self._channels[key] = None if is_none else TransferChannel(transfer)
        channel = self._channels[key]
        return [] if channel is None else [channel.on(*qubits).with_tags(VIRTUAL)]


def _chain(transfers: Sequence[np.ndarray]) -> np.ndarray:
    """One-qubit transfer matrices, or stacks of them, one after another."""
    return reduce(np.matmul, transfers[::-1]) if transfers else np.eye(4)


def _table_after(noise: Sequence[np.ndarray]) -> np.ndarray:
    """The table of a slot with one gate, from the transfer matrices that follow it."""
    return frames.table_after(_chain(noise))


def _excesses(events: Stretch) -> list[int]:
    """Which of the channels that come with a slot's one gate could be its over-rotation."""
    return [i for i in range(1, events.with_gates) if type(events[i].op.gate) is cirq.MatrixGate]


def _rounded(transfer: np.ndarray) -> bytes:
    # Adding zero makes -0.0 and 0.0 one key.
    return (transfer.round(14) + 0.0).tobytes()
