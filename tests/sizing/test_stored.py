import numpy as np
import pytest

import qamc
from qamc.contracts import AsianCall
from qamc.models import Diffusion
from qamc.sizing import constants

ASIAN = {"payoff": "asian-call", "dates": 14, "epsilon": 4e-3}


class Stop(Exception):
    pass


def stop_once_amplified(done):
    if done.k:
        raise Stop


def test_a_run_resumes_whole_where_other_sizes_would_now_be_chosen(tmp_path, monkeypatch):
    whole = qamc.price(seed=5, **ASIAN)
    with pytest.raises(Stop):
        qamc.price(seed=5, journal=tmp_path / "run.jsonl", on_round=stop_once_amplified, **ASIAN)
    monkeypatch.setattr("qamc.commands.problems._fits", {})
    monkeypatch.setattr(constants, "REGISTERS", constants.REGISTERS._replace(cost_grows=1.03))
    assert qamc.price(seed=5, **ASIAN).inputs["qubits"] > whole.inputs["qubits"]
    assert qamc.price(journal=tmp_path / "run.jsonl", **ASIAN) == whole


def test_a_changed_model_is_refused_though_its_terms_and_sizes_are_the_same(tmp_path):
    def priced(bend):
        model = Diffusion(1, 0, lambda t, s: 0 * s, lambda t, s: 0.2 + bend * np.tanh(s - 1))
        problem = qamc.build_problem(model, AsianCall(3, 1), form="arithmetic", steps=3)
        return qamc.price(problem, epsilon=5e-3, journal=tmp_path / "run.jsonl")

    assert priced(0.05) == priced(0.05)
    with pytest.raises(qamc.InputError, match="journal of another run: its program"):
        priced(0.0502)


def test_each_path_trade_of_a_book_has_its_own_sizes(tmp_path, monkeypatch):
    book = tmp_path / "book.csv"
    rows = (f"barrier-call,1,1,1,{level},14,1,0.01,0.3" for level in (1.5, 1.9))
    book.write_text(
        "\n".join(["payoff,maturity,quantity,strike,barrier,dates,spot,rate,volatility", *rows])
    )
    first = qamc.price_book(book, epsilon=0.01, journal=tmp_path / "run.jsonl")
    monkeypatch.setattr("qamc.commands.problems.Sizer", None)
    monkeypatch.setattr("qamc.commands.problems._fits", {})
    assert qamc.price_book(book, epsilon=0.01, journal=tmp_path / "run.jsonl") == first
