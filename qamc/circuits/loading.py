"""U_S: the operations that put a problem's probabilities into amplitudes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from weakref import WeakKeyDictionary

import cirq
import numpy as np

from qamc.budget import QUICK_WORK
from qamc.circuits.arithmetic import blocks
from qamc.circuits.loader_error import error_on_paths, error_on_table, joint_distance
from qamc.circuits.loaders import NamedLoader
from qamc.circuits.prepared import check_compiled
from qamc.circuits.seeded import seeded_blocks
from qamc.errors import NoEffectError, Unsupported
from qamc.finance.problem import Computed, Independent, Prepared, Problem, Stepped
from qamc_backends.checksums import checksum
from qamc_backends.errors import BackendError
from qamc_backends.wide.flow import Preparation
from qamc_backends.wide.summing import Summed, summed
from qamc_compile import Loader, Multiplexor, low_rank
from qamc_compile.simulation import evolved, probes

_TAG = "loader"
OWN = "own"
"""A second tag, on each gate that a --loader made. Those gates come first in U_S."""
_SUMS: WeakKeyDictionary[NamedLoader, dict[object, tuple[Summed, Summed] | None]] = (
    WeakKeyDictionary()
)
"""For each path circuit. A VaR makes many estimates on one, each with a payoff of its own."""
Inverses = dict[int, tuple[cirq.Operation, cirq.Moment]]
"""By the id of each operation and of each inverse: the other of the pair, and its own moment."""


@dataclass(frozen=True)
class Loading:
    """U_S on qubits 0 to width - 1."""

    operations: tuple[cirq.Operation, ...]
    width: int
    index: tuple[cirq.Qid, ...]
    """The qubits that index the payoff table."""
    grid: tuple[cirq.Qid, ...]
    """Those that are loaded: a table's index, or on paths the draws or their seed."""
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


def load(
    problem: Problem,
    rank: int | None = None,
    *,
    erase: bool = False,
    loader: NamedLoader | None = None,
) -> Loading:
    """The problem's U_S: exact, with a Schmidt rank of at most `rank` in each register, or with
    each register prepared by the `loader`.

    With `erase`, arithmetic frees the qubits that it is done with.
    """
    if loader is not None:
        return _by_loader(problem, loader, erase)
    match problem.loading:
        case Stepped() | Computed() | Prepared() if rank is not None:
            raise Unsupported("loader_rank", "on a path circuit or your own loader")
        case Stepped() as stepped:
            return _path_circuit(stepped)
        case Computed(program, seeding=seeding):
            made = seeded_blocks(program, seeding) if seeding else blocks(program, erase=erase)
            work = frozenset(cirq.LineQubit.range(made.width)).difference(made.drawn)
            shape = made.operations, made.width, made.index, made.drawn
            return Loading(*shape, 0.0, work, made.idle, made.coins)
        case Prepared(operations, qubits):
            _check_prepared(problem)
            line = tuple(cirq.LineQubit.range(len(qubits)))
            moved = dict(zip(qubits, line, strict=True))
            index = line[: len(problem.probabilities).bit_length() - 1]
            placed = tuple(op.transform_qubits(moved).with_tags(_TAG) for op in operations)
            return Loading(placed, len(line), index, index)
        case Independent(registers):
            return _side_by_side(problem, registers, "U_Z", rank)
    return _side_by_side(problem, [problem.probabilities], "U_S", rank)


@lru_cache(maxsize=4)
def _check_prepared(problem: Problem) -> None:
    assert isinstance(problem.loading, Prepared)
    check_compiled(problem.loading, problem.probabilities)


def _by_loader(problem: Problem, loader: NamedLoader, erase: bool) -> Loading:
    """qamc's own U_S, with the loader's gates in place of each block that loads a register."""
    form = problem.loading
    if isinstance(form, Prepared):
        raise Unsupported("loader", "on a problem_from_circuit, which has a loader already")
    if isinstance(form, Computed) and form.seeding:
        raise Unsupported(
            "loader", "on seeded draws, which are computed and not loaded: use --draws independent"
        )
    usual = load(problem, erase=erase)
    replaced = [op for op in usual.operations if _loads_a_register(op)]
    if not replaced:
        raise NoEffectError("loader", "here, as this circuit loads no register")
    own, width, laws = list[cirq.Operation](), usual.width, []
    for block, wanted in zip(replaced, _registers(problem, replaced), strict=True):
        gates, loaded = loader.made(wanted)
        # Each register has work qubits of its own, so that the draws stay plainly independent.
        work = cirq.LineQubit.range(width, width := width + len(gates.qubits) - len(block.qubits))
        moved = dict(zip(gates.qubits, [*block.qubits, *work], strict=True))
        own += (op.transform_qubits(moved).with_tags(_TAG, OWN) for op in gates.operations)
        laws.append((wanted, loaded))
    rest = (op for op in usual.operations if not _loads_a_register(op))
    loading = replace(usual, operations=(*own, *rest), width=width)
    if not (distance := joint_distance(laws)):
        return loading
    if not isinstance(form, Stepped | Computed):
        table = reduce(np.kron, (loaded for _, loaded in laws))
        return replace(loading, error=error_on_table(problem, problem.probabilities, table))
    if form not in (sums := _SUMS.setdefault(loader, {})):
        sums[form] = _summed(usual, loading, distance / 1000)
    return replace(loading, error=error_on_paths(problem, distance, sums[form]))


def _summed(usual: Loading, own: Loading, dropped: float) -> tuple[Summed, Summed] | None:
    """The law of the payoff's index in each circuit, if both are quick to sum."""
    flows = (Preparation(each.operations).flow(each.index) for each in (usual, own))
    try:
        wanted, loaded = (summed(flow, QUICK_WORK, tolerance=dropped) for flow in flows)
    except BackendError:
        return None
    return wanted, loaded


def _loads_a_register(op: cirq.Operation) -> bool:
    """The arithmetic's own coins are counted under another heading."""
    return isinstance(op.gate, Loader) and set(op.tags) <= {_TAG}


def _registers(problem: Problem, loaders: Sequence[cirq.Operation]) -> Sequence[np.ndarray]:
    """The probabilities that each of these blocks loads."""
    match problem.loading:
        case Computed():
            gates = (op.gate for op in loaders if isinstance(op.gate, Loader))
            return [np.square(gate.amplitudes) for gate in gates]
        case Stepped(noise):
            return [noise] * len(loaders)
        case Independent(registers):
            return registers
    return [problem.probabilities]


def own_checksum(loading: Loading) -> str | None:
    """Of the gates that a --loader made, which its name does not tell."""
    parts, found = [], dict[cirq.Gate | None, np.ndarray]()
    for op in (op for op in loading.operations if OWN in op.tags):
        if op.gate not in found:
            found[op.gate] = evolved([op], op.qubits, probes(len(op.qubits))[:, 0])
        parts.append(([*map(str, op.qubits)], found[op.gate]))
    return checksum(parts) if parts else None


def _side_by_side(
    problem: Problem, registers: Sequence[np.ndarray], label: str, rank: int | None
) -> Loading:
    """A loader for each register, of the roots of its probabilities."""
    states = [np.sqrt(probabilities) for probabilities in registers]
    error = 0.0
    if rank is not None:
        states = [low_rank(state, rank) for state in states]
        error = error_on_table(problem, problem.probabilities, reduce(np.kron, states) ** 2)
    operations, width = [], 0
    for state in states:
        gate = Loader(tuple(state.tolist()), label)
        operations.append(gate.on(*cirq.LineQubit.range(width, width + gate.num_qubits())))
        width += gate.num_qubits()
    line = tuple(cirq.LineQubit.range(width))
    return Loading(tuple(operations), width, line, line, error)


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
    grid = tuple(qubit for at, qubit in enumerate(qubits) if at % stride >= price_bits)
    return Loading(tuple(op.with_tags(_TAG) for op in operations), len(qubits), index, grid)
