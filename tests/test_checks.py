import pytest

from qamc.checks import suggestion


@pytest.mark.parametrize(
    ("typed", "ending"),
    [("vol", "; did you mean 'volatility'?"), ("modle", "; did you mean 'model'?"), ("xyz", ".")],
)
def test_a_guess_prefers_a_plain_name_that_the_word_begins(typed, ending):
    assert suggestion(typed, ["vol-of-vol", "volatilities", "volatility", "model"]) == ending
