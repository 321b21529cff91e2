import numpy as np
import pytest

import qamc
from qamc import studies
from tests.support.studies import SMALL
from tests.support.tolerant import report


def test_a_study_takes_the_new_options(tmp_path):
    base = {
        "payoff": "lookback-put",
        "times": [0.5, 2],
        "rate": [[1, 0.01], [2, 0.02]],
        "qubits": 2,
    }
    frame = qamc.studies.run({"base": base, "sweep": {"include_spot": [False, True]}}, workers=1)
    assert frame["rate"].tolist() == ["1.0:0.01,2.0:0.02"] * 2
    assert frame["price"][0] < frame["price"][1]


def test_a_study_has_columns_for_the_cost(tmp_path):
    base, out = {"qubits": 2, "epsilon": 0.01, "method": "bayesian", "seed": 0}, tmp_path / "a.csv"
    spec = {"command": "resources", "base": base, "sweep": {"fault_tolerant": [False, True]}}
    frame, found = qamc.studies.run(spec, out).sort_values("total_t_count"), report(**base)
    assert frame["total_t_count"].isna().tolist() == [False, True]
    first = frame.iloc[0]
    assert (first["total_t_count"], first["physical_seconds"]) == (found.t_count, found.seconds)
    qamc.studies.run({"command": "resources", "base": base}, older := tmp_path / "b.csv")
    before = older.read_bytes()
    with pytest.raises(qamc.InputError, match="another --out"):
        qamc.studies.run(spec, older)
    assert older.read_bytes() == before


def test_a_row_is_what_price_gives_for_its_seed():
    frame = studies.run(SMALL, workers=1)
    assert len(frame) == frame["seed"].nunique() == 8
    for row in frame.itertuples():
        result = qamc.price(qubits=2, epsilon=row.epsilon, method=row.method, seed=row.seed)
        assert (row.price, row.oracle_calls, row.depth) == (
            result.price,
            result.oracle_calls,
            max(r.depth for r in result.rounds),
        )


def test_an_option_is_left_out_where_it_has_no_effect():
    frame = studies.run({"sweep": {"method": ["mrqae", "iqae"], "q": np.array([2, 3])}}, workers=1)
    assert frame[["method", "q"]].fillna(0).to_numpy().tolist() == [
        ["mrqae", 2],
        ["mrqae", 3],
        ["iqae", 0],
    ]


def test_a_changed_input_file_makes_new_tasks(tmp_path):
    (tmp_path / "spec.toml").write_text('[base]\ndistribution = "values.csv"\nrate = 0\n')
    for value in (3, 5):
        (tmp_path / "values.csv").write_text(f"value\n{value}\n")
        assert studies.run(tmp_path / "spec.toml", tmp_path / "results.csv")["price"].tolist() == [
            value - 1
        ]
