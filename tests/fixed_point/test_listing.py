import pytest

import qamc
from qamc import contracts as c
from tests.support.traced import MARKET, Formula


def test_the_graph_prints_each_nodes_range_bits_cost_and_line():
    def step(total, s, _):
        return total + (s > 110)

    graph = qamc.build_problem(MARKET, Formula(20, step), epsilon=0.1).graph
    *_, threshold, count, payoff = graph.rows
    assert threshold.source == f"test_listing.py:{step.__code__.co_firstlineno + 1}"
    assert (threshold.low, threshold.high, threshold.bits, payoff.high) == (0, 1, 1, 20)
    assert count.bits >= 5 and count.toffolis > 20 and graph.is_proved
    assert repr(graph).split()[:7] == [
        "node",
        "operation",
        "low",
        "high",
        "bits",
        "Toffolis",
        "rotations",
    ]


@pytest.mark.parametrize(
    "contract", [c.LookbackCall(20), c.Tarf(20, 100, 20, 130, 90, 2)], ids=repr
)
def test_its_toffolis_are_those_of_the_circuits_blocks(contract):
    problem = qamc.build_problem(MARKET, contract, epsilon=0.3)
    shown = qamc.circuit(problem, epsilon=0.3, k=0, encoding="square-root")
    blocks = (op.gate for op in shown.logical.all_operations() if hasattr(op.gate, "gates"))
    ands = sum(kind == "and" for block in blocks for kind, _ in block.gates())
    assert sum(row.toffolis for row in shown.graph.rows) == ands


def test_the_command_prints_it_and_a_table_has_none(cli):
    status, out, _ = cli("export --payoff barrier-call --barrier 1.8 --dates 20 --format graph")
    assert status == 0 and "barriers.py" in out and "at most" in out
    status, _, err = cli("export --format graph")
    assert status == 2 and "--form arithmetic" in err
