"""Payoffs of many shapes, as (probabilities, payoffs), for a method that depends on the shape."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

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


def spiked(*spikes: tuple[float, float]):
    """A normal on 31 equally spaced points to ±3, and a (chance, payoff) for each spike."""
    (chances, payoffs), points = np.transpose(spikes), np.linspace(-3, 3, 31)
    density = np.exp(-(points**2) / 2)
    bulk = (1 - chances.sum()) * density / density.sum()
    return np.append(bulk, chances), np.append(points, payoffs)


def student(freedom: float, top: float = 1e3):
    edges = np.sinh(np.linspace(-1, 1, 129) * np.arcsinh(top))
    masses = np.diff(stdtr(freedom, edges))
    return masses / masses.sum(), (edges[1:] + edges[:-1]) / 2


def deviation(law) -> float:
    return float(np.sqrt(np.cov(law[1], aweights=law[0], ddof=0)))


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
    "Rare payment": [spiked((chance, 300)) for chance in (1e-3, 1e-4, 1e-5)],
    "Spikes on both sides": [
        spiked((1e-4, 300), (1e-4, -300)),
        spiked((1e-5, 300), (1e-3, -30)),
        spiked((1e-7, 3000), (3e-6, -1000)),
    ],
    # At ε = 5e-4, to overlook the spike is to be off by just under or just over ε, or 2ε.
    "A spike worth about ε": [
        spiked((worth * 5e-4 / abs(payoff), payoff))
        for payoff in (30, -1000)
        for worth in (0.9, 1.1, 2.2)
    ],
    "Student's t": [student(freedom) for freedom in (1, 2, 3)],
}
