import numpy as np
import pytest

from qamc import contracts as c
from qamc.fixed_point.counting import with_counts
from qamc.fixed_point.program import Addition
from tests.support.seeded import short
from tests.support.traced import MARKET


@pytest.mark.parametrize("knock", ["up-and-out", "up-and-in", "down-and-out", "down-and-in"])
def test_a_count_gives_what_a_chain_of_flags_does(knock):
    contract = c.BarrierCall(30, 90, 110 if knock.startswith("up") else 92, knock)
    program, rng = short(MARKET, contract).lowered.program, np.random.default_rng(0)
    counted = with_counts(program)
    draws = [rng.choice(2**node.bits, 3000, p=node.noise.probabilities) for node in program.draws]
    wanted = program.run(draws)
    np.testing.assert_array_equal(counted.run(draws), wanted)
    sums = [sum(isinstance(node, Addition) for node in each.nodes) for each in (program, counted)]
    assert sums[1] - sums[0] >= 25 and len(set(wanted)) > 5
