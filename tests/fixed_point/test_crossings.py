import numpy as np
import pytest

from qamc.fixed_point.crossings import crossings


@pytest.mark.parametrize("half", [10, 1e-3, 1e-7])
def test_a_window_is_found_however_narrow(half):
    at_bottom, found = crossings(lambda x: half - abs(x - 103), lambda gap: gap > 0, 6)
    assert not at_bottom
    assert [each.level - 103 for each in found] == pytest.approx([-half, half], rel=1e-4)


@pytest.mark.parametrize(("holds", "is_strict"), [(np.greater, True), (np.greater_equal, False)])
def test_a_level_knows_which_side_it_belongs_to(holds, is_strict):
    assert crossings(lambda x: x**3 - 8, lambda gap: holds(gap, 0), 6)[1] == [(2, is_strict)]


def test_what_flips_too_often_is_left_to_a_table():
    assert crossings(np.sin, lambda gap: gap > 0, 6) is None
