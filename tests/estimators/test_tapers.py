import math

import numpy as np
import pytest

from qamc.estimators import tapers
from qamc.estimators.tapers import taper_for


@pytest.mark.parametrize("gamma", [0.3, 0.05, 1e-4])
@pytest.mark.parametrize("wanted", [0.2, 0.03, 0.004])
def test_a_taper_misses_no_more_than_it_is_allowed_at_any_angle(gamma, wanted):
    taper, dithers = taper_for(wanted, gamma), (np.arange(24) + 0.5) / 24
    window = np.repeat(taper.amplitudes, 2**taper.low_bits) / 2 ** (taper.low_bits / 2)
    for phase in (0.0, 0.7123, 2.9):
        misses = []
        for dither in dithers:
            turned = np.exp(
                1j * (phase + math.tau * dither / 2**taper.bits) * np.arange(taper.size)
            )
            law = np.abs(np.fft.fft(window * turned, 2**taper.bits)) ** 2 / 2**taper.bits
            found = math.tau * (np.arange(2**taper.bits) - dither) / 2**taper.bits
            misses.append(law @ (np.abs(np.angle(np.exp(1j * (found - phase)))) > 2 * wanted))
        assert np.mean(misses) <= gamma * 1.1
        assert wanted > 0.1 or np.mean(misses) > gamma / 3


def test_a_taper_is_lengthened_until_it_holds_whatever_its_first_guess(monkeypatch):
    beta, reach = tapers.kaiser(0.05)
    right = taper_for(0.0101, 0.05).size
    monkeypatch.setattr(tapers, "kaiser", lambda gamma: (beta, 0.8 * reach))
    assert taper_for(0.0101, 0.05).size >= 0.98 * right


@pytest.mark.parametrize("gamma", [0.3, 0.04, 1e-4])
@pytest.mark.parametrize("fraction", [0.02, 0.2, tapers.MOST_BIAS])
def test_a_taper_allows_for_each_bias_in_less_than_it_takes_to_subtract_it(gamma, fraction):
    half_width, points = 0.01, 2**19
    taper = taper_for(half_width, gamma, fraction * half_width)
    window = np.repeat(taper.amplitudes, 2**taper.low_bits) / 2 ** (taper.low_bits / 2)
    density = np.fft.fftshift(np.abs(np.fft.fft(window, points)) ** 2) / points
    edges = (np.arange(points) + 0.5) * math.pi / points - math.pi / 2
    biases = np.linspace(-1, 1, 201) * fraction * half_width
    low, high = (np.interp(biases + h, edges, density.cumsum()) for h in (-half_width, half_width))
    assert 0.8 * gamma < max(1 - (high - low)) <= gamma * 1.001
    assert taper.size <= taper_for((1 - fraction) * half_width, gamma).size


def test_a_bias_too_large_to_check_is_refused():
    with pytest.raises(ValueError, match="too large"):
        taper_for(0.01, 0.05, 0.009)
