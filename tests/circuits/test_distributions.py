import pickle

import pytest

import qamc
from qamc.contracts import AsianCall
from qamc_backends.wide import sampled, summing
from tests.support.traced import MARKET


def test_a_problem_is_built_and_shown_with_no_law_and_finds_it_when_asked(monkeypatch):
    with monkeypatch.context() as patch:
        for module, name in ((summing, "summed"), (sampled, "sample")):
            patch.setattr(module, name, lambda *_: pytest.fail("a law was sought"))
        problem = qamc.build_problem(MARKET, AsianCall(20, 100), qubits=4)
        assert "grid price" not in repr(problem) and "entries" in problem._repr_html_()
        copy = pickle.loads(pickle.dumps(problem))
    for each in (problem, copy):
        assert each.probabilities.sum() == pytest.approx(1)
        assert each.grid_price == pytest.approx(5.49, abs=0.1)
