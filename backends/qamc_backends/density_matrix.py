"""Cirq's own density-matrix simulator, given fused input."""

from __future__ import annotations

from functools import partial

import cirq
import numpy as np

from qamc_backends.base import ExactBackend, Work
from qamc_backends.batches import Batches, fused_unitaries
from qamc_backends.fusion import Factor, factors, fuse
from qamc_backends.gates import narrow, on_axes
from qamc_backends.matrices import PerGate, superoperator, unitary
from qamc_backends.memo import Memo
from qamc_backends.program import Program, Run


class DensityMatrixBackend(ExactBackend):
    """Cirq's DensityMatrixSimulator: exact noise, one step at a time; the reference."""

    name = "density-matrix"
    max_qubits = 12

    def __init__(self) -> None:
        self._simulator = cirq.DensityMatrixSimulator(
            dtype=np.complex128, split_untangled_states=False
        )
        self._unitary, self._superoperator = PerGate(unitary), PerGate(superoperator)
        self._batches: Memo[Batches[cirq.Circuit]] = Memo(6)

    def expected_seconds(self, work: Work) -> float:
        is_fused_whole = not work.has_noise and work.qubits <= 8
        return 0.0 if is_fused_whole else work.gates * (1.3e-5 + 5e-9 * 4.0**work.qubits)

    def probabilities(self, circuit: cirq.AbstractCircuit) -> np.ndarray:
        program = Program.of(circuit)
        size = 2 ** len(program.qubits)
        rho = np.zeros((size, size), dtype=complex)
        rho[0, 0] = 1
        for run in program.runs:
            batches = self._batches.get(
                run.moments, partial(self._fuse, program, run), program.qubits
            )
            for batch in batches.covering(run.repetitions):
                # A ready state skips the eigendecomposition with which Cirq validates an array.
                state = cirq.DensityMatrixSimulationState(
                    qubits=program.qubits, initial_state=0, dtype=np.complex128
                )
                state.target_tensor[...] = rho.reshape(state.target_tensor.shape)
                result = self._simulator.simulate(
                    batch, qubit_order=program.qubits, initial_state=state
                )
                rho = result.final_density_matrix
        return program.marginal(np.diagonal(rho).real)

    def _fuse(self, program: Program, run: Run) -> Batches[cirq.Circuit]:
        if all(map(cirq.has_unitary, run.operations())):
            parts = fused_unitaries(program, run, self._unitary, whole=8, piece=6)
        else:
            operations = narrow(run.operations(), lambda op: len(op.qubits) <= 2)
            parts = fuse(factors(program, operations, self._superoperator), 3, levels=4)

        def translate(batch: list[Factor]) -> cirq.Circuit:
            return cirq.Circuit.from_moments(
                *(_Fused(part).on(*(program.qubits[w] for w in part.wires)) for part in batch)
            )

        return Batches(parts, translate)


class _Fused(cirq.Gate):
    """A fused unitary or superoperator, as a channel that Cirq can apply."""

    def __init__(self, part: Factor) -> None:
        self._width, self._matrix = len(part.wires), part.matrix

    def _num_qubits_(self) -> int:
        return self._width

    def _has_kraus_(self) -> bool:
        return True

    def _is_measurement_(self) -> bool:
        return False

    def _apply_channel_(self, args: cirq.ApplyChannelArgs) -> np.ndarray:
        rows, columns = list(args.left_axes), list(args.right_axes)
        if len(self._matrix) == 2**self._width:
            tensor = on_axes(self._matrix, args.target_tensor, rows)
            tensor = on_axes(self._matrix.conj(), tensor, columns)
        else:
            pairs = [axis for pair in zip(rows, columns, strict=True) for axis in pair]
            tensor = on_axes(self._matrix, args.target_tensor, pairs)
        args.out_buffer[...] = tensor
        return args.out_buffer
