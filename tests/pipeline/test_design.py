import qamc
from qamc.pipeline import design


def test_all_rounds_share_one_compiled_structure():
    design._compile.cache_clear()
    result = qamc.price(qubits=3, device="line", method="bayesian", seed=1)
    assert len({r.shift for r in result.rounds}) > 10
    assert design._compile.cache_info().misses == 1
