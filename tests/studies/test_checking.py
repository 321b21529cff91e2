import json

import pandas as pd
import pytest

import qamc
from qamc import studies

BASE = {"qubits": 1, "epsilon": 0.05, "noise": "depolarizing:1e-5"}


@pytest.mark.parametrize(
    ("option", "key", "able", "unable"),
    [("robust", "method", "mrqae", "bayesian"), ("twirl", "backend", "superoperator", "sparse")],
)
def test_a_combination_is_never_run_without_an_option_that_it_lacks(
    tmp_path, option, key, able, unable
):
    spec = {"base": BASE | {option: True}, "sweep": {key: [able, unable]}}
    with pytest.warns(UserWarning, match=rf"skipped \({key} = '{unable}'\): --{option} is not sup"):
        frame = studies.run(spec, workers=1)
    assert frame[[key, option, "status"]].to_numpy().tolist() == [[able, True, "ok"]]
    assert [each["combination"] for each in frame.attrs["skipped"]] == [f"{key} = '{unable}'"]
    assert "is not supported" in studies.report(frame, tmp_path / "page.html")[0].read_text()


def test_the_command_lists_what_it_skips_on_every_run(cli, tmp_path):
    (spec := tmp_path / "spec.toml").write_text(
        '[base]\nqubits = 1\nmethod = "bayesian"\nnoise = "depolarizing:1e-6"\n'
        "[sweep]\nrobust = [false, true]\n"
    )
    status, out, err = cli("study run", spec, "--out", tmp_path / "out.csv")
    assert status == 0 and "1 run now, 0 already done; 1 combination skipped" in out
    assert "skipped (robust = True): --robust is not supported on bayesian" in err
    _, out, again = cli("study run --json", spec, "--out", tmp_path / "out.csv")
    assert again == err and json.loads(out)["skipped"][0]["combination"] == "robust = True"


def test_a_study_that_can_run_nothing_is_an_error():
    spec = {"base": BASE | {"robust": True}, "sweep": {"method": ["bayesian", "qpe"]}}
    with pytest.raises(qamc.InputError, match=r"not supported on bayesian.*No other combination"):
        studies.run(spec)


SMALL = {"qubits": 1, "epsilon": 0.05}


@pytest.mark.parametrize(
    ("base", "key", "able", "unable", "words"),
    [
        ({"encoding": "square-root"}, "method", "iqae", "mrqae", "loses the sign"),
        ({}, "encoding", "direct", "square-root", "loses the sign"),
        ({"variant": "staged"}, "method", "mrqae", "rqae", "variant"),
        ({"max_k": 2}, "method", "mrqae", "qpe", "past the cap"),
        ({"method": "qcoin"}, "max_k", 100, 2, "past the cap"),
        ({"noise": "readout:0.01"}, "backend", "superoperator", "statevector", "cannot simulate"),
        ({"qubits": 5}, "device", "line", "ibm:manila", "the device has 5"),
        ({"backend": "superoperator"}, "qubits", 1, 13, "memory limits"),
    ],
)
def test_a_pair_that_cannot_work_is_skipped(base, key, able, unable, words):
    with pytest.warns(UserWarning, match=words):
        frame = studies.run({"base": SMALL | base, "sweep": {key: [unable, able]}}, workers=1)
    assert frame[[key, "status"]].to_numpy().tolist() == [[able, "ok"]]
    assert [each["combination"] for each in frame.attrs["skipped"]] == [f"{key} = {unable!r}"]


def test_resources_skip_such_pairs_too():
    sweep = {"method": ["mrqae", "miqae", "qpe"], "encoding": ["direct", "square-root"]}
    spec = {"command": "resources", "base": SMALL | {"max_k": 2}, "sweep": sweep}
    with pytest.warns(UserWarning, match="skipped"):
        frame = studies.run(spec, workers=1)
    assert frame["method"].tolist() == ["mrqae", "miqae", "miqae"]
    assert set(frame["status"]) == {"ok"} and len(frame.attrs["skipped"]) == 3


@pytest.mark.parametrize(
    ("base", "sweep", "words"),
    [
        ({}, {"method": ["mrqae", "iqae", "bayesain"]}, "did you mean 'bayesian'"),
        ({"payoff": "asian-call"}, {"average": ["geometric", "geometrc"]}, "geometrc"),
        ({"average": "geometrc"}, {"payoff": ["call", "asian-call"]}, "geometrc"),
        ({}, {"payoff": ["call", "barrier-call"]}, "needs --barrier"),
        ({}, {"backend": ["auto", "statevectr"]}, "statevectr"),
        ({}, {"max_k": [2, "non"]}, "whole number"),
    ],
)
def test_a_value_that_is_wrong_in_itself_stops_the_study_though_pairs_are_skipped(
    tmp_path, base, sweep, words
):
    spec = {"base": SMALL | base, "sweep": {"encoding": ["square-root", "direct"]} | sweep}
    with pytest.raises(qamc.InputError, match=words):
        studies.run(spec, tmp_path / "out.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("key", "value"),
    [("max_k", 2), ("loader_rank", 1), ("variant", "staged"), ("greek", "delta"), ("seed", 1)],
)
def test_none_leaves_an_option_out(key, value):
    base = {"qubits": 2, "epsilon": 0.05}
    swept = studies.run({"base": base, "sweep": {key: [value, "none", " None"]}}, workers=1)
    assert len(swept) == 2 and swept["task"][1] == studies.run({"base": base})["task"][0]


def test_a_switch_that_is_off_is_shown_and_is_the_same_task_as_none(tmp_path):
    out = tmp_path / "out.csv"
    frame = studies.run({"base": BASE, "sweep": {"robust": [False, True]}}, out, workers=1)
    assert frame["robust"].tolist() == pd.read_csv(out)["robust"].tolist() == [False, True]
    assert frame["task"][0] == studies.run({"base": BASE})["task"][0]
    alone = studies.run({"base": BASE | {"twirl": False}}, out)
    assert alone[["task", "twirl"]].to_numpy().tolist() == [[frame["task"][0], False]]
