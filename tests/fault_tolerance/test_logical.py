import re
from collections import defaultdict

import qiskit.qasm2

import qamc
from tests.shared import FORWARD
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


def test_the_reaction_depth_is_that_of_a_walk_over_the_exported_gates():
    options = {"payoff": "barrier-call", "barrier": 1.8, "dates": 3, "epsilon": 0.05}
    options |= {"method": "bayesian", "fault_tolerant": True}
    found = qamc.resources(k=1, **options).fault_tolerant
    weights = {"t": 1, "tdg": 1, "measure": 1, "rz": found.t_per_rotation}

    def walk(k):
        ready = defaultdict(int)
        for line in qamc.circuit(k=k, **options).to_text("qasm2").splitlines():
            if not line.startswith(("//", "qreg", "creg")) and "-> m[" not in line:
                held = re.findall(r"q\[\d+\]|\bc\d+", line)
                end = max((ready[each] for each in held), default=0)
                ready |= dict.fromkeys(held, end + weights.get(re.match(r"\w+", line)[0], 0))
        return max(ready.values())

    assert by_kind(found)["oracle"].reaction_depth == walk(0)
    assert found.reaction_depth == walk(3) - walk(2) > 1.3 * found.costs[0].t_depth
    (limit,) = (seconds for name, seconds in found.times().items() if "layer" in name)
    assert limit == found.costs[-1].reaction_depth * 1e-5
