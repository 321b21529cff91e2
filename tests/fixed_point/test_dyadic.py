import numpy as np
import pytest

from qamc.fixed_point.dyadic import dyadic_normal, exact_spacing


@pytest.mark.parametrize(("bits", "near", "off"), [(3, 1.15, 1), (5, 0.65, 0.4), (7, 0.33, 0.15)])
def test_a_short_normal_has_whole_counts_unit_variance_and_nearly_the_kurtosis(bits, near, off):
    spacing = exact_spacing(bits, near)
    noise, variance = dyadic_normal(bits, spacing)
    chances = np.array(noise.probabilities)
    values = spacing * (np.arange(len(chances)) - (len(chances) - 1) / 2)
    assert not (chances * 2**bits % 1).any() and chances.sum() == 1
    assert [chances @ values, chances @ values**2, variance] == pytest.approx([0, 1, 1])
    assert chances @ values**4 == pytest.approx(3, abs=off)
