import pytest


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("price --vol 0.2", "did you mean '--volatility'"),
        ("price --div=0.2", "did you mean '--dividend'"),
        ("export --noise device", "--noise is not supported by qamc export"),
        ("risk --greek delta", "--greek is not supported on risk"),
        ("price --q 3 --method bayesian", "--q has no effect"),
    ],
)
def test_a_wrong_flag_says_what_is_wrong_with_it(cli, line, words):
    status, _, err = cli(line)
    assert status == 2 and words in err
