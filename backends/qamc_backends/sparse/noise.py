"""Noise on a circuit of blocks, whose Toffoli-level gates are too many to write out in Cirq."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import cast

import cirq

from qamc_backends.errors import BackendError
from qamc_backends.gates import narrow
from qamc_backends.matrices import PerGate
from qamc_backends.noise.attach import Noise
from qamc_backends.noise.exposure import Exposure
from qamc_backends.noise.models import Dephasing, Depolarizing, Logical, MomentNoise, Readout
from qamc_backends.noise.paulis import Faulty, PauliChannel, Site
from qamc_backends.noise.spec import name_of
from qamc_backends.protocols import has_gate_list
from qamc_backends.sparse.timeline import READER

_Q: list[cirq.Qid] = list(cirq.LineQubit.range(3))
_AS_NOISY_AS = {
    **{kind: [cirq.X(_Q[0])] for kind in ("not", "h", "z", "s", "sdg", "t", "tdg")},
    **{kind: [cirq.CZ(*_Q[:2])] for kind in ("cnot", "cz", "unand")},
    **{kind: [cirq.CZ(_Q[at], _Q[2]) for at in (1, 0, 1)] for kind in ("toffoli", "and")},
}
"""The native gates whose noise follows each kind of gate."""


def refusal(models: Sequence[cirq.NoiseModel], *, on_blocks: bool) -> str | None:
    """Why sparse cannot run these models. A user's own is tried on native gates."""
    for model in models:
        is_even = isinstance(model, Readout) and model.p10 in (None, model.p01)
        is_tried = not on_blocks and not isinstance(model, MomentNoise)
        if not (is_even or is_tried or isinstance(model, Logical | Depolarizing | Dephasing)):
            return (
                f"sparse cannot run {name_of(model)}: it takes only Pauli noise, which is logical, "
                "depolarizing, dephasing, and readout with one rate"
            )
    return None


class BlockNoise(Noise):
    """Arithmetic and fault-tolerant pieces have noise after each of their gates. Any other block,
    such as a rotation, has the noise of all its native gates at its end."""

    def __init__(self, models: Sequence[cirq.NoiseModel]) -> None:
        if (reason := refusal(models, on_blocks=True)) is not None:
            raise BackendError(reason)
        super().__init__([model for model in models if not isinstance(model, Logical)])
        sites = {kind: list(self._sites(native)) for kind, native in _AS_NOISY_AS.items()}
        for model in (model for model in models if isinstance(model, Logical)):
            for kind, width in (("and", 3), ("t", 1), ("tdg", 1)):
                sites[kind].append((PauliChannel.uniform(model.rate, width), tuple(range(width))))
        self.models = tuple(models)
        self._faulty = PerGate(lambda op: Faulty(cast(cirq.Gate, op.gate), sites))

    def log_fidelity(self, circuit: cirq.AbstractCircuit) -> float:
        return -READER.timeline(self.attach(circuit)).hazard

    def exposure(self, circuit: cirq.AbstractCircuit) -> Exposure:
        return Exposure(-math.expm1(self.log_fidelity(circuit)), 0.0)

    def _noisy(
        self, moments: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid]
    ) -> cirq.FrozenCircuit:
        noisy: list[cirq.Operation] = []
        operations = (op for moment in moments for op in moment if op.qubits)
        # A layer of Hadamards is far quicker with no channel among them.
        for _, alike in groupby(operations, lambda op: op.gate == cirq.H or object()):
            op, *others = alike
            if has_gate_list(op.gate):
                noisy.append(self._faulty(op).on(*op.qubits))
            else:
                native = narrow([op, *others], lambda part: len(part.qubits) <= 2)
                noisy += [op, *others, *self._channels(native)]
        return cirq.FrozenCircuit.from_moments(*map(cirq.Moment.from_ops, noisy))

    def _channels(self, native: Iterable[cirq.Operation]) -> Iterator[cirq.Operation]:
        for op in native:
            for model in self.models:
                if isinstance(model, Depolarizing | Dephasing):
                    yield from model.after(op)

    def _sites(self, native: Sequence[cirq.Operation]) -> Iterator[Site]:
        for op in self._channels(native):
            yield PauliChannel.of(op), tuple(map(_Q.index, op.qubits))

    def _with_ours(
        self, moments: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid]
    ) -> Sequence[cirq.Moment]:
        """What comes before the last measurement."""
        for model in (model for model in self.models if isinstance(model, Readout)):
            moments = [m for moment in moments for m in model.noisy_moment(moment, qubits)]
        return moments
