"""The narrow peaks and windows in a user's functions, which a mesh or a lattice would step over.

A node's range is split until interval arithmetic shows that next to nothing hides between the
points. A function that cannot be traced is tried on a fine mesh instead, and that is recorded.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qamc.fixed_point.enclosing import enclose_form, is_enclosed
from qamc.fixed_point.forms import Builder, Curve, Form
from qamc.fixed_point.formulas import Tabled
from qamc.fixed_point.graph import Function, Mesh, Normal, Origin
from qamc.fixed_point.intervals import Enclosure
from qamc.fixed_point.mistakes import is_users

NARROW = 0.05
"""In deviations: the width of a cell near the middle. What stands out over one cell is narrow."""
_PATHS, _FURTHEST, _STRETCH = 256, 2.5, 3.0
"""The furthest of so many paths is about so many deviations out, until their noise is stretched."""
_MOST_CELLS, _PARTS, _ROUNDS, _MOST_SPLIT = 600, 8, 12, 512
_HIDDEN, _SLIGHT = 1e-6, 1e-5
"""Of a function's own size: its most that a cell may hide, times the cell's width in deviations;
and the least height of a feature."""
_ZOOMS = 1, 8, 64
"""A low peak on a bend stands out only from close by."""
_FINE, _COARSER, _FINELY_TRIED = 2**16, 2**13, 32
"""Points at which a function that cannot be traced is tried: fewer, after so many functions."""
_GENTLE = (np.add, np.subtract, np.multiply, np.negative, np.positive, np.square, np.sqrt)
"""Nothing narrow can be made of these alone."""
Flags = Mapping[int, float]


class _Reach(NamedTuple):
    """Where a node's values lie."""

    middle: float
    deviation: float
    low: float
    high: float
    usual: tuple[float, float]
    """The ends of ordinary paths."""

    def rarity(self, x: np.ndarray) -> np.ndarray:
        """About how many times less likely it is than the middle."""
        ends = [self.low, self.usual[0], self.middle, self.usual[1], self.high]
        depths = _FURTHEST * np.array([_STRETCH, 1, 0, 1, _STRETCH])
        return np.exp(np.interp(x, ends, depths) ** 2 / 2)

    def mesh(self, points: int | None = None) -> np.ndarray:
        """Even near the middle, and geometric far from it."""
        unit = 2 * self.deviation
        low, high = np.arcsinh((np.array([self.low, self.high]) - self.middle) / unit)
        points = points or int(np.clip(2 * (high - low) / NARROW, 8, _MOST_CELLS))
        return self.middle + unit * np.sinh(np.linspace(low, high, points))

    def cell(self, x: np.ndarray) -> np.ndarray:
        return NARROW * np.hypot(self.deviation, (x - self.middle) / 2)


@dataclass(eq=False)
class Survey:
    """Looks at the forms of one graph as it is built. qamc's own functions are left alone."""

    builder: Builder
    meshes: dict[Origin | None, Mesh] = field(default_factory=dict)
    """For each line with a function that could only be tried at points, the coarsest mesh."""
    _values: dict[int, np.ndarray] = field(default_factory=dict)
    _tried: int = 0

    def knots(self, form: Form) -> list[float]:
        """Values of its last input that resolve its narrow features; none if it has none."""
        found = [self._around_tops(form, *case) for case in self._cases(form)]
        return np.unique(np.concatenate([[], *found])).tolist()

    def has_window(self, gap: Form) -> bool:
        """Whether it changes sign twice within a cell or two."""
        for node, flags in self._cases(gap):
            points = self.signs(gap, node, flags)
            flips = points[1:][np.diff(_at(gap, node, flags, points) > 0)]
            if (np.diff(flips) < 2 * self._reach(node).cell(flips[1:])).any():
                return True
        return False

    def signs(self, gap: Form, node: int, flags: Flags) -> np.ndarray:
        """Points between which it changes sign at most once; none if it is not the user's."""
        if not _is_doubtful(gap):
            return np.empty(0)

        def doubt(points: np.ndarray, at: np.ndarray, found: Enclosure) -> np.ndarray:
            is_open = (found.low <= 0) & (found.high >= 0) & (found.low < found.high)
            is_open &= ~np.isnan(found.centre) & ~found.is_monotone
            return is_open * (points[at + 1] - points[at])

        return self._split(gap, node, flags, doubt)[0]

    def _cases(self, form: Form) -> Iterator[tuple[int, Flags]]:
        """Its last input, with each way that its flags can be."""
        inputs = self.builder.address(form)
        if inputs and not self.builder.is_discrete(inputs[-1]) and _is_doubtful(form):
            for values in itertools.product((0.0, 1.0), repeat=len(inputs) - 1):
                yield inputs[-1], dict(zip(inputs, values, strict=False))

    def _around_tops(self, form: Form, node: int, flags: Flags) -> np.ndarray:
        reach = self._reach(node)
        mesh = reach.mesh()
        coarse = _at(form, node, flags, mesh)
        usual = coarse[np.isfinite(coarse) & (np.abs(mesh - reach.middle) < 3 * reach.deviation)]
        size = float(np.ptp(np.quantile(usual, [0.1, 0.9]))) if len(usual) else 0.0

        def doubt(points: np.ndarray, at: np.ndarray, found: Enclosure) -> np.ndarray:
            nonlocal size
            width = points[at + 1] - points[at]
            bend = np.fmin(found.high - found.low, (found.slopes[1] - found.slopes[0]) * width / 4)
            # Further out, a cell is less likely and its values are larger.
            share = width * (NARROW / reach.cell(points[at])) ** 5 * reach.deviation**4
            # A function that is flat but for a peak takes its size from that.
            seen = np.abs(found.centre - (usual[0] if len(usual) else 0)) * share
            size = max(size, float(seen[np.isfinite(seen)].max(initial=0)))
            is_open = (bend * share > _HIDDEN * size) & ~np.isnan(found.centre)
            return np.where(is_open & (bend > 1e-12 * np.abs(found.centre)), bend * share, 0)

        points, poles = self._split(form, node, flags, doubt)
        own, cells = _at(form, node, flags, points), reach.cell(points)
        with np.errstate(all="ignore"):
            # The median of some cells' slopes is the background's, whatever happens in one or two.
            slopes = np.pad(np.diff(coarse) / np.diff(mesh), 3, "edge")
            trend = np.median(np.lib.stride_tricks.sliding_window_view(slopes, 7), axis=1)
            trend = np.interp(points, (mesh[1:] + mesh[:-1]) / 2, trend)

            def falls(distance: np.ndarray) -> np.ndarray:
                """To the left and to the right, against the background."""
                moves = -distance, distance
                sides = [_at(form, node, flags, np.clip(points + d, *mesh[[0, -1]])) for d in moves]
                return own - (np.array(sides) - trend * moves)

            least = _SLIGHT * size * reach.rarity(points) + 1e-9 * np.abs(own)
            widths = np.where(self.builder.is_gaussian(node), NARROW * reach.deviation, cells)
            is_top = np.any([_stands_out(falls, widths / zoom, least) for zoom in _ZOOMS], axis=0)
        is_top &= (points - 4 * cells > mesh[0]) & (points + 4 * cells < mesh[-1])
        is_top &= ~_is_near(points, poles, 2 * cells)
        return points[_is_near(points, points[is_top], 4 * cells)]

    def _split(
        self,
        form: Form,
        node: int,
        flags: Flags,
        doubt: Callable[[np.ndarray, np.ndarray, Enclosure], np.ndarray],
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mesh, with cells split while there is doubt of them; and where it stays infinite."""
        points = np.union1d(self._reach(node).mesh(), self._rough_points(form, node, flags))
        at = np.arange(len(points) - 1)
        for _ in range(_ROUNDS):
            found = enclose_form(form, node, flags, points[at], points[at + 1])
            with np.errstate(all="ignore"):
                doubts = doubt(points, at, found)
            poles = points[at][np.isinf([found.low, found.high]).any(axis=0) & (doubts > 0)]
            worst = np.argsort(-doubts)[: min(np.count_nonzero(doubts), _MOST_SPLIT)]
            inner = np.linspace(points[at[worst]], points[at[worst] + 1], _PARTS + 1)[:-1]
            points = np.union1d(points, inner)
            if not len(at := np.searchsorted(points[:-1], np.unique(inner))):
                break
            at = np.minimum(at, len(points) - 2)
        return points, poles

    def _rough_points(self, form: Form, node: int, flags: Flags) -> np.ndarray:
        """If it has a function that cannot be traced: where a fine mesh shows it to bend most."""
        blind = [
            curve
            for curve in _curves(form)
            if node in curve.inputs and _is_users(curve) and not is_enclosed(curve.operation)
        ]
        if not blind:
            return np.empty(0)
        reach, self._tried = self._reach(node), self._tried + 1
        fine = reach.mesh(_FINE if self._tried <= _FINELY_TRIED else _COARSER)
        usual = fine[np.abs(fine - reach.middle) < 3 * reach.deviation]
        for curve in blind:
            arguments = [_at(each, node, flags, usual) for each in curve.operands if each.parts]
            seen = arguments[0][np.isfinite(arguments[0])]
            if len(seen) > 1:
                mesh = Mesh(np.abs(np.diff(seen)).max(), seen.min(), seen.max(), _place(curve))
                self.meshes[mesh.origin] = max(mesh, self.meshes.get(mesh.origin, mesh))
        with np.errstate(all="ignore"):
            bends = np.nan_to_num(np.abs(np.diff(_at(form, node, flags, fine), 2)))
        worst = np.argsort(-bends * (NARROW / reach.cell(fine[1:-1])) ** 5)[:_MOST_SPLIT]
        return fine[worst[bends[worst] > 0, None] + np.arange(3)].ravel()

    def _reach(self, node: int) -> _Reach:
        with np.errstate(all="ignore"):
            for at in range(len(self._values), node + 1):
                if isinstance(each := self.builder.nodes[at], Normal):
                    z = np.random.default_rng(each.number).standard_normal(_PATHS // 2)
                    self._values[at] = np.r_[z, -z, _STRETCH * z, -_STRETCH * z]
                else:
                    self._values[at] = np.zeros(2 * _PATHS) + each.run(self._values)
        values = self._values[node]
        usual, every = (each[np.abs(each) < 1e100] for each in (values[:_PATHS], values))
        if not len(usual):
            return _Reach(0.0, 1.0, -8.0, 8.0, (-_FURTHEST, _FURTHEST))
        middle = float(np.median(usual))
        deviation = float(usual.std() or every.std()) or abs(middle) or 1.0
        low, high = (
            (every.min(), every.max()) if np.ptp(every) else middle + np.r_[-8, 8] * deviation
        )
        return _Reach(middle, deviation, float(low), float(high), (usual.min(), usual.max()))


def _at(form: Form, node: int, flags: Flags, x: np.ndarray) -> np.ndarray:
    values = {flag: np.full_like(x, value) for flag, value in flags.items()} | {node: x}
    with np.errstate(all="ignore"):
        return np.zeros_like(x) + form.at(values)


def _stands_out(
    falls: Callable[[np.ndarray], np.ndarray], distance: np.ndarray, least: np.ndarray
) -> np.ndarray:
    """Whether each point is the top of a peak, or the bottom of a trough, that is no wider."""

    def prominence(sides: np.ndarray) -> np.ndarray:
        return np.maximum(sides.min(axis=0), -sides.max(axis=0))

    height = prominence(near := falls(distance))
    if not (is_top := (height > least) & np.isfinite(height)).any():
        return is_top
    # At four times the distance a kink stands out four times as far, and a parabola sixteen.
    far = falls(4 * distance)
    # Beside a jump only the lower side tells, and a peak's is the same from any distance.
    is_level = (
        np.ptp([prominence(falls(distance / 2)), height, prominence(far)], axis=0) < height / 8
    )
    return is_top & ((height > np.abs(np.mean([near, far], axis=1)).max(axis=0) / 2) | is_level)


def _is_near(points: np.ndarray, others: np.ndarray, distances: np.ndarray) -> np.ndarray:
    first, last = np.searchsorted(others, [points - distances, points + distances])
    return first < last


def _curves(form: Form) -> Iterator[Curve]:
    for part in form.parts:
        if isinstance(part, Curve):
            yield part
            for operand in part.operands:
                yield from _curves(operand)
        elif not isinstance(part, int):
            yield from _curves(part.exponent)


def _place(curve: Curve) -> Origin | None:
    inner = curve.operation.stopped_at if isinstance(curve.operation, Tabled) else None
    return curve.origin if is_users(curve.origin) else inner or curve.origin


def _is_users(curve: Curve) -> bool:
    if is_users(curve.origin) or not isinstance(function := curve.operation, Tabled):
        return is_users(curve.origin)
    if function.graph is None:
        return function.stopped_at is not None
    # A model's coefficients are looked up at each of many steps, and most are plainly gentle.
    calls = (node for node in function.graph.nodes if isinstance(node, Function))
    return any(is_users(node.origin) and not _is_gentle(node) for node in calls)


def _is_gentle(node: Function) -> bool:
    is_by_constant = node.terms[-1].node is None and node.terms[-1].shift > 0
    return node.function in _GENTLE or (node.function in (np.divide, np.power) and is_by_constant)


def _is_doubtful(form: Form) -> bool:
    return any(map(_is_users, _curves(form)))
