"""What a backend is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import cirq
import numpy as np

from qamc_backends.errors import BackendError

MAX_SAMPLED_GATES = 2_000_000

Job = Sequence[tuple[cirq.AbstractCircuit, int, np.random.Generator]]
"""Circuits that do not depend on each other, each with its shots and its own randomness."""
OnProgress = Callable[[float], object]
"""Called with the fraction that is done of the present pass, or of the present run of samples."""


@dataclass(frozen=True)
class Limits:
    """What a backend takes in one job. None is no limit."""

    moments: int | None = None
    """The most moments in a circuit, unrolled, with its measurement."""
    shots: int | None = None
    """The most shots in a job."""
    circuits: int = 1
    """The most circuits in a job."""
    gates: int | None = None
    """The most gates in a circuit, unrolled, without its measurement."""
    two_qubit_gates: int | None = None
    """The most two-qubit gates in all of a job's circuits together."""

    def __post_init__(self) -> None:
        for name, limit in vars(self).items():
            is_absent = limit is None and name != "circuits"
            if not is_absent and not (isinstance(limit, Integral) and int(limit) >= 1):
                raise BackendError(
                    f"the limit on {name} must be a whole number from 1, not {limit!r}"
                )


class Work(NamedTuple):
    """The size of one round. Its `gates` are native and unrolled."""

    qubits: int
    gates: int
    steps: int
    shots: int
    has_noise: bool
    live_qubits: int | None = None
    """Those in superposition, if it is sent as blocks."""
    faulty: float = 0.0
    """The share of its shots that have a fault, if the backend's time depends on that."""


class Backend(ABC):
    """Runs a circuit that starts in |0...0> and ends in one measurement.

    A subclass implements `sample`. The attributes state its limits, so that a job past them can
    be refused before it starts, and what else it can do. qamc asks these, and never for its class.
    """

    name: str = "custom"
    """What results and journals call it."""
    max_qubits: int | None = None
    """The widest circuit that it takes."""
    max_unrolled_gates: int | None = None
    """The most gates that it takes, with loops written out."""
    max_shots: int = 10**15
    """The most shots of one circuit."""
    resolution: float = 1e-11
    """The smallest error in an amplitude that its floating point can support."""
    accepts_noise: bool = True
    """Whether its circuits may contain channels."""
    needs_native_gates: bool = False
    """Whether it must be given compiled gates, and not blocks."""
    takes_feedback: bool = False
    """Whether its circuits may measure a qubit on the way, and act on the outcome. It then gives
    those outcomes as further bits, the earliest last."""
    is_noisy: bool = False
    """Whether it adds noise of its own, as hardware does."""
    job_limits: Limits = Limits()
    """What one job may hold. Depth is fitted to these, and shots are split over jobs."""
    gives_probabilities: bool = False
    """Whether it has an exact `probabilities`, as an `ExactBackend` does."""
    runs_paths: bool = False
    """Whether it runs a circuit's blocks as a classical program on paths, at any width. It is
    never sent native gates, and states its `own_error`."""
    sums_paths: bool = False
    """Whether it `runs_paths` by summing every one exactly, and never samples."""
    samples_paths: bool = False
    """Whether it `runs_paths` on a sample of them."""
    runs_gatewise: bool = False
    """Whether it runs blocks by their `protocols.gate_list`, at any width, with Pauli noise."""
    wraps_sampler: bool = False
    """Whether another party's sampler runs its circuits. Twirls are then drawn and not averaged,
    and a journal records its `noise_checksum`."""
    is_undeclared: bool = False
    """Whether it counts as noisy only because nothing says that it is not."""
    recompiles: bool = False
    """Whether it compiles a circuit again, and so may cancel gates that undo each other."""
    on_progress: OnProgress | None = None
    """If it `runs_paths` or `runs_gatewise`, this is set, for it to call as it works."""

    def native_device(self) -> object:
        """The `cirq.Device` or Qiskit backend to compile for if the user names none; or None."""
        return None

    def check_native(self, circuit: cirq.AbstractCircuit) -> None:
        """Raise BackendError if it could not run the gates of `circuit`. Nothing is run."""
        return

    def expected_seconds(self, work: Work) -> float:
        """Return roughly the seconds that one core takes for some `work`, or 0 if unknown."""
        return 0.0

    def resolution_at(self, gates: int) -> float:
        """Return `resolution` for an oracle of so many native `gates`, if it grows with them."""
        return self.resolution

    def approximation_at(self, qubits: int) -> str | None:
        """Return why it may be inexact on so many `qubits`, or None. That costs the guarantee."""
        return None

    def own_error(self, circuit: cirq.AbstractCircuit, tolerance: float, gamma: float) -> float:
        """Bound the error from the paths that it drops or samples, if it `runs_paths`.

        Args:
            circuit: The circuit to be run.
            tolerance: The error to aim for.
            gamma: The chance with which the bound may fail.

        Returns:
            How far its good amplitude may be from the circuit's. qamc adds that to the interval.
        """
        return 0.0

    def vendor_machine(self) -> tuple[str | None, bool | None]:
        """The vendor's name for what it runs on, and whether that is a simulator, if known."""
        return None, None

    def noise_checksum(self, circuit: cirq.AbstractCircuit) -> str | None:
        """What tells its own simulated noise on this circuit from any other."""
        return None

    def earlier_noise_checksums(self) -> list[str | None]:
        """Each text that qamc 1.3 may have had for its noise in a journal."""
        return [None]

    def unfired_noise(self, circuit: cirq.AbstractCircuit) -> str | None:
        """What of its own simulated noise never acts on this circuit."""
        return None

    def reuses_seed(self) -> bool:
        """Whether its shots have been seen to reuse their randomness."""
        return False

    def fetched(self, id: str, job: Job) -> list[dict[int, int]] | None:
        """The result of a job that an earlier run sent, or None if it must be sent again."""
        return None

    @abstractmethod
    def sample(
        self, circuit: cirq.AbstractCircuit, shots: int, rng: np.random.Generator
    ) -> dict[int, int]:
        """Run a circuit.

        Args:
            circuit: It starts in |0...0> and ends in one measurement. Its Grover steps are one
                `cirq.CircuitOperation`.
            shots: How often to run it.
            rng: The source of all randomness.

        Returns:
            How often each outcome came up. An outcome is its bits as a big-endian integer.
        """

    def sample_job(self, job: Job) -> list[dict[int, int]]:
        """Return what `sample` would for each (circuit, shots, rng) of a `job`."""
        return [self.sample(*each) for each in job]


class ExactBackend(Backend):
    """A simulator that finds the outcomes' probabilities, and draws its shots from them."""

    gives_probabilities = True

    @abstractmethod
    def probabilities(self, circuit: cirq.AbstractCircuit) -> np.ndarray:
        """Return the probability of each outcome of `circuit`, indexed as a big-endian integer."""

    def sample(
        self, circuit: cirq.AbstractCircuit, shots: int, rng: np.random.Generator
    ) -> dict[int, int]:
        return draw_counts(self.probabilities(circuit), shots, rng)


def check_claims(backend: Backend) -> None:
    """Raise BackendError if what it says of itself cannot all be true."""
    way = "sums_paths" if backend.sums_paths else "samples_paths" if backend.samples_paths else None
    on_blocks = "runs_paths" if backend.runs_paths else "runs_gatewise"
    faults = {
        f"sets {way}, so it must set runs_paths too": way and not backend.runs_paths,
        "must set only one of sums_paths and samples_paths": (
            backend.sums_paths and backend.samples_paths
        ),
        "must set only one of runs_paths and runs_gatewise": (
            backend.runs_paths and backend.runs_gatewise
        ),
        f"sets {on_blocks}, so it is sent blocks: leave out needs_native_gates": (
            backend.needs_native_gates and (backend.runs_paths or backend.runs_gatewise)
        ),
        "sets gives_probabilities, so it needs a method probabilities(circuit)": (
            backend.gives_probabilities and not hasattr(backend, "probabilities")
        ),
        "must have a qamc_backends.Limits as its job_limits": (
            not isinstance(backend.job_limits, Limits)
        ),
    }
    for fault in (text for text, is_present in faults.items() if is_present):
        raise BackendError(f"{backend.name} {fault}")


def draw_counts(probabilities: np.ndarray, shots: int, rng: np.random.Generator) -> dict[int, int]:
    counts = rng.multinomial(shots, probabilities)
    return {int(outcome): int(counts[outcome]) for outcome in np.flatnonzero(counts)}
