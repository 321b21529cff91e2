import numpy as np

from qamc.arithmetic.rounding import power_below, unbiased


def test_rounding_errors_are_passed_on_so_that_no_run_of_entries_has_a_bias():
    numbers = np.full(1000, 0.3) + np.arange(1000) // 100
    rounded = unbiased(numbers, smooth=True)
    assert (rounded == np.rint(rounded)).all()
    assert np.abs(np.cumsum(rounded - numbers)).max() <= 0.5 + 1e-9
    assert (unbiased(numbers, smooth=False) == np.floor(numbers)).all()


def test_a_unit_is_its_base_times_a_power_of_two():
    assert [power_below(limit, 0.3) for limit in (0.29, 0.3, 1.3)] == [0.15, 0.3, 1.2]
