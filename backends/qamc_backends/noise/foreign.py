"""Applying a noise model that is not ours, and telling what it added from the gates.

The result has each moment of gates as it was, between moments of nothing but virtual operations.
So every model sees the same gates, and none takes another's channels for gates.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import cirq
import numpy as np

from qamc_backends.errors import BackendError
from qamc_backends.gates import simulated_matrix
from qamc_backends.noise.calibrated import check_covers
from qamc_backends.noise.models import VIRTUAL, is_virtual, virtual
from qamc_backends.readout import Confusion, confusions

_Timed = list[tuple[int, cirq.Operation]]


def around_gates(
    model: cirq.NoiseModel, moments: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid]
) -> list[cirq.Moment]:
    """The moments, which may have noise already, with this model's next to the gates."""
    gates = [moment for moment in moments if not _is_noise(moment)]
    outputs = _outputs(model, gates, qubits)
    if len(outputs) != len(gates):
        # It does not say which moment each of its own stands for, as Google's do not.
        if len(gates) == len(moments):
            return _apart(_marked(_joined(outputs), gates))
        outputs = [_joined(_outputs(model, [moment], qubits)) for moment in gates]
    noisy = (_gathered(_marked(out, [moment])) for out, moment in zip(outputs, gates, strict=True))
    return [m for moment in moments for m in ([moment] if _is_noise(moment) else next(noisy))]


def at_measurement(
    model: cirq.NoiseModel, measured: Sequence[cirq.Qid], key: str, qubits: Sequence[cirq.Qid]
) -> tuple[list[cirq.Moment], list[Confusion]]:
    """The noise that the model puts before a plain measurement, and how it alters the outcome."""
    output = _joined(_outputs(model, [cirq.Moment(cirq.measure(*measured, key=key))], qubits))
    before: _Timed = []
    steps: list[Confusion] = []
    waiting, past = list(measured), set[cirq.Qid]()
    refusal = BackendError(
        f"{type(model).__name__} must leave each measured qubit measured once, in the same order"
    )
    for time, op in _timed(output):
        if isinstance(op.gate, cirq.MeasurementGate) and not set(measured).isdisjoint(op.qubits):
            if [q for q in waiting if q in op.qubits] != list(op.qubits):
                raise refusal
            waiting = [q for q in waiting if q not in op.qubits]
            past.update(op.qubits)
            places = [measured.index(qubit) for qubit in op.qubits]
            steps += [(tuple(places[i] for i in at), matrix) for at, matrix in confusions(op)]
        elif waiting and past.isdisjoint(op.qubits):
            before += [(time, part) for part in _as_noise(op)]
        elif set(waiting).isdisjoint(op.qubits):
            past.update(op.qubits)
        else:
            raise BackendError(f"{type(model).__name__} puts {op} between two measurements")
    if waiting:
        raise refusal
    for _, matrix in steps:
        if matrix.min() < 0 or not np.allclose(matrix.sum(axis=1), 1, rtol=0, atol=1e-6):
            raise BackendError("each row of a confusion_map must be probabilities that sum to 1")
    return _moments(before), steps


def _outputs(
    model: cirq.NoiseModel, moments: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid]
) -> list[cirq.Circuit]:
    check_covers(model, moments, qubits)
    # These ignore the system's qubits, and would spare one that idles throughout these moments.
    # Identities name them all, and take no time.
    is_padded = isinstance(model, cirq.devices.NoiseModelFromNoiseProperties)
    padding = cirq.Moment(cirq.I.on_each(qubits) if is_padded else [])
    try:
        trees = model.noisy_moments([padding, *moments] if is_padded else moments, qubits)
        outputs = [cirq.Circuit(tree) for tree in trees]
    except Exception as error:
        raise BackendError(
            f"{type(model).__name__} raised {error!r} on the compiled circuit, whose qubits are "
            f"{qubits[0]} to {qubits[-1]}: if it is for a device, give that as --device"
        ) from error
    ids = {id(op) for op in padding}
    return [out for out in outputs if not _holds(out, ids)] if is_padded else outputs


def _holds(circuit: cirq.Circuit, ids: set[int]) -> bool:
    return any(id(op.untagged) in ids for op in circuit.all_operations())


def _joined(circuits: Iterable[cirq.Circuit]) -> cirq.Circuit:
    return cirq.Circuit.from_moments(*(moment for circuit in circuits for moment in circuit))


def _timed(circuit: cirq.Circuit) -> _Timed:
    return [(time, op) for time, moment in enumerate(circuit) for op in moment if op.qubits]


def _marked(output: cirq.Circuit, given: Sequence[cirq.Moment]) -> _Timed:
    """The output in order, with all but the gates tagged virtual."""
    timed = _timed(output)
    if len(given) > 1:
        ids = {id(op.untagged) for moment in given for op in moment}
        kept = ids <= {id(op.untagged) for _, op in timed}
        return [
            (time, part)
            for time, op in timed
            for part in ([op] if id(op.untagged) in ids else _as_added(op, kept))
        ]
    found: dict[int, list[cirq.Operation]] = {}
    gates = [op for moment in given for op in moment if op.qubits]
    for gate in gates:
        same = [i for i, (_, op) in enumerate(timed) if op.untagged is gate.untagged]
        alike = (i for i, (_, op) in enumerate(timed) if _could_replace(op, gate))
        if same:
            found[same[0]] = [gate]
        elif (index := next(alike, None)) is not None:
            found[index] = [gate, _error(timed[index][1], gate)]
    return [
        (time, part)
        for index, (time, op) in enumerate(timed)
        for part in found.get(index) or _as_added(op, len(found) == len(gates))
    ]


def _could_replace(op: cirq.Operation, gate: cirq.Operation) -> bool:
    return op.qubits == gate.qubits and not is_virtual(op) and cirq.has_unitary(op)


def _error(replacement: cirq.Operation, gate: cirq.Operation) -> cirq.Operation:
    """What turns a gate into its replacement, so that the difference counts against fidelity."""
    new, old = simulated_matrix(replacement), simulated_matrix(gate)
    if new is None or old is None:
        raise BackendError(f"noise attaches to numeric gates, and {gate} is not one")
    error = cirq.MatrixGate(new @ old.conj().T, unitary_check=False)
    return error.on(*gate.qubits).with_tags(VIRTUAL)


def _as_added(op: cirq.Operation, gates_are_kept: bool) -> Iterable[cirq.Operation]:
    """If the model took gates out, a new unitary may stand for them, and not for an error."""
    return [op] if not gates_are_kept and cirq.has_unitary(op) else _as_noise(op)


def _as_noise(op: cirq.Operation) -> Iterator[cirq.Operation]:
    """Channels that any backend can run."""
    is_circuit = isinstance(op.untagged, cirq.CircuitOperation)
    if not is_circuit and not cirq.is_measurement(op) and cirq.has_kraus(op, allow_decompose=False):
        yield op.with_tags(VIRTUAL)
    elif not is_circuit and (operators := cirq.kraus(op, None)) is not None:
        # A record that nothing reads is dropped, which leaves the channel.
        yield cirq.KrausChannel(list(operators)).on(*op.qubits).with_tags(VIRTUAL)
    elif not cirq.control_keys(op) and (parts := cirq.decompose_once(op, None)) is not None:
        yield from (noise for part in parts if part.qubits for noise in _as_noise(part))
    else:
        raise BackendError(f"the model adds {op}, which is neither a numeric gate nor a channel")


def _gathered(timed: _Timed) -> list[cirq.Moment]:
    """With the gates in one moment again, if the order on each qubit allows it."""
    start = min((time for time, op in timed if not is_virtual(op)), default=0)
    before: _Timed = []
    after: _Timed = []
    gates: list[cirq.Operation] = []
    needed: set[cirq.Qid] = set()
    for time, op in reversed(timed):
        is_needed = not needed.isdisjoint(op.qubits)
        if not is_virtual(op):
            if is_needed:
                return _apart(timed)
            gates.append(op)
        elif is_needed or time < start:
            before.append((time, op))
        else:
            after.append((time, op))
            continue
        needed.update(op.qubits)
    return [*_moments(before[::-1]), cirq.Moment(gates[::-1]), *_moments(after[::-1])]


def _apart(timed: _Timed) -> list[cirq.Moment]:
    moments = []
    for _, group in groupby(timed, key=lambda pair: pair[0]):
        for moment in cirq.Circuit(op for _, op in group):
            gates = [op for op in moment if not is_virtual(op)]
            moments += [cirq.Moment(gates)] if gates else []
            moments += virtual(op for op in moment if is_virtual(op))
    return moments


def _moments(timed: _Timed) -> list[cirq.Moment]:
    return list(cirq.Circuit(op for _, op in timed))


def _is_noise(moment: cirq.Moment) -> bool:
    return bool(moment.operations) and all(map(is_virtual, moment))
