import pytest

import qamc


def test_a_register_that_overflows_saturates_and_warns():
    model, forward = qamc.models.BlackScholes(1, 0, 0.5), qamc.contracts.Forward(0)
    problem = qamc.build_problem(model, forward, form="registers", steps=1, grid=(0.93, 1.07))
    assert problem.probabilities == pytest.approx([0.5, 0, 0, 0, 0, 0, 0, 0.5])
    assert "saturates" in problem.warnings[0]
