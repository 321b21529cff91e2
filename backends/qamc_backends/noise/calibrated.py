"""The noise of a Google processor, from the median calibration that cirq-google ships."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import cirq
from cirq.devices import SuperconductingQubitsNoiseProperties
from cirq.devices.noise_utils import PHYSICAL_GATE_TAG

from qamc_backends.errors import BackendError
from qamc_backends.noise.models import Around, MomentNoise, virtual


@dataclass(frozen=True)
class Calibrated(MomentNoise):
    """The chosen device's calibration: T1, T2, gate errors, entangler errors and readout."""

    processor: str
    coherent = True

    def around(self, moment: cirq.Moment, qubits: Sequence[cirq.Qid]) -> Around:
        # Google's models expect physical tags, and one qubit to a measurement.
        physical = cirq.Moment(
            part.with_tags(PHYSICAL_GATE_TAG)
            for op in moment
            for part in (cirq.measure_each(*op.qubits) if cirq.is_measurement(op) else [op])
        )
        moments = [physical]
        for model in _models(self.processor, frozenset(qubits)):
            moments = list(cirq.Circuit(model.noisy_moments(moments, qubits)))
        at = moments.index(physical)
        return (
            [noise for m in moments[:at] for noise in virtual(m)],
            [noise for m in moments[at + 1 :] for noise in virtual(m)],
        )


def check_covers(
    model: cirq.NoiseModel, moments: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid]
) -> None:
    """Refuse a processor's model on another's qubits, or on gates that it would leave perfect."""
    properties = getattr(model, "_noise_properties", None)
    if not isinstance(properties, SuperconductingQubitsNoiseProperties):
        return
    name = type(model).__name__
    remedy = "give its processor as --device: willow, sycamore or a cirq.Device"
    if missing := set(qubits) - set(properties.qubits):
        raise BackendError(f"{name} has no calibration for the qubit {min(missing)}: {remedy}")
    known = tuple({key.gate_type for key in properties.gate_pauli_errors if len(key.qubits) == 2})
    for op in (op for moment in moments for op in moment):
        is_entangler = len(op.qubits) == 2 and not cirq.is_measurement(op)
        if known and is_entangler and not isinstance(op.gate, known):
            raise BackendError(f"{name} has no calibration for the gate {op.gate}: {remedy}")


@cache
def _models(processor: str, qubits: frozenset[cirq.Qid]) -> list[cirq.NoiseModel]:
    """cirq-google's own models, cut down to these qubits: it searches every entry for each gate."""
    try:
        import cirq_google
    except ImportError:
        raise BackendError(
            "device noise needs the 'google' extra: run `pip install cirq-google`"
        ) from None
    whole = cirq_google.engine.load_device_noise_properties(processor)
    if not qubits <= set(whole.qubits):
        raise BackendError(f"{processor} has no qubit {min(qubits - set(whole.qubits))}")

    def on_qubits(table: dict[Any, Any]) -> dict[Any, Any]:
        return {
            key: value
            for key, value in table.items()
            if qubits.issuperset([key] if isinstance(key, cirq.Qid) else key.qubits)
        }

    tables = ("t1_ns", "tphi_ns", "readout_errors", "gate_pauli_errors", "fsim_errors")
    cut: dict[str, Any] = {name: on_qubits(getattr(whole, name)) for name in tables}
    return replace(whole, **cut).build_noise_models()
