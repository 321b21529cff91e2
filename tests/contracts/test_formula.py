import pytest

import qamc


@pytest.mark.parametrize(
    "formula",
    [
        "S.real",
        "S[0]",
        "lambda: S",
        "'text'",
        "K + S",
        "sin(S)",
        "max(S)",
        "max(S, 1, key=abs)",
        "S == 1",
        "S +",
        "1j*S",
        "9**9**9",
        "S**S",
        "S*exp(exp(exp(9)))",
        "S/0",
        "exp(S)",
        "log(S - 1)",
        "abs(" * 30 + "S" + ")" * 30,
        "S+" * 400 + "S",
    ],
)
def test_bad_formulas_are_refused(formula):
    with pytest.raises(qamc.InputError, match="--payoff"):
        qamc.price(payoff=formula)


def test_a_formula_is_never_run(tmp_path):
    with pytest.raises(qamc.InputError):
        qamc.price(payoff=f"open({str(tmp_path / 'made')!r}, 'w')")
    assert not list(tmp_path.iterdir())
