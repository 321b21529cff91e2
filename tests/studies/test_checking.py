import json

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
