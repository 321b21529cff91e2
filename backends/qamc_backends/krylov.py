"""Skipping ahead through repetitions of a linear map, by Arnoldi's method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

_BASIS_BYTES = 2**29
_TOTAL_ERROR = 1e-12
_ERROR_PER_STEP = 2e-14
"""About what rounding adds to each step, skipped or not."""
_PROBES = np.array([i for i in range(64) if i.bit_count() % 2 == 0])
"""Half of 64 columns, evenly spread, with odd and even powers alike."""


class KrylovPowers:
    """The states step^k(start), from a subspace that the step is found to keep.

    The basis grows a step at a time. It is trusted for k steps only if what leaks out of it, the
    Arnoldi residual, stays at rounding level along the way. A noiseless Grover step needs two
    vectors, and a noisy one some dozens. A map with no such subspace is simply stepped through.

    With the basis V, whose first vector is the start, and the step's matrix H within it,
    step^k(start) is V H^k e₁. H is small, so its power takes log k squarings.
    """

    def __init__(self, step: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> None:
        self._step = step
        self._capacity = int(np.clip(_BASIS_BYTES // start.nbytes, 6, 128))
        self._norm = np.linalg.norm(start)
        self._basis = np.empty((self._capacity + 1, len(start)), start.dtype)
        self._basis[0] = start / self._norm
        self._hessenberg = np.zeros((self._capacity + 1,) * 2, start.dtype)
        self._size = 0

    def after(self, k: int) -> np.ndarray:
        krylov = self
        while True:
            reach = krylov._reach(k)
            state = krylov._state(reach)
            k -= reach
            if not k:
                return state
            krylov = KrylovPowers(self._step, state)

    def _reach(self, k: int) -> int:
        """Grow the basis until it serves for k steps, or say for how many it does."""
        while not self._serves(k):
            if self._size == self._capacity:
                while not self._serves(k):
                    k = max(k * 2 // 3, self._size)
                break
            for _ in range(min(1 if self._size < 8 else 8, k - self._size)):
                if self._size < self._capacity and self._leak() > 0:
                    self._grow()
        return k

    def _leak(self) -> float:
        return abs(self._hessenberg[self._size, self._size - 1]) if self._size else 1.0

    def _grow(self) -> None:
        m = self._size
        basis, vector = self._basis[: m + 1], self._step(self._basis[m])
        # Twice, because once leaves rounding error that is not orthogonal to the basis.
        for _ in range(2):
            overlaps = (basis @ vector.conj()).conj()
            vector = vector - overlaps @ basis
            self._hessenberg[: m + 1, m] += overlaps
        leak = float(np.linalg.norm(vector))
        # Below this the remainder has no direction worth keeping: the subspace is closed.
        leak = leak if leak > 1e-15 else 0.0
        self._hessenberg[m + 1, m] = leak
        self._basis[m + 1] = vector / leak if leak else 0
        self._size = m + 1

    def _serves(self, k: int) -> bool:
        """Whether what k steps leak out of the basis stays at the level of rounding."""
        m, allowed = self._size, _ERROR_PER_STEP + _TOTAL_ERROR / max(k, 1)
        if k <= m or self._leak() <= allowed:
            return True
        if m < 3:
            return False
        # Each step leaks in proportion to the weight on the last vector: probe that up to k.
        power, probes = self._hessenberg[:m, :m], np.eye(m, 1)
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(k.bit_length()):
                probes = np.hstack([probes, power @ probes])
                if not self._leak() * np.abs(probes[-1]).max() <= allowed:
                    return False
                probes = probes[:, _PROBES] if probes.shape[1] == 64 else probes
                power = power @ power
        return True

    def _state(self, k: int) -> np.ndarray:
        m = self._size + 1 if k <= self._size else self._size
        weights = np.linalg.matrix_power(self._hessenberg[:m, :m], k)[:, 0]
        return self._norm * (weights @ self._basis[:m])
