"""Writing in a device's own gates what a compiler that does not know them has left in others."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache, reduce

import cirq
import numpy as np

from qamc_compile.errors import CompileError
from qamc_compile.external.chip import Chip, Gate, entangler_of
from qamc_compile.natives import A, B, GateSet
from qamc_compile.ops import Kind, Op, cz, from_cirq


def rebased(gates: Iterable[Gate], chip: Chip) -> list[Gate]:
    """Native gates stay as they are. A run of one-qubit gates that has any other is respelled."""
    result: list[Gate] = []
    runs: list[list[Gate]] = [[] for _ in chip.qubits]

    def end_run(wire: int) -> None:
        run, runs[wire] = runs[wire], []
        if all(gate.native for gate in run):
            result.extend(run)
            return
        product = reduce(lambda so_far, gate: gate.matrix @ so_far, run, np.eye(2))
        word = chip.target.gate_set.basis.shortest(product)
        result.extend(Gate((wire,), matrix, kind) for kind, matrix in word)

    for gate in gates:
        for part in [gate] if len(gate.wires) == 1 else _entangled(gate, chip):
            if len(part.wires) == 1:
                runs[part.wires[0]].append(part)
                continue
            for wire in part.wires:
                end_run(wire)
            result.append(part)
    for wire in range(len(runs)):
        end_run(wire)
    return result


def _entangled(gate: Gate, chip: Chip) -> Iterator[Gate]:
    if (native := chip.native(gate)) is not None:
        yield native
        return
    is_forward = gate.wires in chip.couplers
    gate_set = chip.couplers.get(gate.wires if is_forward else gate.wires[::-1])
    if gate_set is None:
        raise CompileError(f"it has a gate on {chip.named(gate.wires)}, which are not coupled")
    for op in _recipe(gate.matrix.astype(complex).tobytes(), gate_set, is_forward):
        wires = tuple(gate.wires[wire] for wire in op.wires)
        is_entangler = op.kind is Kind.NATIVE
        yield Gate(wires, *entangler_of(gate_set)) if is_entangler else Gate(wires, op.matrix())


@lru_cache(maxsize=64)
def _recipe(matrix: bytes, gate_set: GateSet, is_forward: bool) -> list[Op]:
    unitary = np.frombuffer(matrix, complex).reshape(4, 4)
    parts = cirq.two_qubit_matrix_to_cz_operations(
        A, B, unitary, allow_partial_czs=False, atol=1e-12
    )
    ops = [cz(0, 1) if len(op.qubits) == 2 else from_cirq(op, {A: 0, B: 1}) for op in parts]
    return gate_set.translate(ops, {(0, 1) if is_forward else (1, 0)})
