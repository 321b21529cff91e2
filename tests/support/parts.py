"""A plug-in with parts of every kind but contracts and models, among helpers and imports."""

PARTS = '''
from __future__ import annotations
from dataclasses import dataclass

import cirq
import networkx as nx
import numpy as np
from cirq import NO_NOISE, Simulator, eject_z

from qamc import LogicalMachine
from qamc.estimators import Estimator
from qamc_backends import Backend, get_backend


@dataclass(frozen=True)
class Mine(Estimator):
    """Counts hits."""

    depth: int = 2

    def estimate(self, oracle, goal, rng): ...


deep = Mine(5)


def angles(probabilities):
    return 2 * np.arccos(np.sqrt(probabilities))


def turned(angle):
    return cirq.Circuit(cirq.ry(angle)(cirq.LineQubit(0)))


def one_qubit(p, *, gain=1.0):
    return turned(gain * angles(p)[0])


def size(circuit):
    return len(circuit)


def tidy(circuit, *, context=None, atol: float = 1e-9):
    assert atol < 1, "too coarse"
    return cirq.drop_negligible_operations(circuit, atol=atol)


@dataclass(frozen=True)
class Relay(Backend):
    to: str = "statevector"

    def sample(self, circuit, shots, rng):
        return get_backend(self.to).sample(circuit, shots, rng)

    def expected_seconds(self, work):
        return {"statevector": 0.0, "marginal": 0.0, "sparse": 0.0, "lost": 0.0}[self.to]


@dataclass(frozen=True)
class Paths(Relay):
    to: str = "marginal"
    runs_paths = True


@dataclass(frozen=True)
class Flips(cirq.NoiseModel):
    rate: float = 0.01
    scale: float = 1

    def noisy_operation(self, op):
        flip = cirq.bit_flip(self.rate * self.scale).on_each(op.qubits)
        return [flip, op] if cirq.is_measurement(op) else op


def chain(length=8) -> nx.Graph:
    return nx.path_graph(length)


lab = LogicalMachine("lab", 300, 1e-9, 1e6)
'''


def line_of(words):
    return 1 + PARTS[: PARTS.index(words)].count("\n")
