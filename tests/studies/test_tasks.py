import runpy

import numpy as np
import pytest

import qamc
from qamc import studies
from tests.shared import ROOT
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
    assert "input_hash" in studies.load(tmp_path / "results.csv").attrs["options"]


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


def test_paired_combinations_share_a_seed_in_each_repetition(tmp_path):
    sweep = {"backend": ["statevector", "superoperator"]}
    spec = {"repetitions": 3, "base": {"qubits": 1, "epsilon": 0.05}, "sweep": sweep}
    unpaired = studies.run(spec, out := tmp_path / "out.csv", workers=1)
    paired = studies.run(spec | {"paired": True}, out, workers=1)
    prices = paired.pivot(index="repetition", columns="backend", values="price")
    assert prices["statevector"].tolist() == pytest.approx(prices["superoperator"].tolist())
    assert (paired["seed"].nunique(), unpaired["seed"].nunique()) == (3, 6)
    assert studies.run(spec | {"paired": False}, out)["task"].equals(unpaired["task"])
    assert not set(studies.run(spec | {"paired": True, "seed": 1}, workers=1).seed) & {*paired.seed}
    both = studies.load(out)
    assert both["paired"].tolist() == [False] * 6 + [True] * 6 and "paired" in both.attrs["options"]


def test_paired_repetitions_of_different_given_seeds_differ():
    spec = {"paired": True, "repetitions": 2, "base": {"qubits": 1}, "sweep": {"seed": [1, 2]}}
    seeds = studies.run(spec, workers=1)["seed"].tolist()
    assert seeds[::2] == [1, 2] and len(set(seeds)) == 4


@pytest.mark.parametrize(("method", "per_call"), [("mrqae", 2), ("miqae", 1)])
def test_resources_have_a_typical_runs_loader_calls_and_gates(method, per_call):
    base = {"qubits": 2, "epsilon": 0.01, "method": method, "max_k": 0, "seed": 1}
    row = studies.run({"command": "resources", "base": base}).iloc[0]
    run = qamc.price(**base)
    assert run.loader_calls == per_call * run.oracle_calls
    assert row["loader_calls"] == per_call * row["oracle_calls"] > 0
    assert row["total_two_qubit_gates"] == row["shots"] * run.rounds[0].two_qubit_gates


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_object_or_a_renamed_method_is_not_said_to_have_handed_over():
    ladder = runpy.run_path(ROOT / "examples/research/parts.py")["Ladder"]()
    sweep = {"method": [ladder, "mrqae"]}
    frame = studies.run({"base": {"qubits": 2, "epsilon": 0.05}, "sweep": sweep}, workers=1)
    assert frame["method_used"].tolist() == frame["method"].tolist()
    frame["method"] = frame["method"].astype(str).replace("mrqae", "The paper's")
    assert "The paper's" in studies.table(frame, rows="method", values="oracle_calls")
