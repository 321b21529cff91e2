import numpy as np
import pytest

from qamc.finance import clocks

PERIODS, CHANGES = [0.25, 0.25, 0.5], (0.3, 0.32, 0.5, 0.9)


@pytest.mark.parametrize("each", [3, 4, 5, 6, 12])
def test_steps_end_at_each_date_and_change_and_twice_as_many_halve_them(each):
    assert clocks.fewest_per_date(PERIODS, CHANGES) == 3
    starts, spans = np.array(clocks.stopping(PERIODS, each, CHANGES, gap=False)).T
    assert (starts + spans)[each - 1 :: each] == pytest.approx([0.25, 0.5, 1])
    assert all(0 < min(starts[starts > change]) - change < 1e-8 for change in CHANGES)
    finer = np.array(clocks.stopping(PERIODS, 2 * each, CHANGES, gap=False))[:, 1]
    assert finer == pytest.approx(np.repeat(spans / 2, 2), abs=1e-8)


def test_with_a_gap_no_step_touches_a_change():
    for start, span in clocks.stopping(PERIODS, 6, CHANGES, gap=True):
        assert not any(start <= change <= start + span for change in CHANGES)
