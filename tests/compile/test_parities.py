import networkx as nx
import pytest

from qamc_compile import parities


def seen_along(network, width):
    held = [1 << wire for wire in range(width)]
    seen = set(held)
    for control, target in network:
        held[target] ^= held[control]
        seen.add(held[target])
    return seen, held


@pytest.mark.parametrize("graph", [nx.path_graph(4), nx.star_graph(4), nx.ladder_graph(5)], ids=str)
def test_a_multiplexors_networks_have_every_parity_with_the_target(graph):
    networks = list(parities.parities_with(graph, 1))
    assert networks
    for network in networks:
        seen, held = seen_along(network, len(graph))
        assert all(graph.has_edge(*pair) for pair in network)
        assert {mask for mask in range(2 ** len(graph)) if mask & 2} <= seen
        assert sorted(held) == [1 << wire for wire in sorted(graph)]


def test_four_qubits_on_a_line_take_18_cnots_to_end_in_order():
    closed = [
        network
        for network in parities.every_parity(nx.path_graph(4))
        if parities.ends_of(network, 4) == (0, 1, 2, 3)
    ]
    assert all(seen_along(network, 4)[0] == set(range(1, 16)) for network in closed)
    assert min(map(len, closed)) == 18
