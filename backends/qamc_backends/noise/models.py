"""The built-in noise models. Each is a `cirq.NoiseModel`, and they compose."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import cirq
import numpy as np

from qamc_backends.errors import BackendError
from qamc_backends.matrices import PerGate, unitary

VIRTUAL = cirq.VirtualTag()

Around = tuple[list[cirq.Moment], list[cirq.Moment]]
"""The noise before a moment, and the noise after it."""


class MomentNoise(cirq.NoiseModel):
    """Noise around each moment of gates, tagged virtual so that other models leave it alone."""

    coherent: ClassVar[bool] = False
    """Whether it includes unitary errors, which shift a phase where others damp it."""

    def around(self, moment: cirq.Moment, qubits: Sequence[cirq.Qid]) -> Around:
        raise NotImplementedError

    def signature(self, moment: cirq.Moment) -> tuple[object, ...] | None:
        """What a moment's noise depends on, so that it can be reused; None if on everything."""
        return tuple([(type(op.gate), op.qubits) for op in moment.operations])

    def noisy_moment(
        self, moment: cirq.Moment, system_qubits: Sequence[cirq.Qid]
    ) -> list[cirq.Moment]:
        operations = moment.operations
        real = [op for op in operations if VIRTUAL not in op.tags]
        if not real:
            return [moment]
        gates = moment if len(real) == len(operations) else cirq.Moment(real)
        signature = self.signature(gates)
        key = (signature, tuple(system_qubits))
        if (around := self._known.get(key)) is None:
            around = self.around(gates, system_qubits)
            if signature is not None:
                self._known[key] = around
        return [*around[0], moment, *around[1]]

    @cached_property
    def _known(self) -> dict[Hashable, Around]:
        return {}


def is_virtual(op: cirq.Operation) -> bool:
    return VIRTUAL in op.tags


def virtual(operations: Iterable[cirq.Operation]) -> list[cirq.Moment]:
    """The operations as a moment of noise, or no moment if there are none."""
    tagged = [op if is_virtual(op) else op.with_tags(VIRTUAL) for op in operations]
    return [cirq.Moment.from_ops(*tagged)] if tagged else []


def virtual_moment(op: cirq.Operation) -> cirq.Moment:
    return virtual([op])[0]


def _gates(moment: cirq.Moment) -> list[cirq.Operation]:
    return [op for op in moment if op.qubits and not isinstance(op.gate, cirq.MeasurementGate)]


def _check_probability(name: str, value: float | None) -> None:
    if value is not None and not 0 <= value <= 1:
        raise BackendError(f"{name} is a probability, between 0 and 1, not {value}")


@dataclass(frozen=True)
class _AfterEachGate(MomentNoise):
    """`rate` after each two-qubit gate; after a one-qubit gate, a tenth of it by default."""

    rate: float
    """The chance of a fault after each two-qubit gate."""
    one_qubit_rate: float | None = None
    """That after each one-qubit gate. By default, a tenth of `rate`."""

    def __post_init__(self) -> None:
        _check_probability("a noise rate", self.rate)
        _check_probability("a noise rate", self.one_qubit_rate)

    def channel(self, rate: float, width: int) -> cirq.Gate:
        """What follows a gate on `width` qubits. A one-qubit channel acts on each of them."""
        raise NotImplementedError

    @cached_property
    def _channels(self) -> dict[int, cirq.Gate]:
        one = self.rate / 10 if self.one_qubit_rate is None else self.one_qubit_rate
        return {1: self.channel(one, 1), 2: self.channel(self.rate, 2)}

    def around(self, moment: cirq.Moment, qubits: Sequence[cirq.Qid]) -> Around:
        return [], virtual([each for op in _gates(moment) for each in self._tagged_after(op)])

    def _tagged_after(self, op: cirq.Operation) -> list[cirq.Operation]:
        """Moments share these objects, so each is made once, and a backend reads it once."""
        if type(self).after is not _AfterEachGate.after:
            return self.after(op)
        if (tagged := self._tagged.get(op.qubits)) is None:
            tagged = self._tagged[op.qubits] = [each.with_tags(VIRTUAL) for each in self.after(op)]
        return tagged

    @cached_property
    def _tagged(self) -> dict[tuple[cirq.Qid, ...], list[cirq.Operation]]:
        return {}

    def after(self, op: cirq.Operation) -> list[cirq.Operation]:
        if len(op.qubits) > 2:
            raise BackendError(f"noise attaches to one- and two-qubit gates: compile {op}")
        channel = self._channels[len(op.qubits)]
        wide = cirq.num_qubits(channel) == 2
        return [channel.on(*op.qubits)] if wide else channel.on_each(op.qubits)


class Depolarizing(_AfterEachGate):
    """A random Pauli other than the identity, with total probability RATE (Cirq's convention).

    Qiskit's `depolarizing_error` takes 16/15 of this rate on two qubits, and 4/3 of it on one.
    """

    def channel(self, rate: float, width: int) -> cirq.Gate:
        return cirq.depolarize(rate, width)


class AmplitudeDamping(_AfterEachGate):
    """Each of the gate's qubits falls from |1> to |0> with probability RATE."""

    def channel(self, rate: float, width: int) -> cirq.Gate:
        return cirq.amplitude_damp(rate)


class Dephasing(_AfterEachGate):
    """Each of the gate's qubits suffers a Z with probability RATE."""

    def channel(self, rate: float, width: int) -> cirq.Gate:
        return cirq.phase_flip(rate)


@dataclass(frozen=True)
class Logical(MomentNoise):
    """With --fault-tolerant: a random Pauli on each Toffoli or lone T, with probability RATE."""

    rate: float
    """The chance of a fault after each."""

    def __post_init__(self) -> None:
        _check_probability("a noise rate", self.rate)

    def around(self, moment: cirq.Moment, qubits: Sequence[cirq.Qid]) -> Around:
        raise BackendError("logical noise is for fault-tolerant gates, and these are a device's")


def relaxation(t1s: float, t2s: float) -> cirq.Gate:
    """For a time that is so many T1, and so many T2."""
    stays, coherence = math.exp(-t1s), math.exp(-t2s)
    return cirq.KrausChannel(
        [
            np.diag([1, coherence]),
            np.diag([0, math.sqrt(max(stays - coherence**2, 0))]),
            np.array([[0, math.sqrt(1 - stays)], [0, 0]]),
        ]
    )


@dataclass(frozen=True)
class Thermal(MomentNoise):
    """Every qubit, idle or not, relaxes for as long as each moment's slowest gate lasts."""

    t1_us: float
    """About how long a qubit keeps its value, in microseconds."""
    t2_us: float
    """About how long it keeps its phase."""
    one_qubit_ns: float = 25.0
    """How long a one-qubit gate lasts, in nanoseconds."""
    two_qubit_ns: float = 42.0
    """How long a two-qubit gate lasts."""

    def __post_init__(self) -> None:
        if not 0 < self.t2_us <= 2 * self.t1_us:
            raise BackendError("T1 and T2 must be positive, and T2 at most twice T1")
        if not (self.one_qubit_ns >= 0 and self.two_qubit_ns >= 0):
            raise BackendError("gate durations cannot be negative")

    @cached_property
    def _channels(self) -> dict[float, cirq.Gate]:
        return {
            ns: relaxation(ns / 1000 / self.t1_us, ns / 1000 / self.t2_us)
            for ns in (self.one_qubit_ns, self.two_qubit_ns)
        }

    def around(self, moment: cirq.Moment, qubits: Sequence[cirq.Qid]) -> Around:
        durations = [
            self.one_qubit_ns if len(op.qubits) == 1 else self.two_qubit_ns for op in _gates(moment)
        ]
        return [], virtual(self._channels[max(durations)].on_each(qubits) if durations else [])


@dataclass(frozen=True)
class OverRotation(MomentNoise):
    """Every gate U becomes U^(1 + FRACTION), a one-qubit gate turning the short way round."""

    fraction: float
    """How much too far each gate turns."""
    coherent = True

    def __post_init__(self) -> None:
        if not abs(self.fraction) <= 1:
            raise BackendError(f"an over-rotation is between -1 and 1, not {self.fraction}")

    def signature(self, moment: cirq.Moment) -> None:
        return None

    def around(self, moment: cirq.Moment, qubits: Sequence[cirq.Qid]) -> Around:
        return [], virtual(self._excess(op) for op in _gates(moment))

    def _excess(self, op: cirq.Operation) -> cirq.Operation:
        if len(op.qubits) > 1:
            excess = cirq.pow(op.untagged, self.fraction, None)
            if excess is not None:
                return excess
            return cirq.MatrixGate(unitary(op), unitary_check=False).on(*op.qubits) ** self.fraction
        return self._one_qubit_excess(op).on(*op.qubits)

    @cached_property
    def _one_qubit_excess(self) -> PerGate[cirq.Gate]:
        return PerGate(lambda op: _partly(unitary(op), self.fraction))

    def __getstate__(self) -> dict[str, float]:
        return {"fraction": self.fraction}


def _partly(matrix: np.ndarray, fraction: float) -> cirq.Gate:
    """A fraction of a one-qubit rotation. Up to a phase that is cos a - i sin a (n · σ)."""
    (a, b), (c, d) = (matrix / np.sqrt(np.linalg.det(matrix) + 0j)).tolist()
    cosine, turn = (a + d).real / 2, np.array([-(b + c).imag, (c - b).real, (d - a).imag]) / 2
    # Half a turn is as short either way round, and goes about the axis whose sum is positive.
    sign = np.sign(
        cosine
        if abs(cosine) > 1e-8
        else turn.sum().round(8) or turn[np.abs(turn).round(8).argmax()]
    )
    angle = math.atan2(sine := math.hypot(*turn), abs(cosine)) * fraction
    x, y, z = sign * math.sin(angle) * turn / (sine or 1)
    part = [[math.cos(angle) - 1j * z, -y - 1j * x], [y - 1j * x, math.cos(angle) + 1j * z]]
    return cirq.MatrixGate(np.array(part), unitary_check=False)


@dataclass(frozen=True)
class Readout(MomentNoise):
    """A 0 is read as 1 with probability P01, and a 1 as 0 with P10, by default the same."""

    p01: float
    """The chance that a 0 is read as 1."""
    p10: float | None = None
    """The chance that a 1 is read as 0. By default, the same."""

    def __post_init__(self) -> None:
        _check_probability("a readout error", self.p01)
        _check_probability("a readout error", self.p10)

    @cached_property
    def channel(self) -> cirq.Gate:
        up, down = self.p01, self.p01 if self.p10 is None else self.p10
        squares = [[[1 - up, 0], [0, 1 - down]], [[0, 0], [up, 0]], [[0, down], [0, 0]]]
        return cirq.KrausChannel(list(np.sqrt(np.array(squares))))

    def around(self, moment: cirq.Moment, qubits: Sequence[cirq.Qid]) -> Around:
        measured = [q for op in moment if cirq.is_measurement(op) for q in op.qubits]
        return virtual(self.channel.on_each(measured)), []
