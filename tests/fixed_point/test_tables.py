import numpy as np
import pytest

from qamc.fixed_point.noise import NormalDraw
from qamc.fixed_point.registers import Registers
from qamc.fixed_point.tables import PlannedTable, TableAccuracy, common_unit, look_up


def looked_up(function, bits, unit, **options):
    """(x, the register's value, the Toffolis), for a function of [-1, 1] on so many bits."""
    registers, spacing = Registers(), 2 / 2**bits
    x = registers.draw(NormalDraw((1.0,), bits, 1), spacing)
    lookup = PlannedTable(function, [], x, (-9, 9), spacing, np.sqrt(spacing), **options)
    found, values = (
        look_up(registers, lookup, TableAccuracy(unit, unit / 100)),
        {0: np.arange(2**bits)},
    )
    for at, node in enumerate(registers.nodes[1:], 1):
        values[at] = node.run(values)
    toffolis = sum(node.toffolis for node in registers.nodes)
    return x.real(x.bits.signed(values)), found.real(found.bits.signed(values)), toffolis


def test_rounding_errors_are_passed_on_so_that_no_run_of_entries_has_a_bias():
    x, found, _ = looked_up(lambda x: 0.3 + x / 100, 8, 1.0)
    assert np.abs(np.cumsum(found - (0.3 + x / 100))).max() <= 0.5


def test_a_long_register_takes_a_short_table_and_a_slope():
    x, found, toffolis = looked_up(np.exp, 16, 2**-15)
    assert np.abs(found - np.exp(x)).max() < 2**-15 and toffolis < 2**16 / 40


def test_values_that_many_paths_share_are_exact():
    x, found, _ = looked_up(lambda x: np.clip(x, -0.31, 0.2), 7, 0.1, has_atoms=True)
    assert found[x < -0.4] == pytest.approx(-0.31) and found[x > 0.3] == pytest.approx(0.2)


def test_amounts_have_a_common_unit_unless_it_would_be_too_fine():
    assert common_unit(np.array([0.06, -0.1, 0]), 1e-3) == pytest.approx(0.02)
    assert common_unit(np.array([1, np.pi]), 1e-3) is None
