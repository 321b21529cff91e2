"""A researcher's own parts. Try `qamc price --plugin parts.py --method ladder:shots=200`."""

from dataclasses import dataclass
from math import pi

import cirq
import numpy as np

from qamc.estimators import Estimator, unfold


@dataclass(frozen=True)
class Ladder(Estimator):
    """Goes as deep as keeps the interval for θ on one slope of sin²((2k + 1)θ)."""

    shots: int = 100
    needs_hits = False

    def estimate(self, oracle, goal, rng):
        low, high, k, shots, gamma = 0, pi / 2, 0, self.shots, goal.gamma
        while goal.value(high) - goal.value(low) > 2 * goal.epsilon:
            gamma /= 2  # So the rounds' chances of a miss sum to under goal.gamma.
            chances = oracle.read(shots, k).interval(gamma)
            low, high = unfold(chances, k, near=(low + high) / 2)
            deeper = range(goal.capped(int(pi / 4 / (high - low))), k, -1)
            last, k = k, next((j for j in deeper if slope(j, low) == slope(j, high)), k)
            shots *= 1 if k > 2 * last else 2  # Where the depth cannot double, the shots do.
        return goal.value(low), goal.value(high)


def slope(k, angle):
    return (2 * k + 1) * angle // (pi / 2)


def markov(probabilities, memory: int = 1):
    """Loads each qubit with a chance that depends only on the `memory` qubits before it."""
    n = len(probabilities).bit_length() - 1
    qubits, circuit = cirq.LineQubit.range(n), cirq.Circuit()
    for i in range(n):
        first = max(i - memory, 0)
        joint = probabilities.reshape(2**first, 2 ** (i - first), 2, -1).sum(axis=(0, 3))
        for value, (zero, one) in enumerate(joint):
            turn = cirq.ry(2 * np.arctan2(np.sqrt(one), np.sqrt(zero))).on(qubits[i])
            bits = cirq.big_endian_int_to_bits(value, bit_count=i - first)
            circuit.append(turn.controlled_by(*qubits[first:i], control_values=bits))
    return circuit
