from dataclasses import replace

import pytest

from qamc.fault_tolerance.physical import Hardware
from qamc.fault_tolerance.qldpc import pinnacle
from tests.support.tolerant import COST

HARDWARE = Hardware(1e-3, 1e-6, 1e-5)


def test_it_gives_the_published_qubits_for_the_hubbard_model_on_a_lattice_of_16():
    # Webster et al., arXiv:2602.11457v2, table IV: 58,000 qubits, for 2L² + 2 logical ones.
    cost = replace(COST, toffolis=10**6, measurements=10**6, t_count=4 * 10**6)
    found = pinnacle(HARDWARE, 514, cost, 0.01)
    assert (round(found.qubits, -3), found.code_distance) == (58_000, 24)
    # Their logical cycles, of 26 rounds, are 3/2 of the T gates, before any state is rejected.
    assert found.seconds == pytest.approx((6e6 + 4e6 / 9) * 26e-6)


def test_a_slow_decoder_sets_the_pace_and_too_many_gates_cannot_run():
    usual, slow = (pinnacle(replace(HARDWARE, reaction_time=t), 99, COST, 0.1) for t in (0, 52e-6))
    assert slow.seconds == pytest.approx(2 * usual.seconds)
    assert pinnacle(HARDWARE, 99, replace(COST, t_count=10**12), 0.1) is None
