"""Circuits to try a backend on, each with what it should give."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np

from qamc.commands.problems import sized
from qamc.commands.setups import read_setup
from qamc.commands.subjects import read_subject
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from qamc.pipeline.pricing import Pricing
from qamc_backends import (
    AmplitudeDamping,
    Backend,
    Dephasing,
    Depolarizing,
    Noise,
    Readout,
    get_backend,
)

_A, _B, _C = cirq.LineQubit.range(3)
_WIDEST = 10
_PATHS = {"payoff": "asian-call", "dates": 4, "qubits": 2, "form": "arithmetic"}


@dataclass(frozen=True, eq=False)
class Trial:
    what: str
    circuit: cirq.Circuit
    law: np.ndarray
    """Of its outcomes; or if it is `pooled`, of outcome 0 and of all the others."""
    remedy: str
    calls: int = 1
    """By how many times it magnifies an error in an amplitude."""
    pooled: bool = False
    has_channels: bool = False
    is_gross: bool = False
    """Whether it is so short and so certain that a noisy machine should pass."""
    is_wide: bool = False
    is_slow: bool = False
    """Whether it is long, or a simulator may run each shot of it on its own."""


def uniform() -> Trial:
    circuit = cirq.Circuit(cirq.ry(np.pi / 2).on_each(_A, _B, _C), _measure(_A, _B, _C))
    return _trial("three fair coins", circuit, "draw each shot afresh, from rng")


def coin() -> Trial:
    circuit = cirq.Circuit(cirq.ry(1.1)(_A), _measure(_A))
    remedy = "look for a bias in how it draws shots; if it has noise of its own, set is_noisy"
    return _trial("one turned qubit", circuit, remedy)


def of_gates(backend: Backend) -> Iterator[Trial]:
    """From the plainest on, so that the first to fail names the fault."""
    flip = [cirq.X(_A), cirq.Z.on_each(_B, _C)]
    yield _trial(
        "a circuit that sets only the first of three qubits",
        cirq.Circuit(flip, _measure(_A, _B, _C)),
        "an outcome is big-endian, with the first measured qubit as its highest bit; if it has "
        "noise of its own, set is_noisy",
        is_gross=True,
    )
    yield _trial(
        "a measurement of two of three qubits, the last first",
        cirq.Circuit(flip, _measure(_C, _A)),
        "give the measured qubits only, in the measurement's own order, and not sorted",
        is_gross=True,
    )
    yield _trial(
        "a measurement with an invert mask",
        cirq.Circuit(flip, _measure(_A, _B, _C, invert_mask=(False, True))),
        "flip the bits in the measurement's full_invert_mask()",
        is_gross=True,
    )
    repeat = "run a cirq.CircuitOperation's body as many times as its repetitions"
    for times in (2, 3):
        loop = _loop(times, cirq.ry(np.pi / times)(_A))
        circuit = cirq.Circuit(loop, _measure(_A))
        yield _trial(f"a loop of {times} steps", circuit, repeat, times, is_gross=True)
    step = [
        cirq.PhasedXZGate(x_exponent=0.31, z_exponent=0.23, axis_phase_exponent=0.17)(_A),
        *(cirq.rx(0.7)(_B), cirq.CZ(_A, _B), cirq.ry(0.5)(_C), cirq.rz(0.9)(_B), cirq.CZ(_B, _C)),
    ]
    measurement = _measure(_A, _B, _C)
    matrices = "apply each gate's cirq.unitary, whose first qubit is the highest bit"
    yield _trial("entangling gates", cirq.Circuit(step * 3, measurement), matrices, 3)
    between = cirq.Circuit(step, _loop(2, step), step[:2], measurement)
    yield _trial("gates before and after a loop", between, "run its moments in their order", 4)
    # Its outcome is certain, and a step more or less makes it a fair coin.
    loop = _loop(301, [cirq.ry(151 * np.pi / 301)(_A), cirq.CZ(_A, _B)])
    remedy = f"{repeat}, however many, with no rounding of angles"
    yield _trial("a loop of 301 steps", cirq.Circuit(loop, _measure(_A)), remedy, 301, is_slow=True)
    qubits = cirq.GridQubit.rect(1, min(backend.max_qubits or _WIDEST, _WIDEST), top=2, left=3)
    yield _trial(
        f"a circuit on {len(qubits)} grid qubits",
        cirq.Circuit(cirq.Z.on_each(qubits), cirq.X.on_each(qubits[::3]), _measure(*qubits)),
        "take any cirq.Qid, as a device has its own; or lower max_qubits",
        is_gross=True,
    )
    if backend.accepts_noise:
        yield from _noisy(backend)
    if backend.takes_feedback:
        yield _with_feedback()


def of_pricing(backend: Backend) -> Iterator[Trial]:
    """What it is sent in a real run: blocks, or gates compiled for its device."""
    remedy = "if it cannot run qamc's blocks as they are, set needs_native_gates"
    remedy = "apply each gate's cirq.unitary" if backend.needs_native_gates else remedy
    for k in (0, 3):
        yield _priced(backend, {"qubits": 2}, k, "a call's circuit", remedy, "statevector")
    if backend.runs_paths or backend.runs_gatewise:
        claim = "runs_paths" if backend.runs_paths else "runs_gatewise"
        remedy = f"state any error in own_error; or if it cannot run paths, leave out {claim}"
        for k in (0, 2):
            yield _priced(backend, _PATHS, k, "a path circuit", remedy, "marginal")


def _priced(
    backend: Backend, options: dict[str, Any], k: int, what: str, remedy: str, reference: str
) -> Trial:
    settings = Settings(PriceOptions, {"backend": backend, "epsilon": 0.05, **options})
    subject, setup = read_subject(None, settings), read_setup(settings)
    pricing = Pricing.of(sized(subject, setup.precision, setup.usage_to_run), setup)
    circuits, shift = pricing.plan.jobs[0].circuits, 0.1
    good = get_backend(reference).probabilities(circuits.logical(k, shift))[0]  # type: ignore[attr-defined]
    circuit = pricing.runner.circuit(circuits, k, shift)
    what += f" on {len(circuit.all_qubits())} qubits, at k = {k}"
    law, is_wide = np.array([good, 1 - good]), options is _PATHS
    flags = {"pooled": True, "is_gross": not k, "is_wide": is_wide}
    return Trial(what, circuit, law, remedy, 2 * k + 1, **flags)


def _noisy(backend: Backend) -> Iterator[Trial]:
    """With no noise the outcome is certain, so a few shots show a channel that was left out."""
    circuit = cirq.Circuit(_loop(2, [cirq.ry(np.pi / 2)(_A), cirq.CZ(_A, _B)]), _measure(_A, _B))
    remedy = "apply every channel by its cirq.kraus, in loops too; or set accepts_noise = False"
    models = {
        "depolarizing": Depolarizing(0.3, 0.2),
        "dephasing": Dephasing(0.3, 0.2),
        "readout": Readout(0.2),
    }
    # One that runs gate by gate is sent only Pauli noise.
    others = {} if backend.runs_gatewise else {"amplitude-damping": AmplitudeDamping(0.3, 0.2)}
    for name, model in (models | others).items():
        noisy = Noise([model]).attach(circuit)
        yield _trial(f"a circuit with {name} noise", noisy, remedy, 3, has_channels=True)
    confusion = {(0,): np.array([[0.9, 0.1], [0.4, 0.6]])}
    yield Trial(
        "a measurement with a confusion map",
        cirq.Circuit(cirq.X(_A), _measure(_A, confusion_map=confusion)),
        confusion[0,][1],
        "apply the measurement's confusion_map; or set accepts_noise = False",
        has_channels=True,
    )


def _with_feedback() -> Trial:
    first = [cirq.ry(1.1)(_A), cirq.measure(_A, key="first")]
    answer = [cirq.X(_B).with_classical_controls("first"), cirq.X(_C)]
    law = np.zeros(8)
    law[[0b010, 0b111]] = np.cos(0.55) ** 2, np.sin(0.55) ** 2
    return Trial(
        "a gate that depends on a measurement",
        cirq.Circuit(first, answer, _measure(_B, _C)),
        law,
        "give the earlier outcome as a further, lowest bit; or leave out takes_feedback",
        is_slow=True,
    )


def _loop(times: int, body: cirq.OP_TREE) -> cirq.CircuitOperation:
    return cirq.CircuitOperation(cirq.FrozenCircuit(body), repetitions=times)


def _measure(*qubits: cirq.Qid, **options: Any) -> cirq.Moment:
    return cirq.Moment(cirq.measure(*qubits, key="m", **options))


def _trial(what: str, circuit: cirq.Circuit, remedy: str, calls: int = 1, **flags: bool) -> Trial:
    """Its law is Cirq's own."""
    (measurement,) = circuit[-1]
    gate = measurement.gate
    assert isinstance(gate, cirq.MeasurementGate)
    order = [*measurement.qubits, *sorted(circuit.all_qubits() - {*measurement.qubits})]
    mask = zip(measurement.qubits, gate.full_invert_mask(), strict=True)
    body = circuit[:-1] + cirq.Circuit(cirq.X(qubit) for qubit, is_on in mask if is_on)
    if flags.get("has_channels"):
        body = cirq.unroll_circuit_op(body, tags_to_check=None)
        simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
        weights = simulator.simulate(body, qubit_order=order).final_density_matrix.diagonal().real
    else:
        weights = np.abs(body.final_state_vector(qubit_order=order, dtype=np.complex128)) ** 2
    law = weights.reshape(2 ** len(measurement.qubits), -1).sum(axis=1)
    return Trial(what, circuit, law, remedy, calls, **flags)
