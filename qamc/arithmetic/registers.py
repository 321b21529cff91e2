"""Typed fixed-point registers, and the one place where nodes are written and sized."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from qamc.arithmetic.noise import lattice_normal, natural_spacing
from qamc.arithmetic.program import AtLeast, Bits, Draw, Node, Product, Sum, Table, Toss
from qamc.errors import LimitError

TYPICAL, EXTREME = 512, 512
"""The pilot paths with ordinary noise, which come first, and with exaggerated noise."""
MAX_BITS = 60
MAX_TABLE_ENTRIES = 2**22
_FARTHEST = 200
"""In deviations. A pilot path beyond this has exploded, and is not given room."""


@dataclass(eq=False)
class Register:
    """A real number offset + unit · k, for a signed integer k from `low` to `high`."""

    node: int
    bits: int
    unit: float
    offset: float
    low: int
    high: int
    is_flag: bool = False
    """Whether it is a truth value, 0 or 1."""
    is_discrete: bool = False
    """Whether it depends on flags alone, so that a value is exact and stands for no cell."""
    is_lumpy: bool = False
    """Whether its low bits are zeros on many paths, so that dropping them would have a bias."""
    is_typed: bool = False
    """Whether its unit and offset have been set."""
    normals: np.ndarray | None = None
    """For a draw that nothing has read yet, whose spacing may still change: the pilot's values."""
    terms: Any = None
    """For a sum, what was added, so that taking one away again costs nothing."""
    extreme: Any = None
    """For the least or greatest of several values: which, itself as a value, and those values."""

    def narrowed(self, low: int, high: int) -> Register:
        """The same bits, for a table that only cares about this part of the range."""
        return replace(self, low=low, high=high, normals=None, terms=None, extreme=None)

    def real(self, k: Any) -> Any:
        return self.offset + self.unit * k

    def shifted(self, low: int) -> Bits:
        """The register divided by 2^low, rounded down."""
        return Bits(self.node, low, self.bits - low)


class Window(NamedTuple):
    """The few bits of a register that a table reads, and the cells that they tell apart."""

    bits: Bits
    centres: np.ndarray
    widths: np.ndarray
    cell_at: np.ndarray
    """The cell at each address. Addresses beyond the register's range take the nearer end's."""


class Registers:
    """The nodes so far, run on pilot paths that show how large each register must be.

    A register has room for about 5 to 7 deviations, not for the worst case. The rarer paths wrap
    round. That is part of the program, and so of the error that is measured for it.
    """

    def __init__(self, qubits: int) -> None:
        self.qubits, self.nodes = qubits, list[Node]()
        self._reach = 4.5 + qubits / 4
        self._pilot: list[np.ndarray] = []
        self._noise, self._coins = np.random.default_rng(0).spawn(2)
        self._flags: dict[tuple[int, float], Register] = {}
        self._sums: dict[tuple[object, ...], Register] = {}
        self._entries = 0

    def pilot(self, register: Register) -> np.ndarray:
        """Its real values on the pilot paths."""
        return register.real(self._pilot[register.node] - (1 << register.bits - 1))

    def draw(self, number: int) -> Register:
        normals = self._noise.standard_normal(TYPICAL + EXTREME)
        # The largest of so many normals is about 3.
        normals[TYPICAL:] *= self._reach / 3
        half = 1 << self.qubits - 1
        register = Register(len(self.nodes), self.qubits, 0, 0, -half, half - 1, normals=normals)
        self._append(Draw((), number), normals)
        self.respace(register, natural_spacing(self.qubits))
        return register

    def is_draw(self, register: Register) -> bool:
        return isinstance(self.nodes[register.node], Draw)

    def respace(self, draw: Register, spacing: float) -> None:
        """Give a draw that nothing has read another spacing, and the probabilities that suit it."""
        assert draw.normals is not None
        # Rounding lets equal steps share one loader.
        probabilities = lattice_normal(draw.bits, float(f"{spacing:.11e}"))
        node = self.nodes[draw.node]
        assert isinstance(node, Draw)
        self.nodes[draw.node] = replace(node, probabilities=probabilities)
        cells = np.clip(np.floor(draw.normals / spacing), draw.low, draw.high)
        self._pilot[draw.node] = cells.astype(np.int64) - draw.low
        draw.unit, draw.offset = spacing, spacing / 2

    def add(
        self, total: Register, low: int, addend: Register, shift: int, subtract: bool
    ) -> Register:
        """total / 2^low ± addend / 2^shift, each rounded down. Its unit is 1, and its offset 0."""
        # Paths that differ only in their types, as a Greek's do under Black-Scholes, share a sum.
        key = total.node, low, addend.node, shift, subtract
        if key not in self._sums:
            self._sums[key] = self._sum(total, low, addend, shift, subtract)
        return self._sums[key]

    def _sum(
        self, total: Register, low: int, addend: Register, shift: int, subtract: bool
    ) -> Register:
        """It has room for what the pilot paths reach, and for a rare term's whole range."""
        total.normals = addend.normals = None
        place, part = max(-shift, 0), addend.shifted(max(shift, 0))
        inputs = total.shifted(low), part
        least_bits = _checked(max(inputs[0].width, part.width + place))
        sums = Sum(inputs, 0, place, subtract).unwrapped(self._pilot)
        a = np.floor(np.array([total.low, total.high]) * 2.0**-low)
        b = np.sort(np.floor(np.array([addend.low, addend.high]) * 2.0**-shift) * (-1) ** subtract)
        # A term that seldom moves may do so on no pilot path, and must still fit.
        before = inputs[0].signed(self._pilot)[:TYPICAL]
        rare = [
            end + others.mean()
            for ends, own, others in (
                (a, before, sums[:TYPICAL] - before),
                (b, sums[:TYPICAL] - before, before),
            )
            if np.mean(own != np.median(own)) < 0.05
            for end in ends
        ]
        is_discrete = total.is_discrete and addend.is_discrete
        lowest, highest = self._range(sums, a + b, a + b if is_discrete else rare)
        bits = _checked(max(least_bits, _signed_bits(lowest, highest)))
        values = np.clip(sums, lowest, highest) + (1 << bits - 1)
        node = self._append(Sum(inputs, bits, place, subtract), values)
        return Register(node, bits, 1.0, 0.0, lowest, highest, is_discrete=is_discrete)

    def multiply(self, a: Register, b: Register) -> Register:
        """The integer a · (2b + 1)."""
        a.normals = b.normals = None
        node = Product((a.shifted(0), b.shifted(0)))
        corners = [x * (2 * y + 1) for x in (a.low, a.high) for y in (b.low, b.high)]
        bits, number = _checked(node.bits), self._run(node)
        typical = int(np.median(np.abs(node.inputs[0].signed(self._pilot))))
        rare = [typical * (2 * y + 1) for y in (b.low, b.high)]
        products = self._pilot[number] - (1 << bits - 1)
        return Register(number, bits, 1.0, 0.0, *self._range(products, corners, rare))

    def _range(self, pilot: np.ndarray, possible: Any, rare: Any) -> tuple[int, int]:
        """The part of the `possible` range that paths are likely to use, with the `rare` values."""
        mean, spread = pilot[:TYPICAL].mean(), pilot[:TYPICAL].std()
        seen = np.clip(pilot, mean - _FARTHEST * spread, mean + _FARTHEST * spread)
        if self.qubits < 3:
            # So few values cannot be exaggerated.
            seen = np.append(seen, [mean - self._reach * spread, mean + self._reach * spread])
        # Each tail is extended by its own length, as the two may be very unlike.
        shoulders = np.sort(pilot[:TYPICAL])[[TYPICAL // 6, -TYPICAL // 6]]
        likely = 1.15 * np.array([seen.min(), seen.max()]) - 0.15 * shoulders
        ends = np.clip([min([*likely, *rare]), max([*likely, *rare])], min(possible), max(possible))
        return math.floor(ends[0]), math.ceil(ends[1])

    def stretch(self, register: Register) -> int:
        """How many times its range is doubled by tails that are longer than a normal's."""
        low, high = np.sort(self._pilot[register.node][:TYPICAL])[[TYPICAL // 4, -TYPICAL // 4]]
        # A normal variable's range here is about ten times that between its quartiles.
        ratio = (register.high - register.low) / (10 * (high - low)) if high > low else 1
        return int(math.log2(max(ratio, 1)))

    def is_crowded(self, register: Register) -> bool:
        """Whether a fifth of the paths are at about one value, as a variance may be at zero."""
        if register.high - register.low < 256:
            return False
        typical = np.sort(self._pilot[register.node][:TYPICAL])
        return bool(
            (typical[TYPICAL // 5 :] - typical[: -(TYPICAL // 5)]).min() < typical.std() / 20
        )

    def window(self, register: Register, most_bits: int) -> Window:
        """The at most `most_bits` bits by which a table can tell a register's values apart.

        Low bits are left out to fit, so that each address stands for a cell of values. High bits
        are left out too: if the range spans no more than 2^n cells, n bits name each, modulo 2^n.
        """
        register.normals, zero = None, 1 << register.bits - 1
        low, high, shift = register.low + zero, register.high + zero, 0
        while (high >> shift) - (low >> shift) >= 1 << most_bits:
            shift += 1
        first, cells = low >> shift, (high >> shift) - (low >> shift) + 1
        size = 1 << max((cells - 1).bit_length(), 1)
        spare = (size - cells) // 2
        cell_at = np.clip((np.arange(size) - first + spare) % size - spare, 0, cells - 1)
        centres, widths = (
            (first + np.arange(cells) + 0.5) * 2**shift - 0.5,
            np.full(cells, 2**shift),
        )
        for atom in self._atoms(register) if shift else ():
            if 0 <= (cell := (atom >> shift) - first) < cells:
                centres[cell], widths[cell] = atom, 0
        bits = Bits(register.node, shift, size.bit_length() - 1)
        return Window(bits, register.real(centres - zero), register.unit * widths, cell_at)

    def _atoms(self, register: Register) -> list[int]:
        """Values that many paths have and their neighbours do not, as a coupon or a payoff of 0.
        Taking one for the middle of its cell would be a bias. The commonest comes last."""
        values, counts = np.unique(self._pilot[register.node][:TYPICAL], return_counts=True)
        return [
            int(values[i])
            for i in np.argsort(counts)[np.sort(counts) >= 10]
            if counts[i] > 0.9 * counts[np.abs(values - values[i]) <= 4].sum()
        ]

    def table(self, windows: Sequence[Window], integers: np.ndarray) -> Register:
        """Signed integers, with an axis for each window's cells. Its unit is 1, its offset 0."""
        low, high = int(integers.min()), int(integers.max())
        bits = _checked(_signed_bits(low, high))
        entries = by_address(windows, integers).astype(np.int64) + (1 << bits - 1)
        self._entries += 1 + int(np.count_nonzero(np.diff(entries)))
        if self._entries > MAX_TABLE_ENTRIES:
            raise LimitError(
                f"the circuit's look-ups would pass the limit of {MAX_TABLE_ENTRIES:,} entries: "
                "lower --qubits, --dates or --steps"
            )
        node = self._run(Table(tuple(window.bits for window in windows), bits, entries))
        return Register(node, bits, 1.0, 0.0, low, high)

    def at_least(self, register: Register, k: float) -> Register:
        """The flag "the number is at least k", where the number is really continuous.

        Each integer stands for a cell of width 1. In the cell that holds k, a coin says which side
        the path is on. The error then falls as the square of the spacing wherever k lies, as it
        otherwise would only for a k halfway between two integers.
        """
        register.normals, key = None, (register.node, round(k, 6))
        if key not in self._flags:
            cell = math.floor(k + 0.5 + 1e-7)
            above, threshold = cell + 0.5 - k, cell + (1 << register.bits - 1)
            inputs = [register.shifted(0)]
            if above < 1 - 1e-7:
                tosses = (self._coins.random(TYPICAL + EXTREME) < above).astype(np.int64)
                inputs.append(Bits(self._append(Draw((1 - above, above)), tosses), 0, 1))
                threshold = 2 * threshold + 1
            self._flags[key] = _flag(self._run(AtLeast(tuple(inputs), threshold)))
        return self._flags[key]

    def toss(self, windows: Sequence[Window], chances: np.ndarray, draw: Register) -> Register:
        node = Toss(tuple(window.bits for window in windows), by_address(windows, chances))
        assert draw.normals is not None
        return _flag(self._append(node, node.given(self._pilot, ndtr(draw.normals))))

    def logic(self, flags: Sequence[Register], holds: Callable[..., np.ndarray]) -> Register:
        truth = holds(*np.indices([2] * len(flags), dtype=float)).astype(np.int64).ravel()
        return _flag(self._run(Table(tuple(flag.shifted(0) for flag in flags), 1, truth)))

    def _run(self, node: Product | Table | AtLeast) -> int:
        return self._append(node, node.run(self._pilot))

    def _append(self, node: Node, values: np.ndarray) -> int:
        self.nodes.append(node)
        self._pilot.append(values)
        return len(self.nodes) - 1


def by_address(windows: Sequence[Window], cells: np.ndarray) -> np.ndarray:
    """A table's entries in order of address, from an array with an axis for each window's cells."""
    return cells[np.ix_(*(window.cell_at for window in windows))].ravel()


def _flag(node: int) -> Register:
    return Register(node, 1, 1.0, 1.0, -1, 0, is_flag=True, is_discrete=True, is_typed=True)


def _signed_bits(low: int, high: int) -> int:
    return max(~low, high, 0).bit_length() + 1


def _checked(bits: int) -> int:
    if bits > MAX_BITS:
        raise LimitError(
            f"a register would need {bits} qubits, and the limit is {MAX_BITS}: prices span too "
            "many orders of magnitude. Lower --qubits, --volatility or --maturity"
        )
    return bits
