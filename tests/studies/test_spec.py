import pytest

import qamc


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("repetition = 2", "did you mean 'repetitions'"),
        ("[base]\nvolatilty = 0.2", "did you mean 'volatility'"),
        ("[sweep]\nepsilon = 0.1", "must be a list"),
        ("[sweep]\nepsilon = []", "must be a list"),
        ("[sweep]\nvolatility = [0.1, 0.2, -1]", "at volatility = -1"),
        ("[sweep]\nnoise = ['readout:0.1', 'radout:0.1']", "unknown noise model"),
        ("[base]\nq = 3\n[sweep]\nmethod = ['iqae', 'qpe']", "--q has no effect"),
        ("[base]\nk = 3", 'command = "resources"'),
        ("[base]\nstrike = 2025-01-01", "--strike must be a number"),
        ("epsilon = 0.1", "under [base]"),
        ("repetitions = 0", "repetitions must be"),
        ("paired = 'yes'", "paired must be true or false"),
        ("pared = true", "did you mean 'paired'"),
        ("[base]\nqubits = 1\npaired = true", "move it to the top"),
        ("format = 2", "format is 2"),
        ("[base", "not valid TOML"),
        ("", "is empty"),
    ],
)
def test_the_whole_spec_is_checked_first(cli, tmp_path, text, words):
    (tmp_path / "spec.toml").write_text(text)
    status, _, err = cli("study run", tmp_path / "spec.toml", "--out", tmp_path / "results.csv")
    assert status == 2
    assert words in err
    assert not (tmp_path / "results.csv").exists()


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"repetitions": 1e9}, "1,000,000,000 tasks, and the limit is 10,000,000"),
        (
            {"sweep": {name: range(1, 101) for name in ("spot", "strike", "rate", "maturity")}},
            "100,000,000 combinations, and the limit is 100,000",
        ),
        ({"sweep": {"seed": range(10**30)}}, "combinations, and the limit"),
        ({"repetitions": 10**6, "cases": [{}] * 11}, "lower repetitions to 909,090"),
        (
            {"command": "resources", "repetitions": 10**7, "base": {"qubits": 1, "k": [0, 1]}},
            "20,000,000 tasks",
        ),
    ],
)
def test_a_study_past_the_limits_is_refused_before_any_file_is_made(tmp_path, spec, words):
    with pytest.raises(qamc.LimitError, match=words):
        qamc.studies.run(spec, tmp_path / "results.csv")
    assert not list(tmp_path.iterdir())
