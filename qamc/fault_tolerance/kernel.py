"""Monte Carlo on a tape, compiled by numba. Each instruction is a loop over a block of paths, which
stay in the processor's cache."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from scipy.special import ndtri

from qamc.fault_tolerance.tape import AT_LEAST, BILINEAR, MAXIMUM, NORMAL, SELECT, Tape

BLOCK = 512


def _compiled(function: Callable[..., Any]) -> Any:
    options: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "nogil": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # There is nowhere to keep the machine code.
        return numba.njit(**options)(function)


@cache
def normal_table() -> np.ndarray:
    """The means of 2^16 equally likely cells, scaled to a variance of 1."""
    densities = np.exp(-(ndtri(np.linspace(0, 1, 2**16 + 1)) ** 2) / 2)
    means = -np.diff(densities)
    return (means / means.std()).astype(np.float32)


@_compiled
def mixed(counter: np.uint64) -> np.uint64:
    """SplitMix64's output for this place in its sequence (Steele, Lea and Flood, 2014)."""
    z = counter * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)


@_compiled
def _run(
    codes: np.ndarray,
    constants: np.ndarray,
    entries: np.ndarray,
    registers: np.ndarray,
    normals: np.ndarray,
    given: np.ndarray,
    counter: int,
    out: np.ndarray,
) -> None:
    words = np.empty(BLOCK // 4, np.uint64)
    cells = words.view(np.uint16)
    for start in range(0, len(out), BLOCK):
        for at in range(len(codes)):
            kind, other = codes[at, 0], codes[at, 4]
            z, x, y = registers[codes[at, 1]], registers[codes[at, 2]], registers[codes[at, 3]]
            c0, c1, c2, c3 = constants[at, 0], constants[at, 1], constants[at, 2], constants[at, 3]
            if kind == BILINEAR:
                for i in range(BLOCK):
                    z[i] = c0 + c1 * x[i] + (c2 + c3 * x[i]) * y[i]
            elif kind == NORMAL and len(given):
                for i in range(BLOCK):
                    z[i] = given[other, start + i]
            elif kind == NORMAL:
                for i in range(BLOCK // 4):
                    words[i] = mixed(np.uint64(counter + i))
                counter += BLOCK // 4
                for i in range(BLOCK):
                    z[i] = normals[cells[i]]
            elif kind == AT_LEAST:
                for i in range(BLOCK):
                    z[i] = 1.0 if c1 * x[i] + c2 * y[i] >= -c0 else 0.0
            elif kind == SELECT:
                flag = registers[other]
                for i in range(BLOCK):
                    chosen, otherwise = c0 + c1 * x[i], c2 + c3 * y[i]
                    z[i] = chosen if flag[i] > 0.5 else otherwise
            elif kind == MAXIMUM:
                for i in range(BLOCK):
                    z[i] = max(c0 + c1 * x[i], c2 + c3 * y[i])
            else:
                table = entries[other:]
                for i in range(BLOCK):
                    z[i] = min(max(c0 + c1 * x[i], 0.0), c2) + (c2 + 2) * y[i]
                for i in range(BLOCK):
                    cell = np.uint32(np.int32(z[i]))
                    left = table[cell]
                    z[i] = left + (z[i] - cell) * (table[cell + np.uint32(1)] - left)
        z = registers[codes[-1, 1]]
        for i in range(BLOCK):
            out[start + i] = z[i]


def payoffs(tape: Tape, paths: int, seed: int = 0, normals: np.ndarray | None = None) -> np.ndarray:
    """On a multiple of `BLOCK` paths: random ones, unless their normals (rows) are given."""
    given, out = np.zeros((0, 0)) if normals is None else normals, np.empty(paths)
    registers = np.zeros((tape.registers, BLOCK))
    _run(
        tape.codes, tape.constants, tape.entries, registers, normal_table(), given, seed << 44, out
    )
    return out
