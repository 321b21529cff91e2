"""Making a CZ, and a swap, from any two-qubit gate that entangles."""

from __future__ import annotations

import math
from collections.abc import Iterator

import cirq
import numpy as np
from scipy.linalg import expm
from scipy.stats import unitary_group

from qamc_compile.bloch import PAULIS
from qamc_compile.errors import CompileError

MOST_USES = 16
"""An entangler so weak that a CZ takes more is refused."""
_ROUNDING = 1e-14
_TRIES, _STEPS = 5, 150
_GENERATORS = np.array([np.kron(PAULIS, np.eye(2)), np.kron(np.eye(2), PAULIS)])
"""Of rotations about X, Y and Z, on the first qubit and on the second."""

Layers = list[list[np.ndarray]]
"""One-qubit gates on each of two qubits: before the first entangler, and after each."""


def layers_for(wanted: np.ndarray, entangler: np.ndarray, most: int = MOST_USES) -> Layers | None:
    """The one-qubit gates that make `wanted` from the fewest uses of `entangler` that a seeded
    search finds. None if it finds none with `most`."""
    forms = [cirq.kak_decomposition(each) for each in (entangler, wanted)]
    own, theirs = (np.abs(form.interaction_coefficients) for form in forms)
    if own[0] < 1e-9 or own[2] > math.pi / 4 - 1e-9:
        raise CompileError("its two-qubit gate does not entangle")
    # Interaction strengths add at best (Vidal, Hammerer and Cirac, quant-ph/0112168).
    least = math.ceil(max(theirs[0] / own[0], theirs.sum() / own.sum()) - 1e-9)
    least = max(least, 1 if np.allclose(own, theirs, rtol=0, atol=1e-9) else 2)
    starts = (each for uses in range(least, most + 1) for each in _starts(forms[0], forms[1], uses))
    return next(filter(None, (_fit(wanted, entangler, start) for start in starts)), None)


def _starts(
    own: cirq.KakDecomposition, wanted: cirq.KakDecomposition, uses: int
) -> Iterator[np.ndarray]:
    """First the gates with which the interactions simply add, and then random ones."""
    first, last, before, after = (
        np.array(pair)
        for form in (wanted, own)
        for pair in (form.single_qubit_operations_before, form.single_qubit_operations_after)
    )
    between = [np.linalg.inv(after @ before)] * (uses - 1)
    yield np.array([np.linalg.inv(before) @ first, *between, last @ np.linalg.inv(after)])
    rng = np.random.default_rng(uses)
    for _ in range(_TRIES):
        yield unitary_group.rvs(2, size=2 * uses + 2, random_state=rng).reshape(-1, 2, 2, 2)


def _fit(wanted: np.ndarray, entangler: np.ndarray, gates: np.ndarray) -> Layers | None:
    """Levenberg and Marquardt's method, down to rounding error."""
    for _ in range(_STEPS):
        products = [np.kron(*gates[0])]
        for pair in gates[1:]:
            products.append(np.kron(*pair) @ entangler @ products[-1])
        # The error and each rotation's effect, as generators that act before all the gates.
        rest = products[-1].conj().T @ wanted
        rest *= np.exp(-1j * np.angle(np.trace(rest)))
        if (error := np.abs(rest - np.eye(4)).max()) < _ROUNDING:
            return [list(pair) for pair in gates]
        effects = np.array([1j * each.conj().T @ _GENERATORS @ each for each in products])
        left, weights, right = np.linalg.svd(effects.reshape(-1, 16).view(float), False)
        gains = weights / (weights**2 + error**2)
        turns = left @ (gains * (right @ (rest - np.eye(4)).ravel().view(float)))
        gates = expm(1j * np.tensordot(turns.reshape(-1, 2, 3), PAULIS, 1)) @ gates
    return None
