"""What a block is: a Cirq gate that describes its own gates."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Self

import cirq

from qamc_compile.clifford_t.pieces import Piece
from qamc_compile.ops import Op, to_cirq


class BlockGate(cirq.Gate):
    """It states its gates once for each kind of machine, on wires numbered as its qubits are.

    The netlist, the counts, the depths and the QASM are all read from that one list. What it
    tells a backend is set out in `qamc_backends.protocols`.
    """

    counted_as: ClassVar[str] = "other"
    """The heading of its gates in a report."""
    _decomposes_exactly_ = True

    @abstractmethod
    def _native_ops_(self, ancillas: int = 0) -> list[Op]:
        """One-qubit gates and CZs. It may use so many more wires, which start and end in |0>."""

    def _tolerant_piece_(self, bits: int) -> Piece | None:
        """Clifford and T gates, with angles of `bits`. None leaves them to its native gates."""
        return None

    def _has_unitary_(self) -> bool:
        return True

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        return to_cirq(self._native_ops_(), qubits)


class Invertible(BlockGate):
    """A frozen dataclass whose field `inverted` runs it backwards."""

    inverted: bool

    def __pow__(self, power: Any) -> Self:
        if power not in (1, -1):
            return NotImplemented
        return self if power == 1 else self._inverse

    @cached_property
    def _inverse(self) -> Self:
        other = replace(self, inverted=not self.inverted)  # type: ignore[type-var]
        # There are only ever these two, so each works out its gates once.
        vars(other)["_inverse"] = self
        return other
