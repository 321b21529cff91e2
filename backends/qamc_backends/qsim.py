"""Google's qsim: state vectors without noise, and trajectories with it.

`qsimcirq.QSimSimulator` unrolls loops and translates every operation in Python on every call,
which takes a thousand times longer than simulating them. So these backends call the extension
module beneath it, and translate each fused step once.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import cirq
import numpy as np

from qamc_backends.base import Backend, ExactBackend, Work
from qamc_backends.batches import Batches, fused_unitaries
from qamc_backends.errors import BackendError
from qamc_backends.fusion import Factor
from qamc_backends.gates import narrow
from qamc_backends.matrices import PerGate, check_width, kraus, unitary
from qamc_backends.memo import Memo
from qamc_backends.names import WIDEST_GATE
from qamc_backends.precision import single_precision
from qamc_backends.program import Program, Run

_KEYS = {"threads": "t", "fused": "f", "gpu": "g", "gpu_mode": "gmode", "denormals_are_zeros": "z"}


def is_installed() -> bool:
    """qsimcirq has no wheel for some platforms, such as Linux on ARM, and is left out there."""
    return find_spec("qsimcirq") is not None


def _qsimcirq() -> Any:
    try:
        return import_module("qsimcirq")
    except ImportError:
        raise BackendError(
            "qsim needs the 'qsim' extra: run `pip install 'qsimcirq<0.23'`, which on Linux on ARM "
            "needs a C++ compiler. Or use statevector, or under noise superoperator"
        ) from None


@dataclass(frozen=True)
class Engine:
    """One of qsim's extension modules, and how it is to run."""

    module: Any
    options: Mapping[str, Any] = field(default_factory=dict)
    """Those that were chosen, under the keys of `QSimOptions.as_dict`."""

    @classmethod
    def chosen(cls, values: Mapping[str, Any]) -> Engine:
        """By the values of some of the options that may follow `qsim:`."""
        qsimcirq = _qsimcirq()
        module = qsimcirq.qsim
        if values.get("gpu"):
            module = qsimcirq.qsim_custatevec if values.get("gpu_mode") else qsimcirq.qsim_gpu
        elif "gpu_mode" in values:
            raise BackendError("gpu_mode has no effect without gpu=true")
        if module is None:
            library = "cuStateVec" if values.get("gpu_mode") else "CUDA or HIP"
            raise BackendError(
                f"gpu=true needs a GPU, and a qsimcirq that was built from source with {library}. "
                "The one installed has no GPU support: leave out gpu=true"
            )
        return cls(module, {_KEYS[name]: value for name, value in values.items()})

    def fused(self, n: int) -> int:
        """The most qubits of a fused gate, on a state of n."""
        # qsim spends 8^w on each w-qubit gate before it applies it, so small states want small w.
        return min(max(self.options.get("f", 3 if n < 16 else 4), 2), WIDEST_GATE)

    def arguments(self, circuit: Any, n: int, seed: int) -> dict[str, Any]:
        return {**_options(circuit, n, seed), **self.options}


class _Qsim(Backend):
    """Its limits, with noise or without."""

    name = "qsim"
    max_qubits = 28
    resolution = single_precision(0)

    def __init__(self, engine: Engine | None = None) -> None:
        self.engine = engine or Engine.chosen({})

    def resolution_at(self, gates: int) -> float:
        return single_precision(gates)


class QsimBackend(_Qsim, ExactBackend):
    """Google's qsim, in single precision; with noise, one trajectory for each shot."""

    accepts_noise = False

    def __init__(self, engine: Engine | None = None) -> None:
        super().__init__(engine)
        self._unitary = PerGate(unitary)
        self._batches: Memo[Batches[Any]] = Memo(6)

    def expected_seconds(self, work: Work) -> float:
        """A narrow step is fused whole."""
        return work.gates * 5e-10 * 2.0**work.qubits * (work.qubits > WIDEST_GATE)

    def probabilities(self, circuit: cirq.AbstractCircuit) -> np.ndarray:
        return self.law(Program.of(circuit))

    def law(self, program: Program) -> np.ndarray:
        n, engine = len(program.qubits), self.engine
        state = _zero_state(n)
        for run in program.runs:
            if not run.repetitions:
                continue
            batches = self._batches.get(
                run.moments, partial(self._fuse, program, run), program.qubits
            )
            for batch in batches.covering(run.repetitions):
                state = engine.module.qsim_simulate_fullstate(engine.arguments(batch, n, 0), state)
        return program.marginal(np.abs(state.view(np.complex64)) ** 2)

    def _fuse(self, program: Program, run: Run) -> Batches[Any]:
        n, qsim = len(program.qubits), _qsimcirq().qsim

        def translate(parts: list[Factor]) -> Any:
            circuit = qsim.Circuit()
            circuit.num_qubits = n
            entries = {id(part): _floats(part.matrix).tolist() for part in parts}
            for time, part in enumerate(parts):
                qsim.add_matrix_gate(time, _indices(part.wires, n), entries[id(part)], circuit)
            return circuit

        piece = self.engine.fused(n) if n > WIDEST_GATE else 3
        return Batches(fused_unitaries(program, run, self._unitary, WIDEST_GATE, piece), translate)


class TrajectoryBackend(_Qsim):
    """qsim with noise: each shot follows its own random choice of Kraus operators."""

    max_shots = 10**7

    def __init__(self, engine: Engine | None = None) -> None:
        super().__init__(engine)
        self._branches = PerGate(_branches)
        self._translated: Memo[Any] = Memo(6)

    def expected_seconds(self, work: Work) -> float:
        return work.shots * work.gates * (4e-6 + 2.7e-9 * 2.0**work.qubits)

    def sample(
        self, circuit: cirq.AbstractCircuit, shots: int, rng: np.random.Generator
    ) -> dict[int, int]:
        return self.counts(Program.of(circuit), shots, rng)

    def counts(self, program: Program, shots: int, rng: np.random.Generator) -> dict[int, int]:
        engine = self.engine
        n, simulate = len(program.qubits), engine.module.qtrajectory_simulate_fullstate
        translated = [
            self._translated.get(
                run.moments, partial(self._translate, program, run), program.qubits
            )
            for run in program.runs
        ]
        counts: Counter[int] = Counter()
        for _ in range(shots):
            state = _zero_state(n)
            for run, noisy in zip(program.runs, translated, strict=True):
                # qsim restarts its generator on every call, so every call needs its own seed.
                for seed in rng.integers(2**31 - 1, size=run.repetitions).tolist():
                    state = simulate(engine.arguments(noisy, n, seed), state)
                    state /= np.linalg.norm(state)
            outcomes = program.marginal(np.abs(state.view(np.complex64)) ** 2)
            counts[int(rng.choice(len(outcomes), p=outcomes))] += 1
        return dict(counts)

    def _translate(self, program: Program, run: Run) -> Any:
        qsim = _qsimcirq().qsim
        circuit = qsim.NoisyCircuit()
        circuit.num_qubits = n = len(program.qubits)
        for time, op in enumerate(narrow(run.operations(), lambda op: len(op.qubits) <= 4)):
            wires = tuple(program.wires[qubit] for qubit in op.qubits)
            qsim.add_channel(time, _indices(wires, n), self._branches(op), circuit)
        return circuit


def with_options(values: Mapping[str, Any], noisy: bool) -> Backend:
    return (TrajectoryBackend if noisy else QsimBackend)(Engine.chosen(values))


def _branches(op: cirq.Operation) -> list[tuple[float, np.ndarray, bool]]:
    """qsim's form of a channel: (probability or a lower bound on it, matrix, is it unitary)."""
    mixture = [(1.0, unitary(op))] if cirq.has_unitary(op) else cirq.mixture(op, None)
    if mixture is not None:
        return [(float(probability), _floats(matrix), True) for probability, matrix in mixture]
    return [
        (float(np.linalg.svd(matrix, compute_uv=False)[-1] ** 2), _floats(matrix), False)
        for matrix in kraus(op)
    ]


def _floats(matrix: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(matrix, dtype=np.complex64).ravel().view(np.float32)


def _indices(wires: tuple[int, ...], n: int) -> list[int]:
    """qsim numbers qubits from the least significant, and Cirq from the most."""
    check_width(len(wires))
    return [n - 1 - wire for wire in wires]


def _zero_state(n: int) -> np.ndarray:
    return np.eye(1, 2 ** (n + 1), dtype=np.float32)[0]


def _options(circuit: Any, n: int, seed: int) -> dict[str, Any]:
    # Threads only pay on large states, and a study's workers set the variable to 1.
    setting = os.environ.get("OMP_NUM_THREADS", "")
    threads = 1 if n < 18 else int(setting) if setting.isdigit() else _cores()
    options = _qsimcirq().QSimOptions(cpu_threads=max(threads, 1)).as_dict()
    return {**options, "c": circuit, "s": seed}


def _cores() -> int:
    """Those that this process may use, which a scheduler or a container may have cut down."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
