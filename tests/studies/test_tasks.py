import numpy as np
import pytest

import qamc
from qamc import studies
from tests.support.plugins import OWN, write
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
    assert qamc.studies.run(spec, older, workers=1)["total_t_count"].max() == found.t_count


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


def test_a_row_says_which_method_ran(tmp_path):
    sweep = {"method": ["variance-scaled", "mrqae"]}
    frame = studies.run({"base": {"qubits": 2, "epsilon": 0.05}, "sweep": sweep}, workers=1)
    assert frame["method_used"].tolist() == ["bayesian", "mrqae"]
    page = studies.report(frame, tmp_path / "page.html")[0].read_text()
    assert "1 of the tasks of variance-scaled were run by bayesian" in page


@pytest.mark.parametrize("workers", [1, 2])
def test_a_plug_ins_exit_fails_its_own_task_and_no_other(cli, tmp_path, workers):
    text = OWN.replace('raise ValueError("no gearing")', "sys.exit(0)").replace(
        "        weight = ", "        self.factor == 2 and sys.exit('no quote')\n        weight = "
    )
    own, spec, out = write(tmp_path, text + "import sys\n"), tmp_path / "s.toml", tmp_path / "o.csv"
    spec.write_text(
        '[base]\npayoff = "GearedCall"\ndates = 1\nqubits = 2\n[sweep]\nfactor = [0, 1, 2, 3]\n'
    )
    status, _, err = cli(f"study run {spec} --out {out} --workers {workers} --plugin {own}")
    rows = studies.load(out).sort_values("factor", ignore_index=True)
    assert status == 1 and "2 of the tasks failed" in err
    assert rows["status"].tolist() == ["failed", "ok", "failed", "ok"]
    assert f"sys.exit(0) at {own}, line 18" in rows["reason"][0]
    assert f"sys.exit('no quote') at {own}, line 21" in rows["reason"][2]
