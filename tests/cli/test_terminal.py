import time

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


def test_a_line_of_progress_is_said_once_in_a_pipe(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "_SECONDS_BETWEEN_LINES", 0.001)
    said = ""
    with terminal.progress("compiling") as update:
        for text in ("compiling", "counting", "compiling", "done"):
            update(text)
            time.sleep(0.02)
            while text not in (said := said + capsys.readouterr().err):
                time.sleep(0.01)
    assert said.split() == ["compiling", "counting", "done"]
