from qamc.cli import terminal


def test_warnings_go_to_stderr(cli):
    _, out, err = cli("price --grid 0.5 1.5 --json")
    assert out.startswith("{")
    assert err.startswith("warning: --grid 0.5 1.5 cuts off")


def test_long_runs_show_progress_in_a_pipe(cli, monkeypatch):
    monkeypatch.setattr(terminal, "_SECONDS_BETWEEN_LINES", 0.005)
    _, out, err = cli("price --method bayesian --epsilon 1e-7")
    assert "circuits done" in err
    assert "circuits done" not in out
