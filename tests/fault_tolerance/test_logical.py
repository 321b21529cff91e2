import qiskit.qasm2

import qamc
from tests.support import FORWARD
from tests.support.tolerant import by_kind


def test_the_report_adds_up_and_matches_the_export():
    options = {**FORWARD, "qubits": 3, "epsilon": 0.05, "fault_tolerant": True}
    result = qamc.resources(**options)
    found, costs = result.fault_tolerant, by_kind(result.fault_tolerant)
    for cost in costs.values():
        assert cost.t_count == sum(cost.t_count_by_block.values())
        assert cost.t_depth <= sum(cost.t_depth_by_block.values()) <= cost.t_count
    for total in result.totals:
        cost = costs[total.kind]
        assert (cost.shots, cost.grover_calls) == (total.shots, total.grover_calls)
        steps, shots = cost.grover_calls * found.step_t_count, cost.shots * costs["oracle"].t_count
        assert cost.t_count == steps + shots
    assert (found.t_count, found.t_depth) == (costs["typical"].t_count, costs["typical"].t_depth)
    assert result.rows[1].t_count - result.rows[0].t_count == found.step_t_count
    assert sum(found.qubits_by_block.values()) == found.logical_qubits
    deepest = costs["deepest"]
    theirs = qiskit.qasm2.loads(qamc.circuit(k=deepest.grover_calls, **options).to_text("qasm2"))
    ops = theirs.count_ops()
    assert theirs.num_qubits == found.logical_qubits
    assert ops["t"] + ops["tdg"] + ops["rz"] * found.t_per_rotation == deepest.t_count
