"""Blocks of reversible integer arithmetic.

Each acts on registers, most significant qubit first, and changes only the last of them. After the
registers come `scratch` qubits, which must be in |0> and are left so. A signed register of n qubits
holds x as x + 2^(n-1), which keeps its values in order.

A block states its classical action, `act`, and its gates, `gates`. One test holds the two equal.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise

import cirq
import numpy as np

from qamc_compile.base import Invertible
from qamc_compile.clifford_t.pieces import Piece
from qamc_compile.errors import CompileError
from qamc_compile.ops import Op
from qamc_compile.synthesis import reversible
from qamc_compile.synthesis.reversible import Gate, Wires
from qamc_compile.synthesis.toffolis import to_ops

MAX_REGISTER_QUBITS = 62
"""A register's values must fit a signed 64-bit integer, sums included."""
_PLAIN_KINDS = {1: reversible.NOT, 2: reversible.CNOT, 3: "toffoli"}
_CIRQ_GATES = {1: cirq.X, 2: cirq.CNOT, 3: cirq.TOFFOLI}


@dataclass(frozen=True, repr=False)
class Arithmetic(Invertible):
    """The base of the blocks. `inverted` runs one backwards.

    A subclass is a frozen dataclass that gives `registers`, `act` and `forward`. It then runs on
    every backend, compiles for every device, and is counted in T gates.
    """

    inverted: bool = field(default=False, kw_only=True)
    """Whether it runs backwards."""

    def __post_init__(self) -> None:
        if not all(1 <= size <= MAX_REGISTER_QUBITS for size in self.registers):
            raise CompileError(
                f"each register of {type(self).__name__} takes 1 to {MAX_REGISTER_QUBITS} qubits, "
                f"not {self.registers}"
            )

    @property
    def registers(self) -> tuple[int, ...]:
        """The qubits in each register."""
        raise NotImplementedError

    @property
    def scratch(self) -> int:
        return 0

    def act(self, *values: np.ndarray) -> np.ndarray:
        """Return the last register's new values, from the `values` of all, as unsigned integers."""
        raise NotImplementedError

    def forward(self, *wires: Wires) -> list[Gate]:
        """Return the gates, from each register's `wires`, lowest bit first, and the scratch."""
        raise NotImplementedError

    def gates(self) -> list[Gate]:
        """NOT, CNOT and AND gates, on wires numbered as the block's qubits are."""
        gates = self.forward(*wires_of(self))
        return reversible.undone(gates) if self.inverted else gates

    def _gate_list_(self, fault_tolerant: bool) -> list[Gate]:
        """`SupportsGateList`. Unless it is for a fault-tolerant machine, an AND is any Toffoli."""
        gates = self.gates()
        return gates if fault_tolerant else [(_PLAIN_KINDS[len(on)], on) for _, on in gates]

    def _classical_action_(self) -> tuple[Sequence[int], Callable[..., np.ndarray]]:
        """`SupportsClassicalAction`, by which a backend runs the block with no state vector."""
        return self.registers, self.act

    def _native_ops_(self, ancillas: int = 0) -> list[Op]:
        return to_ops(self.gates(), self.num_qubits())

    def _tolerant_piece_(self, bits: int) -> Piece:
        return self._piece

    @cached_property
    def _piece(self) -> Piece:
        """It has no angles, so all the circuits that hold this block share it."""
        return Piece(self._gate_list_(fault_tolerant=True), self.num_qubits())

    def _num_qubits_(self) -> int:
        return sum(self.registers) + self.scratch

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
        sizes, front = [2**size for size in self.registers], range(sum(self.registers))
        axes = args.axes[: len(front)]
        before = np.moveaxis(args.target_tensor, axes, front)
        *controls, target = np.indices(sizes, sparse=True)
        after = np.empty((*sizes, before.size >> len(front)), before.dtype)
        after[*controls, self.act(*controls, target)] = before.reshape(after.shape)
        np.moveaxis(args.available_buffer, axes, front)[...] = after.reshape(before.shape)
        return args.available_buffer

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for _, wires in self.gates():
            yield _CIRQ_GATES[len(wires)].on(*(qubits[wire] for wire in wires))

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        name = type(self).__name__ + "†" * self.inverted
        written = self.registers[-1]
        return ["@"] * (sum(self.registers) - written) + [name] * written + ["·"] * self.scratch

    def __repr__(self) -> str:
        return f"<{type(self).__name__}{'†' * self.inverted} on registers {self.registers}>"


def wires_of(block: Arithmetic) -> list[Wires]:
    """Each register's, from its lowest bit up, and then the scratch."""
    ends = [0, *accumulate(block.registers)]
    registers = [range(stop - 1, start - 1, -1) for start, stop in pairwise(ends)]
    return [*registers, range(ends[-1], ends[-1] + block.scratch)]


@dataclass(frozen=True, repr=False)
class Add(Arithmetic):
    """|a>|t> -> |a>|t + a>, for a signed a, modulo 2^total_qubits. Its inverse subtracts.

    With `unsigned`, a is as wide as t and is read as it stands, as a longer number's low bits are.

    It takes total_qubits - 1 ANDs, by a ripple of carries (Gidney, arXiv:1709.06648).
    """

    addend_qubits: int
    """The qubits of a."""
    total_qubits: int
    """The qubits of t."""
    unsigned: bool = field(default=False, kw_only=True)
    """Whether a is read without a sign."""

    counted_as = "adder"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.addend_qubits > self.total_qubits:
            raise CompileError("Add's total must be at least as wide as its addend")
        if self.unsigned and self.addend_qubits < self.total_qubits:
            raise CompileError("Add's unsigned addend must be as wide as its total")

    @property
    def registers(self) -> tuple[int, ...]:
        return self.addend_qubits, self.total_qubits

    @property
    def scratch(self) -> int:
        return self.total_qubits - 1

    def _displacement_(self, addend: np.ndarray) -> np.ndarray:
        """`SupportsDisplacement`: how far the total moves, modulo its size."""
        signed = addend if self.unsigned else addend - (1 << self.addend_qubits - 1)
        return -signed if self.inverted else signed

    def act(self, *values: np.ndarray) -> np.ndarray:
        addend, total = values
        return (total + self._displacement_(addend)) & ((1 << self.total_qubits) - 1)

    def forward(self, *wires: Wires) -> list[Gate]:
        # The sign is worth half the total's range, which modulo the whole is its top bit.
        return [*reversible.add(*wires), *[(reversible.NOT, (wires[1][-1],))] * self.unsigned]


@dataclass(frozen=True, repr=False)
class Choose(Arithmetic):
    """|f>|x>|t> -> |f>|x>|t xor y>: y is x · 2^place if f is `when`, else the constant, all signed.

    It takes an AND for each qubit of x.
    """

    qubits: int
    """The qubits of x."""
    target_qubits: int
    """The qubits of t."""
    place: int = 0
    """How many bits x is shifted up."""
    constant: int = 0
    """The value taken when x is not."""
    when: int = 1
    """The value of f that takes x."""

    counted_as = "selector"

    def __post_init__(self) -> None:
        super().__post_init__()
        half = 1 << self.target_qubits - 1
        if (
            not 0 <= self.place <= self.target_qubits - self.qubits
            or not -half <= self.constant < half
        ):
            raise CompileError("Choose's target must have room for both of its choices")

    @property
    def registers(self) -> tuple[int, ...]:
        return 1, self.qubits, self.target_qubits

    @property
    def scratch(self) -> int:
        return 1

    def act(self, *values: np.ndarray) -> np.ndarray:
        flag, x, target = values
        chosen = np.where(
            flag == self.when, x - (1 << self.qubits - 1) << self.place, self.constant
        )
        return target ^ chosen + (1 << self.target_qubits - 1)

    def forward(self, *wires: Wires) -> list[Gate]:
        (flag,), x, target, (spare,) = wires
        held = self.constant + (1 << self.target_qubits - 1)
        flip: list[Gate] = [(reversible.NOT, (flag,))] * (not self.when)
        return [*flip, *reversible.choose(flag, x, self.place, held, target, spare), *flip]


@dataclass(frozen=True, repr=False)
class Multiply(Arithmetic):
    """|a>|b>|0> -> |a>|b>|a · (2b + 1)>, for signed a and b, in a signed register as wide as both.

    The odd factor suits a noise register, whose values lie evenly on both sides of zero.

    It takes an adder for each qubit of b, which chooses between adding and subtracting a.
    """

    a_qubits: int
    """The qubits of a."""
    b_qubits: int
    """The qubits of b."""

    counted_as = "multiplier"

    @property
    def registers(self) -> tuple[int, ...]:
        return self.a_qubits, self.b_qubits, self.a_qubits + self.b_qubits

    @property
    def scratch(self) -> int:
        return self.registers[-1] - 1

    def act(self, *values: np.ndarray) -> np.ndarray:
        a, b, total = values
        product = (a - (1 << self.a_qubits - 1)) * (2 * b + 1 - (1 << self.b_qubits))
        zero = 1 << self.registers[-1] - 1
        return (total + zero + (-product if self.inverted else product)) & (2 * zero - 1)

    def forward(self, *wires: Wires) -> list[Gate]:
        return reversible.multiply(*wires)


@dataclass(frozen=True, repr=False)
class Compare(Arithmetic):
    """|x>|f> -> |x>|f xor (x >= threshold)>, for an unsigned x.

    It takes an AND for each bit above the threshold's lowest 1.
    """

    qubits: int
    """The qubits of x."""
    threshold: int
    """The constant that x is compared with."""

    counted_as = "comparator"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.threshold < 2**self.qubits:
            raise CompileError(f"Compare's threshold must be 1 to {2**self.qubits - 1}")

    @property
    def registers(self) -> tuple[int, ...]:
        return self.qubits, 1

    @property
    def scratch(self) -> int:
        return self.qubits - (self.threshold & -self.threshold).bit_length()

    def act(self, *values: np.ndarray) -> np.ndarray:
        x, flag = values
        return flag ^ (x >= self.threshold)

    def forward(self, *wires: Wires) -> list[Gate]:
        x, (flag,), scratch = wires
        return reversible.at_least(x, self.threshold, flag, scratch)


@dataclass(frozen=True, repr=False)
class Lookup(Arithmetic):
    """|x>|t> -> |x>|t xor entries[x]>, for a power of two entries.

    `fresh` promises that t starts in 0, and so that the inverse leaves it there. A fault-tolerant
    machine can then undo the look-up by measuring t.

    It takes under one AND for each entry, by unary iteration (Babbush et al., arXiv:1805.03662).
    """

    entries: tuple[int, ...]
    """The table."""
    target_qubits: int
    """The qubits of t."""
    fresh: bool = field(default=False, kw_only=True)
    """Whether t is promised to start in 0."""

    counted_as = "lookup"

    def __post_init__(self) -> None:
        super().__post_init__()
        fit = min(self.entries) >= 0 and max(self.entries) < 2**self.target_qubits
        if len(self.entries).bit_count() != 1 or not fit:
            raise CompileError("Lookup needs a power of two entries, which fit its target unsigned")

    @property
    def registers(self) -> tuple[int, ...]:
        return len(self.entries).bit_length() - 1, self.target_qubits

    @property
    def scratch(self) -> int:
        return self.registers[0] - 1

    @cached_property
    def _table(self) -> np.ndarray:
        return np.array(self.entries, dtype=np.int64)

    def act(self, *values: np.ndarray) -> np.ndarray:
        x, target = values
        return target ^ self._table[x]

    def forward(self, *wires: Wires) -> list[Gate]:
        x, target, scratch = wires
        return reversible.look_up(x, self.entries, target, scratch)


@dataclass(frozen=True, repr=False)
class Copy(Arithmetic):
    """|x>|t> -> |x>|t xor x>."""

    qubits: int
    """The qubits of each register."""

    counted_as = "adder"

    @property
    def registers(self) -> tuple[int, ...]:
        return self.qubits, self.qubits

    def act(self, *values: np.ndarray) -> np.ndarray:
        x, target = values
        return target ^ x

    def forward(self, *wires: Wires) -> list[Gate]:
        x, target, _ = wires
        return [(reversible.CNOT, pair) for pair in zip(x, target, strict=True)]


@dataclass(frozen=True, repr=False)
class Widen(Arithmetic):
    """|0...0>|x> -> |x>: a signed x keeps its value as `added` qubits join its register's top.

    It takes CNOTs alone.
    """

    qubits: int
    """The qubits of x."""
    added: int
    """The qubits that join it."""

    counted_as = "adder"

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.qubits, self.added) < 1:
            raise CompileError("Widen needs at least one qubit, and adds at least one")

    @property
    def registers(self) -> tuple[int, ...]:
        return (self.added + self.qubits,)

    def act(self, *values: np.ndarray) -> np.ndarray:
        (x,) = values
        top, new_top = 1 << self.qubits - 1, 1 << self.registers[0] - 1
        was_set = (x & top != 0) != self.inverted
        return x ^ np.where(was_set, new_top + top, new_top - top)

    def forward(self, *wires: Wires) -> list[Gate]:
        x, _ = wires
        return reversible.widen(x[: self.qubits], x[self.qubits :])
