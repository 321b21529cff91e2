import numpy as np

from qamc.fixed_point.graph import Graph, Maximum, Normal, Product, Sum, Term, Threshold

X, Y = Normal((), 0), Normal((), 1)


def test_a_graph_drops_what_the_result_does_not_need_and_runs_each_node_early():
    square, unused = Product((Term(0), Term(0))), Maximum((Term(0), Term(1)))
    total = Sum((Term(1, 3.0), Term(2, 2.0, 1.0)))
    graph = Graph.of([X, Y, square, unused, total], Term(4), states=[2, 3])
    assert [type(node) for node in graph.nodes] == [Normal, Product, Normal, Sum]
    assert graph.states == {1}
    assert graph.run(np.array([[2.0, -1.0], [0.5, 1.0]])).tolist() == [10.5, 6.0]


def test_a_value_is_let_go_after_its_last_reader():
    chain = [X, *(Product((Term(at), Term(at))) for at in range(20))]
    graph, values = Graph.of(chain, Term(20)), {}
    assert max(len(values) for _ in graph.steps([np.ones(1)], values)) == 2


def test_a_draw_that_is_not_read_is_still_skipped():
    assert Graph.of([X, Y], Term(1)).run(np.array([[1.0], [2.0]])) == 2


def test_a_tie_within_rounding_falls_as_it_would_exactly():
    rounded = np.array([0.1 + 0.2, 0.7 - 0.4])
    assert Threshold((Term(0),), 0.3, is_strict=False).of(rounded).tolist() == [1, 1]
    assert Threshold((Term(0),), 0.3, is_strict=True).of(rounded).tolist() == [0, 0]
