"""The exact law of a flow's result, with each register summed out after its last use.

The state is a few independent tables, each with a row for every combination of values that is
still told apart. A step that reads two tables joins them, and rows merge as their columns die.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from qamc_backends.errors import TooLarge
from qamc_backends.protocols import displacement
from qamc_backends.wide.flow import Flow, Read, Step, gather
from qamc_backends.wide.folding import folded
from qamc_backends.wide.ordering import flags_first
from qamc_backends.wide.seeded_gates import SeededGates

MAX_LIVE_STATES = 2**24
MAX_WORK = 4 * 10**9
"""Rows passed through steps. A hundred million take about a second."""
_NEGLIGIBLE, _USUAL_TOLERANCE = 1e-14, 1e-8
_TAPS_PER_ROW = 32
"""So many products in a convolution cost about as much as one row in a step."""
_ROWS_AT_ONCE = 2**16
"""A longer table is worked on in parts, and kept in the shortest integers that hold it."""


@dataclass(frozen=True, eq=False)
class Summed:
    probabilities: np.ndarray
    """Of each result, scaled to sum to 1."""
    dropped: float
    """The probability of the states that were too unlikely to keep."""
    work: float
    negligible: float
    """A state less likely than this was dropped."""


@dataclass(eq=False)
class _Table:
    """Rows of values for some columns, with a probability for each. Tables are independent."""

    columns: dict[int, np.ndarray]
    weights: np.ndarray
    may_repeat: bool = False


@lru_cache(maxsize=16)
def _known(flow: Flow | SeededGates) -> list[Summed]:
    return []


def summed(
    flow: Flow | SeededGates,
    work: float = MAX_WORK,
    on_progress: Callable[[float], object] | None = None,
    tolerance: float = 1.0,
) -> Summed:
    """Raises TooLarge as soon as the work so far shows that the whole would pass `work`.

    Unlikely states are dropped, and fewer of them if the `tolerance` on their total asks for that.
    """
    known, negligible = _known(flow), _NEGLIGIBLE * min(tolerance / _USUAL_TOLERANCE or 1, 1)
    if isinstance(flow, SeededGates):
        known[:] = known or [Summed(flow.law(work, on_progress), 0.0, 0.0, 0.0)]
        return known[0]
    if not known or (known[0].dropped > tolerance and negligible < known[0].negligible):
        known[:] = [_Summer(flags_first(folded(flow)), negligible).run(work, on_progress)]
    if known[0].work > work:
        raise _too_long()
    return known[0]


def _too_long() -> TooLarge:
    return TooLarge("marginal would pass its limit on work, as too many states are live at once")


class _Summer:
    """Variable elimination, in the order of the flow's steps."""

    def __init__(self, flow: Flow, negligible: float) -> None:
        self._flow, self._negligible, self._owners = flow, negligible, dict[int, _Table]()
        self._work = self._dropped = 0.0

    def run(self, limit: float, on_progress: Callable[[float], object] | None) -> Summed:
        flow, forecast = self._flow, 0.0
        for done, step in enumerate(flow.steps, 1):
            if not self._convolve(step):
                self._apply(step)
            # States grow as a rule, so the mean so far is the least that the rest will take.
            forecast = max(forecast, self._work * len(flow.steps) / done)
            if forecast > limit:
                raise _too_long()
            if on_progress is not None:
                on_progress(done / len(flow.steps))
        table = self._joined([flow.result])
        results = _on_rows(partial(gather, flow.result), [flow.result], table)
        law = np.bincount(results, table.weights, 2**flow.result_bits)
        return Summed(law / law.sum(), self._dropped, forecast, self._negligible)

    def _apply(self, step: Step) -> None:
        table = self._joined(step.reads)
        if step.is_coin_flip and table.may_repeat:
            self._merge(table, _Box(table.columns))
        results = _on_rows(step.run, step.reads, table)
        if step.is_coin_flip:
            _check_live(2 * len(results))
            table.columns = {c: np.tile(values, 2) for c, values in table.columns.items()}
            table.weights = np.concatenate([table.weights * (1 - results), table.weights * results])
            results = np.repeat(np.array([0, 1], np.int8), len(results))
        table.columns[step.column] = results
        self._owners[step.column] = table
        self._work += len(table.weights)
        self._forget(step, table)

    def _forget(self, step: Step, table: _Table) -> None:
        """Clear the bits that no later step reads, and merge at once if that is cheap."""
        for column, mask in step.kept:
            if not mask:
                table.columns.pop(column, None)
                del self._owners[column]
            elif (column != step.column or not mask & 1) and column in table.columns:
                table.columns[column] = _masked(table.columns[column], mask)
        table.may_repeat |= any(not mask for _, mask in step.kept)
        if table.may_repeat and len(table.weights) > 64 and len(table.columns) <= 3:
            box = _Box(table.columns)
            if 2 * box.size <= len(table.weights):
                self._merge(table, box)

    def _tables(self, reads: Iterable[Read]) -> list[_Table]:
        tables = []
        for column in (field.column for read in reads for field in read):
            if column not in self._owners:
                probabilities = np.array(self._flow.draws[column])
                values = np.flatnonzero(probabilities)
                self._owners[column] = _Table({column: values}, probabilities[values])
            tables.append(self._owners[column])
        return list(dict.fromkeys(tables))

    def _joined(self, reads: Iterable[Read]) -> _Table:
        first, *others = self._tables(reads) or [_Table({}, np.ones(1))]
        for other in others:
            for table in (first, other):
                if table.may_repeat:
                    self._merge(table, _Box(table.columns))
            rows, times = len(first.weights), len(other.weights)
            _check_live(rows * times)
            kept = _shortened if rows * times > _ROWS_AT_ONCE else np.asarray
            columns = {c: np.repeat(kept(values), times) for c, values in first.columns.items()}
            columns |= {c: np.tile(kept(values), rows) for c, values in other.columns.items()}
            first = _Table(columns, np.outer(first.weights, other.weights).ravel())
            self._owners |= dict.fromkeys(columns, first)
        return first

    def _merge(self, table: _Table, box: _Box) -> None:
        rows = len(table.weights)
        if box.size <= 8 * rows:
            self._work += rows
            cells = np.bincount(box.index(table.columns, rows), table.weights)
            table.columns, table.weights = {}, cells  # This frees the old rows first.
            self._fill(table, box, cells)
            return
        self._work += 10 * rows
        keys = [box.index(table.columns, rows)] if box.size < 2**62 else [*table.columns.values()]
        order = (np.argsort(keys[0]) if len(keys) == 1 else np.lexsort(keys)).astype(np.int32)
        is_first = np.zeros(rows, bool)
        while keys:
            is_first[1:] |= _changes(keys.pop()[order])
        is_first[0] = True
        table.weights, order = table.weights[order], order[is_first]
        table.weights = np.add.reduceat(table.weights, np.flatnonzero(is_first))
        order = order[live := self._likely(table.weights)]
        table.columns = {c: values[order] for c, values in table.columns.items()}
        table.weights, table.may_repeat = table.weights[live], False

    def _fill(self, table: _Table, box: _Box, cells: np.ndarray) -> None:
        live = self._likely(cells)
        table.columns, table.weights, table.may_repeat = box.columns(live), cells[live], False

    def _likely(self, weights: np.ndarray) -> np.ndarray:
        is_likely = weights > self._negligible
        self._dropped += float(weights.sum(where=~is_likely))
        return np.flatnonzero(is_likely)

    def _convolve(self, step: Step) -> bool:
        """Add an independent register that then dies, with no row for each pair of values.

        This needs a `SupportsDisplacement`.
        """
        if (adder := displacement(step.gate)) is None:
            return False
        sources, targets = (self._tables([read]) for read in step.reads)
        if len(sources) != 1 or len(targets) != 1 or sources == targets:
            return False
        (source,), (table,), kept = sources, targets, dict(step.kept)
        if any(kept.get(column, True) for column in source.columns):
            return False
        moves = adder[1](_read(step.reads[0], source))
        taps = int(np.ptp(moves)) + 1
        columns = {
            c: _masked(v, kept.get(c, -1)) for c, v in table.columns.items() if kept.get(c, 1)
        }
        columns[step.column] = _read(step.reads[1], table) + moves.min()
        box, rows = _Box(columns, padding=taps - 1), len(table.weights)
        levels = {}
        if rows * len(moves) > MAX_LIVE_STATES and box.size > 8 * rows:
            # No join would fit. A rebate, say, has few values but far apart, so use their ranks.
            for column in columns.keys() - {step.column}:
                levels[column], columns[column] = np.unique(columns[column], return_inverse=True)
            box = _Box(columns, padding=taps - 1)
        work = rows * (1 + 10 * len(levels)) + box.size * (1 + taps / _TAPS_PER_ROW)
        if box.size > MAX_LIVE_STATES or work > 2 * rows * len(moves):
            return False
        self._work += work
        cells = np.bincount(box.index(columns, rows), table.weights)
        del columns  # This and the next line free the old rows before the new ones are made.
        table.columns, table.weights = {}, cells
        self._fill(table, box, np.convolve(cells, np.bincount(moves - moves.min(), source.weights)))
        table.columns |= {c: values[table.columns[c]] for c, values in levels.items()}
        table.columns[step.column] = table.columns[step.column] & np.int64((1 << adder[0][-1]) - 1)
        self._owners = {c: t for c, t in self._owners.items() if kept.get(c, True)}
        self._owners[step.column] = table
        return True


def _on_rows(
    function: Callable[[dict[int, np.ndarray]], np.ndarray], reads: Iterable[Read], table: _Table
) -> np.ndarray:
    """Its value on each row. It is given the columns that it reads, as 64-bit integers."""
    names, rows = {field.column for read in reads for field in read}, len(table.weights)

    def on(start: int) -> np.ndarray:
        part = slice(start, start + _ROWS_AT_ONCE)
        columns = {c: table.columns[c][part].astype(np.int64, copy=False) for c in names}
        found = np.asarray(function(columns))
        found = found if found.dtype.kind == "f" else found.astype(np.int64, copy=False)
        return np.broadcast_to(found, table.weights[part].shape)

    if rows <= _ROWS_AT_ONCE:
        return on(0)
    return np.concatenate([_shortened(on(start)) for start in range(0, rows, _ROWS_AT_ONCE)])


def _read(read: Read, table: _Table) -> np.ndarray:
    return _on_rows(partial(gather, read), [read], table).astype(np.int64, copy=False)


def _shortened(values: np.ndarray) -> np.ndarray:
    """Whole numbers in the shortest signed type that holds them. Anything else is left as it is."""
    if values.dtype.kind != "i":
        return values
    return values.astype(np.min_scalar_type(min(int(values.min()), -1 - int(values.max()))))


def _masked(values: np.ndarray, mask: int) -> np.ndarray:
    """No value is negative, so the mask's bits past their type make no difference."""
    return values & (mask & np.iinfo(values.dtype).max)


def _changes(values: np.ndarray) -> np.ndarray:
    return values[1:] != values[:-1]


def _check_live(states: int) -> None:
    if states > MAX_LIVE_STATES:
        raise TooLarge(
            f"marginal would hold {states:,} live states, and its limit is {MAX_LIVE_STATES:,}"
        )


class _Box:
    """Numbers the cells of the least box that holds some columns' rows, the last column fastest."""

    def __init__(self, columns: dict[int, np.ndarray], padding: int = 0) -> None:
        self._lows = {column: int(values.min()) for column, values in columns.items()}
        self._spans = [int(values.max()) - self._lows[c] + 1 for c, values in columns.items()]
        if padding:
            self._spans[-1] += padding
        self.size = math.prod(self._spans)

    def index(self, columns: dict[int, np.ndarray], rows: int) -> np.ndarray:
        index = np.zeros(rows, np.int64)
        for (column, low), span in zip(self._lows.items(), self._spans, strict=True):
            index *= span
            index += columns[column]
            index -= low
        return index

    def columns(self, index: np.ndarray) -> dict[int, np.ndarray]:
        if len(index) > _ROWS_AT_ONCE:
            parts = [
                {c: _shortened(values) for c, values in self.columns(part).items()}
                for part in np.array_split(index, -(-len(index) // _ROWS_AT_ONCE))
            ]
            return {c: np.concatenate([part.pop(c) for part in parts]) for c in self._lows}
        found = {}
        for (column, low), span in reversed(
            list(zip(self._lows.items(), self._spans, strict=True))
        ):
            rest = index // span
            found[column], index = index - rest * span + low, rest
        return dict(reversed(found.items()))
