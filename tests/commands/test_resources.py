import pytest

import qamc
from tests.support.markets import MONTHLY
from tests.support.probes import KAISER, SCALED


def test_resources_and_export_count_the_circuit_that_is_priced():
    asked = MONTHLY | {"epsilon": 0.01}
    result = qamc.price(seed=1, **asked)
    last = result.rounds[-1]
    counted, exported = qamc.resources(k=last.k, **asked), qamc.circuit(k=last.k, **asked)
    assert (counted.k_bound, counted.qubits) == (result.k_bound, result.qubits)
    for row in (counted.rows[0], exported):
        assert (row.depth, row.gates) == (last.depth, last.gates)
    assert {"adder", "comparator", "loader"} < counted.rows[0].gates_by_block.keys()


@pytest.mark.parametrize("options", [KAISER, SCALED])
def test_resources_count_the_taper_and_the_circuit_that_is_exported(options):
    report, circuit = qamc.resources(**options), qamc.circuit(**options)
    row = report.rows[-1]
    assert (row.k, row.gates, row.qubits) == (circuit.k, circuit.gates, circuit.qubits)
    assert row.two_qubit_gates_by_block["taper"] > 0
    tolerant = qamc.resources(**options, fault_tolerant=True).fault_tolerant
    assert tolerant.costs[-1].toffolis_by_block["taper"] > 0


def test_resources_counts_the_twirled_circuit():
    options = {"qubits": 2, "twirl": True, "epsilon": 0.05}
    last = qamc.price(seed=1, **options).rounds[-1]
    (row,) = qamc.resources(k=last.k, **options).rows
    assert (row.gates, row.depth) == (last.gates, last.depth)
    assert row.gates > qamc.resources(k=last.k, qubits=2).rows[0].gates
