"""A preparation whose only superposition is a uniform seed, run by its Toffoli-level gates.

Its blocks are not taken at their word. Each gives, as a `SupportsGateList`, the gates that a
fault-tolerant machine would run, measurements and feedback included. Those run on a batch of seeds
at once, and a qubit left dirty or a sign left wrong is an error.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import cirq
import numpy as np

from qamc_backends.errors import BackendError, TooLarge
from qamc_backends.protocols import classical_action, has_gate_list, spreads_seed
from qamc_backends.sparse.rows import Gate, Rows, packed, values
from qamc_backends.sparse.sequences import Translator

_BATCH_BITS = 18
"""So many seeds keep each row within the processor's cache."""
_GATES_TO_A_STEP = 600
"""A gate on one seed takes this much less than a block on one path does, as words hold 64."""
MAX_SUMMED_QUBITS = 28


@dataclass(frozen=True)
class SeededGates:
    """Gates on numbered wires, of which `seed` start uniform and the rest at 0."""

    gates: tuple[Gate, ...]
    width: int
    seed: tuple[int, ...]
    result: tuple[int, ...]
    """The most significant first."""

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.gates, self.result))

    @property
    def result_bits(self) -> int:
        return len(self.result)

    @property
    def work(self) -> float:
        """For one seed."""
        return 1 + len(self.gates) / _GATES_TO_A_STEP

    def law(self, work: float, on_progress: Callable[[float], object] | None) -> np.ndarray:
        """The probability of each result, over every seed."""
        qubits, counts = len(self.seed), np.zeros(2**self.result_bits)
        if qubits > MAX_SUMMED_QUBITS or 2**qubits * self.work > work:
            raise TooLarge(f"marginal would pass its limit on work, with a seed of {qubits} qubits")
        size = 2 ** min(qubits, _BATCH_BITS)
        low = [packed(np.arange(size) >> bit & 1) for bit in range(min(qubits, _BATCH_BITS))]
        for batch in range(batches := 2 ** (qubits - len(low))):
            high = (((batch >> bit & 1) << size) - (batch >> bit & 1) for bit in range(qubits))
            counts += np.bincount(self._run([*low, *high][:qubits], size), minlength=len(counts))
            if on_progress is not None:
                on_progress((batch + 1) / batches)
        return counts / counts.sum()

    def sampled(self, size: int) -> Iterator[np.ndarray]:
        """The results on random seeds, so many at a time: the same on every run."""
        rng, batches = np.random.default_rng(0), 1
        while True:
            seeds = [int.from_bytes(rng.bytes(batches * size // 8)) for _ in self.seed]
            yield from self._run(seeds, batches * size).reshape(batches, size)
            batches = min(8 * batches, 2**_BATCH_BITS // size)

    def _run(self, seeds: Sequence[int], size: int) -> np.ndarray:
        state = Rows([0] * self.width, size)
        for wire, row in zip(self.seed, seeds, strict=True):
            state.rows[wire] = row
        if (stopped := state.run_until_stopped(iter(self.gates))) is not None:
            is_dirty = stopped[0] == "reset"
            raise BackendError(
                "it erases a qubit without mending the signs"
                if is_dirty
                else "it is not arithmetic"
            )
        if any(row not in (0, state.ones) for row in state.eighths):
            raise BackendError("its gates leave a phase that depends on the seed")
        return values([state.rows[wire] for wire in self.result], size)


class SeededPreparation:
    """Hadamards on fresh qubits, and blocks that have counted gates."""

    def __init__(self, operations: Sequence[cirq.Operation]) -> None:
        seed, blocks, touched = list[cirq.Qid](), list[cirq.Operation](), dict[cirq.Qid, None]()
        for op in operations:
            if has_gate_list(op.gate) and classical_action(op.gate):
                blocks.append(op)
            elif op.gate == cirq.H and op.qubits[0] not in touched:
                seed += op.qubits
            else:
                raise BackendError(f"{op.gate!r} is neither a seed's Hadamard nor arithmetic")
            touched |= dict.fromkeys(op.qubits)
        self.qubits, self.loaded = frozenset(touched), frozenset(seed)
        self._translator = Translator(list(touched), is_counted=True)
        self._gates = tuple(gate for op in blocks for gate in self._translator.gates(op))
        self._seed = tuple(self._translator.wires[qubit] for qubit in seed)

    def untouched_draw(self, qubit: cirq.Qid) -> None:
        """Every qubit is read from the gates' own results."""

    def flow(self, qubits: Sequence[cirq.Qid]) -> SeededGates:
        wires, untouched = self._translator.wires, self._translator.flag
        result = tuple(wires.get(qubit, untouched) for qubit in qubits)
        return SeededGates(self._gates, len(wires), self._seed, result)


def is_seeded(operations: Sequence[cirq.Operation]) -> bool:
    return any(spreads_seed(op.gate) for op in operations)
