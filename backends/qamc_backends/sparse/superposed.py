"""What one shot's state and a batch of shots do alike with the gates that need amplitudes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from qamc_backends.sparse.amplitudes import HADAMARD, Gradient, Layer, Moves, Muxed, Reflect
from qamc_backends.sparse.rows import Gate


class Superposed:
    """A mixin. Each class that has it keeps its rows and its amplitudes in its own way."""

    rows: list[Any]
    run_until_stopped: Callable[[Iterator[Gate]], Gate | None]
    where: Callable[..., Any]
    turn: Callable[..., None]
    _gradient: dict[int, float]
    _settle: Callable[[], None]
    _layer: Callable[..., None]
    _muxed: Callable[..., None]
    _move: Callable[..., None]
    _apply_own: Callable[[Any, tuple[int, ...]], None]
    """For the other kinds of gate, such as measurements."""

    def run(self, gates: Iterable[Gate]) -> None:
        waiting = iter(gates)
        while (gate := self.run_until_stopped(waiting)) is not None:
            self._apply(*gate)

    def _apply(self, kind: object, wires: tuple[int, ...]) -> None:
        rows = self.rows
        match kind:
            case "h":
                self._layer([HADAMARD], wires)
            case Reflect(bits):
                self.turn(self.where(wires, bits), 4)
            case Gradient(angles):
                self._gradient = self._gradient | dict(zip(wires, angles, strict=True))
                self._settle()
            case Layer(matrices):
                self._layer(matrices, wires)
            case Muxed(matrices):
                self._muxed(matrices, wires)
            case Moves(cases=list(cases)):
                marked = [(self.where(wires, bits), flips, n) for bits, flips, n in cases]
                for where, flips, eighths in marked:
                    self.turn(where, eighths)
                    for place in flips:
                        rows[wires[place]] = rows[wires[place]] ^ where
            case Moves(images, phases):
                self._move(images, phases, wires)
            case _:
                self._apply_own(kind, wires)
