"""Sampling with no amplification."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qamc.estimators import robust
from qamc.estimators.intervals import angle_shots, hoeffding, hoeffding_shots, measure_angle
from qamc.estimators.protocol import Abilities, Bounds, Estimate, Estimator, Goal, Oracle, Profile


@dataclass(frozen=True)
class MonteCarlo(Estimator):
    """Shots at k = 0 only: the shallowest circuit, at the classical rate."""

    profile = Profile("0", 29_000, "for the shallowest circuit")
    abilities = Abilities("proved", allows_faults=True)

    def bounds(self, goal: Goal) -> Bounds:
        shots = hoeffding_shots if goal.readout.root else angle_shots
        return Bounds(k=0, rounds=1, shots=shots(goal.epsilon, goal.gamma), grover_calls=0)

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        if goal.faults:
            return robust.unamplified(oracle, goal, self.bounds(goal).shots or 1)
        if goal.readout.root:
            shots = hoeffding_shots(goal.epsilon, goal.gamma)
            return Estimate.between(*hoeffding(oracle.hits(shots, 0), shots, goal.gamma))
        angles = measure_angle(oracle, 0, goal.epsilon, goal.gamma)
        return Estimate.between(*(goal.readout.value(angle) for angle in angles))
