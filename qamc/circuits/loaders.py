"""Loaders as functions from probabilities to a circuit: qamc's own, and calling anyone's."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import ArrayLike

from qamc import checks
from qamc.circuits.prepared import check_compiled, check_loadable, prepare
from qamc.errors import InputError
from qamc.finance.problem import Prepared
from qamc.parts.blame import blamed
from qamc_compile import Loader, low_rank

LoaderFunction = Callable[[np.ndarray], cirq.AbstractCircuit]
_ROUNDING = 1e-13
"""Probabilities that differ by less, in all, differ only by the simulator's rounding."""


def exact_loader(probabilities: ArrayLike) -> cirq.Circuit:
    """Loads the probabilities exactly. It is the default.

    Args:
        probabilities: 2^n numbers that sum to 1.

    Returns:
        A circuit on `cirq.LineQubit.range(n)`, whose first qubit is the most significant.
    """
    return _circuit(np.sqrt(probabilities))


def low_rank_loader(probabilities: ArrayLike, rank: int = 2) -> cirq.Circuit:
    """Loads an approximation of low Schmidt rank, in fewer gates.

    Args:
        probabilities: 2^n numbers that sum to 1.
        rank: How many terms to keep at each split of the qubits.

    Returns:
        A circuit on `cirq.LineQubit.range(n)`, whose first qubit is the most significant.
    """
    checks.require(rank >= 1, "loader", "given a rank of at least 1", rank)
    return _circuit(low_rank(np.sqrt(probabilities), rank))


def _circuit(state: np.ndarray) -> cirq.Circuit:
    gate = Loader(tuple(state.tolist()))
    return cirq.Circuit(gate.on(*cirq.LineQubit.range(gate.num_qubits())))


class Made(NamedTuple):
    """A loader's circuit for one register, as gates that can be relied on."""

    gates: Prepared
    loaded: np.ndarray
    """The probabilities that those gates give."""


@dataclass(frozen=True, eq=False)
class NamedLoader:
    """It calls the function once for each list of probabilities. So even if that is random, or
    keeps state, the circuit that was measured is the one that is counted and run."""

    name: str
    function: LoaderFunction
    _made: dict[bytes, Made] = field(default_factory=dict, init=False, repr=False)

    def made(self, probabilities: np.ndarray) -> Made:
        if (key := probabilities.tobytes()) not in self._made:
            who = f"--loader {self.name}"
            # A gate of the user's own runs their code too. Prints must not get into JSON or QASM.
            with blamed(who), redirect_stdout(sys.stderr):
                try:
                    self._made[key] = measured(self.function(probabilities.copy()), probabilities)
                except InputError as error:
                    raise InputError(f"{who}: {error}") from None
        return self._made[key]


def measured(circuit: object, probabilities: np.ndarray) -> Made:
    """What a loader returned for these probabilities, checked and simulated."""
    size = len(probabilities).bit_length() - 1
    order = tuple(cirq.LineQubit.range(size))
    if not isinstance(circuit, cirq.AbstractCircuit):
        kind = "None" if circuit is None else f"a {type(circuit).__name__}"
        raise InputError(f"the loader must return a cirq.Circuit, and it returned {kind}")
    if others := sorted(circuit.all_qubits().difference(order)):
        raise InputError(
            f"for {len(probabilities):,} probabilities the circuit must be on "
            f"cirq.LineQubit.range({size}), and it acts on {others[0]!r}. Work qubits may be "
            "allocated in a gate's decomposition, if it returns them to |0>"
        )
    check_loadable(circuit)
    loaded, gates = prepare(circuit, order)
    check_compiled(gates, loaded)
    is_exact = np.abs(loaded - probabilities).sum() <= _ROUNDING
    return Made(gates, probabilities if is_exact else loaded)
