import qamc
from tests.support.markets import MONTHLY


def test_a_wide_circuit_is_summed_up_and_not_drawn():
    shown = qamc.circuit(**MONTHLY | {"dates": 60, "qubits": 3}).to_text("diagram")
    assert "118 Add" in shown and "too many to draw" in shown
