import pytest

import qamc
from qamc_compile import TARGETS, compile_circuit, get_target
from tests.support import cirq_probabilities, random_problem


@pytest.mark.parametrize("device", TARGETS)
def test_ancillas_come_back_clean_after_routing(device):
    logical = qamc.circuit(random_problem(16), k=2, encoding="square-root").logical
    result = compile_circuit(logical, get_target(device), ancillas=2)
    assert len(result.ancillas) == 2
    assert cirq_probabilities(result.circuit(), result.ancillas)[0] == pytest.approx(1, abs=1e-9)
