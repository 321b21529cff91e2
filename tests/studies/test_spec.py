import pytest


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
