"""Phase-estimation circuits, and their outcomes by dense matrices."""

import math

import numpy as np
import scipy.stats

import qamc
from qamc.circuits.grover import Encoding
from qamc.circuits.loading import load
from qamc.probes import Scaled, Taper

KAISER = {"method": "qpe", "window": "kaiser"}
SCALED = {"method": "variance-scaled"}
ITERATIVE = {"method": "qpe", "variant": "iterative"}
P, VALUES = np.array([0.1, 0.4, 0.3, 0.2]), np.array([0.0, 0.2, 0.35, 1.0])
TAPERS = [Taper(6, 0, 3.0), Taper(8, 0, 3.0), Taper(5, 1, 2.0), Taper(3, 2, 4.0)]
STEP = Scaled(0.3, 0.5, ((0.3, 1), (0.7, 3)))


def encoded(root=True):
    return Encoding(load(qamc.Problem.from_table(P, VALUES)), tuple(VALUES), root)


def counter_law(probe, phase):
    """The window's Fourier transform, summed term by term."""
    taper = probe.taper
    window = np.repeat(taper.amplitudes, 2**taper.low_bits) / 2 ** (taper.low_bits / 2)
    gaps = phase - np.array([probe.phase(y) for y in range(2**taper.bits)])
    return np.abs(np.exp(1j * np.outer(gaps, range(taper.size))) @ window) ** 2 / 2**taper.bits


def dense_spectrum(p, values, step):
    def matrix(fraction):
        half = np.diag(np.exp(1j * np.arctan(fraction * (values - step.centre) / step.scale)))
        return half @ (2 * np.outer(p**0.5, p**0.5) - np.eye(len(p))) @ half

    state = p**0.5
    for fraction, steps in step.ramp:
        state = np.linalg.matrix_power(matrix(fraction), steps) @ state
    eigenvalues, vectors = np.linalg.eig(matrix(1))
    return list(zip(np.abs(vectors.conj().T @ state) ** 2, np.angle(eigenvalues), strict=True))


def expected_law(probe, root=True):
    angle = math.asin((P @ VALUES) ** (0.5 if root else 1))
    grover = [(0.5, 2 * angle), (0.5, -2 * angle)]
    mixture = dense_spectrum(P, VALUES, probe.scaled) if probe.scaled else grover
    return sum(weight * counter_law(probe, phase) for weight, phase in mixture)


def assert_drawn_from(counts, law):
    observed = np.array([counts.get(y, 0) for y in range(len(law))])
    expected, is_common = law * observed.sum(), law * observed.sum() > 5
    pooled = [np.append(x[is_common], x[~is_common].sum() + 1e-9) for x in (observed, expected)]
    assert scipy.stats.chisquare(*pooled).pvalue > 1e-3
