import numpy as np
import pytest

from qamc.fixed_point.forms import MOST_FLAGS, Builder, Form
from qamc.fixed_point.graph import Normal, Sum, Term, Threshold

X, Y = Form(0.0, {0: 1.0}), Form(0.0, {1: 1.0})
VALUES = {0: np.array([-1.0, 0.25]), 1: np.array([2.0, 0.5])}


@pytest.fixture
def builder():
    builder = Builder()
    for number in range(2):
        builder.write(Normal((), number))
    return builder


def test_parts_that_cancel_within_rounding_are_gone():
    assert (X * 0.1 + X * 0.2 + Y - X * 0.3).inputs == (1,)


def test_a_logarithm_undoes_an_exponential_even_where_its_constant_would_overflow():
    for shift in (0.5, 800.0):
        sign, exponent = ((X * 2 + shift).exp() * -3).logarithm
        assert sign == -1
        assert exponent.at(VALUES) == pytest.approx(2 * VALUES[0] + shift + np.log(3))


def test_a_chain_of_functions_of_one_node_writes_nothing_until_it_is_needed(builder):
    chain = builder.compose(np.sin, "sin", builder.compose(np.square, "square", X + 1) + X)
    assert len(builder.nodes) == 2
    assert chain.at(VALUES) == pytest.approx(np.sin((VALUES[0] + 1) ** 2 + VALUES[0]))
    builder.term(chain)
    assert len(builder.nodes) == 3


def test_nodes_that_differ_only_by_rounding_are_written_once(builder):
    places = [builder.write(Sum((Term(0, w), Term(1)))) for w in (0.3, 0.1 + 0.2, 0.31)]
    assert places == [2, 2, 3] and builder.is_gaussian(2)


def test_a_table_reads_a_few_flags_and_one_number(builder):
    places = [builder.write(Threshold((Term(0),), n, False)) for n in range(MOST_FLAGS + 1)]
    flags = [Form.of(Term(place)) for place in places]
    assert builder.address(Y, *flags[1:]) == (*places[1:], 1)
    assert builder.address(*flags) is None and builder.address(X, Y) is None
