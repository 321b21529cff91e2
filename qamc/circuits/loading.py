"""U_S: the operations that put a problem's probabilities into amplitudes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import cirq
import numpy as np

from qamc.circuits.arithmetic import blocks
from qamc.circuits.prepared import check_compiled
from qamc.circuits.seeded import seeded_blocks
from qamc.errors import Unsupported
from qamc.finance.problem import Computed, Independent, Prepared, Problem, Stepped
from qamc_compile import Loader, Multiplexor, low_rank

_TAG = "loader"
Inverses = dict[int, tuple[cirq.Operation, cirq.Moment]]
"""By the id of each operation and of each inverse: the other of the pair, and its own moment."""


@dataclass(frozen=True)
class Loading:
    """U_S on qubits 0 to width - 1."""

    operations: tuple[cirq.Operation, ...]
    width: int
    index: tuple[cirq.Qid, ...]
    """The qubits that index the payoff table."""
    error: float = 0.0
    """A bound on how far an approximate loader moves the price."""
    work: frozenset[cirq.Qid] = frozenset()
    """The qubits that only arithmetic writes to, which are in |0> again whenever U_S is undone."""
    idle: tuple[cirq.Qid, ...] = ()
    """Those of them that a rotation may borrow, as U_S leaves them in |0> too."""
    coins: int = 0
    """How many of the other qubits are the arithmetic's coins."""

    @cached_property
    def inverses(self) -> Inverses:
        return inverses_of(self.operations)


def inverses_of(operations: Sequence[cirq.Operation]) -> Inverses:
    pairs = [(op, undone(op)) for op in operations]
    both = [*pairs, *((inverse, op) for op, inverse in pairs)]
    return {id(op): (inverse, cirq.Moment.from_ops(op)) for op, inverse in both}


def undone(op: cirq.Operation) -> cirq.Operation:
    return cirq.inverse(op.untagged).with_tags(*op.tags)


def load(problem: Problem, rank: int | None = None, *, erase: bool = False) -> Loading:
    """The problem's U_S, exact or with a Schmidt rank of at most `rank` in each register.

    With `erase`, arithmetic frees the qubits that it is done with.
    """
    match problem.loading:
        case Stepped() | Computed() | Prepared() if rank is not None:
            raise Unsupported("loader_rank", "on a path circuit or your own loader")
        case Stepped() as stepped:
            return _path_circuit(stepped)
        case Computed(program, seeding=seeding):
            made = seeded_blocks(program, seeding) if seeding else blocks(program, erase=erase)
            work = frozenset(cirq.LineQubit.range(made.width)).difference(made.drawn)
            return Loading(
                made.operations, made.width, made.index, 0.0, work, made.idle, made.coins
            )
        case Prepared(operations, qubits):
            check_compiled(problem)
            line = tuple(cirq.LineQubit.range(len(qubits)))
            moved = dict(zip(qubits, line, strict=True))
            return Loading(
                tuple(op.transform_qubits(moved).with_tags(_TAG) for op in operations),
                len(line),
                line[: len(problem.probabilities).bit_length() - 1],
            )
        case Independent(registers):
            return _side_by_side(problem, registers, "U_Z", rank)
    return _side_by_side(problem, [problem.probabilities], "U_S", rank)


def _side_by_side(
    problem: Problem, registers: Sequence[np.ndarray], label: str, rank: int | None
) -> Loading:
    """A loader for each register, of the roots of its probabilities."""
    states = [np.sqrt(probabilities) for probabilities in registers]
    error = 0.0
    if rank is not None:
        states = [low_rank(state, rank) for state in states]
        error = _price_error(problem, reduce(np.kron, states) ** 2)
    operations, width = [], 0
    for state in states:
        gate = Loader(tuple(state.tolist()), label)
        operations.append(gate.on(*cirq.LineQubit.range(width, width + gate.num_qubits())))
        width += gate.num_qubits()
    return Loading(tuple(operations), width, tuple(cirq.LineQubit.range(width)), error)


def _price_error(problem: Problem, loaded: np.ndarray) -> float:
    """Σ |Δp| · |F - c| bounds the change in the mean for any c; the weighted median is best."""
    payoffs = np.clip(problem.payoffs, *problem.payoff_range)
    gaps = np.abs(loaded - problem.probabilities)
    order = np.argsort(payoffs)
    median = payoffs[order][np.searchsorted(np.cumsum(gaps[order]), gaps.sum() / 2)]
    return problem.discount_factor * float(gaps @ np.abs(payoffs - median))


def _path_circuit(stepped: Stepped) -> Loading:
    """The paper's registers [S Z][S Z]...[S], with U_{S_t}, each U_Z, and each U_Δt.

    U_Δt turns each bit of the next price from |0> to |1> where the update's table says so. It is
    a rotation and so reversible, and leaves the earlier price and the noise as they were.
    """
    price_bits, noise_bits = (size.bit_length() - 1 for size in stepped.updates[0].shape)
    stride = price_bits + noise_bits
    qubits = cirq.LineQubit.range(len(stepped.updates) * stride + price_bits)
    prices = [qubits[start : start + price_bits] for start in range(0, len(qubits), stride)]
    start = cirq.big_endian_int_to_bits(stepped.start, bit_count=price_bits)
    operations = [cirq.X(qubit) for qubit, bit in zip(prices[0], start, strict=True) if bit]
    normal = Loader(tuple(np.sqrt(stepped.noise).tolist()), "U_Z")
    for step, update in enumerate(stepped.updates):
        inputs = qubits[step * stride : (step + 1) * stride]
        operations.append(normal.on(*inputs[price_bits:]))
        for place, qubit in enumerate(reversed(prices[step + 1])):
            angles = math.pi * (update.ravel() >> place & 1)
            operations.append(Multiplexor(tuple(angles.tolist()), "U_Δt").on(*inputs, qubit))
    index = tuple(qubit for time in stepped.read for qubit in prices[time])
    return Loading(tuple(op.with_tags(_TAG) for op in operations), len(qubits), index)
