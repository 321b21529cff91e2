"""Payoffs of many shapes, as (probabilities, payoffs), for a method that depends on the shape."""

import numpy as np
from scipy.special import ndtr, ndtri

import qamc
from qamc.contracts import Call, Forward, Put
from qamc.models import BlackScholes


def on_a_grid(contract, deviations: float, volatility: float = 0.5, qubits: int = 8):
    """The paper's equally spaced grid, up to so many deviations of the log-price."""
    top = np.exp(0.01 - volatility**2 / 2 + deviations * volatility)
    problem = qamc.build_problem(
        BlackScholes(1, 0.01, volatility), contract, qubits=qubits, grid=(0.01, top)
    )
    return problem.probabilities, problem.discount_factor * problem.payoffs


def lognormal(deviation: float):
    edges = np.linspace(-5, 6, 129)
    masses = np.diff(ndtr(edges))
    return masses / masses.sum(), np.exp(deviation * (edges[1:] + edges[:-1]) / 2)


def power_law(exponent: float, top: float = 1e3):
    edges = np.geomspace(1, top, 129)
    masses = -np.diff(edges**-exponent)
    return masses / masses.sum(), np.sqrt(edges[1:] * edges[:-1])


def two_point(chance: float):
    return np.array([1 - chance, chance]), np.array([0.0, 1.0])


def rare_event(chance: float, payoff: float):
    """A standard normal, and one payoff far from it."""
    normal = ndtri((np.arange(31) + 0.5) / 31)
    return np.append(np.full(31, (1 - chance) / 31), chance), np.append(normal, payoff)


SHAPES = {
    "Calls, puts and forwards": [
        on_a_grid(contract, deviations, qubits=7)
        for contract in (Call(1), Call(1.5), Call(2.5), Put(1), Forward(1.5))
        for deviations in (4, 8)
    ],
    "Lognormal": [lognormal(deviation) for deviation in (0.2, 0.5, 1, 1.5)],
    "Power law": [power_law(exponent) for exponent in (1.2, 1.8, 2.2, 3, 4)],
    "Two-point": [two_point(chance) for chance in (1e-6, 1e-4, 1e-3, 0.01, 0.1, 0.5, 0.999)],
    "Rare event": [
        rare_event(share / payoff**2, payoff)
        for payoff in (20, -100, 300, 1000, -1e4)
        for share in (0.05, 0.3, 2, 30)
    ],
}
