import pytest

from qamc_backends import BackendError, Depolarizing, Readout, parse_noise


def test_models_are_joined_by_commas_or_plus_signs_but_not_by_an_exponents():
    found = parse_noise("Depolarising:0.0001e+1 + none,readout:0.01:0.02")
    assert found == [Depolarizing(0.001), Readout(0.01, 0.02)]


@pytest.mark.parametrize("text", ["depolarizing", "readout:1:1:1", "dephasing:nan", "thermal:50"])
def test_too_few_or_too_many_numbers_get_the_usage(text):
    with pytest.raises(BackendError, match=f"write {text.partition(':')[0]}:"):
        parse_noise(text)
