"""A program written for 1.4.0, with an estimator, loader, backend and mitigation of its own."""

import math
import runpy
from dataclasses import dataclass

import cirq
import networkx as nx
import numpy as np

import qamc
from qamc.mitigation import Mitigation, Readout
from qamc_backends import Backend
from qamc_compile import TARGETS, compile_with, get_target

parts = runpy.run_path("parts.py")
SMALL = {"qubits": 2, "epsilon": 0.02, "seed": 1}
CALL = 0.2014441


class Plain(Backend):
    name, max_qubits, accepts_noise = "plain", 20, False

    def sample(self, circuit, shots, rng):
        simulator = cirq.Simulator(dtype=np.complex128, seed=int(rng.integers(2**32)))
        return dict(simulator.run(circuit, repetitions=shots).histogram(key="m"))


@dataclass(frozen=True)
class Line(Mitigation):
    scales: tuple[float, ...] = (1, 3)

    def extrapolate(self, scales, chances):
        return np.polyfit(scales, chances, 1)[1]


qamc.testing.check_loader(parts["markov"], tolerance=0.2)
prices = [
    qamc.price(variant="staged", max_k=2, **SMALL),
    qamc.price(method=parts["Ladder"](shots=200), loader=parts["markov"], **SMALL),
    qamc.price(backend=Plain(), device=nx.cycle_graph(4), passes=[cirq.eject_z], **SMALL),
    qamc.price(noise="depolarizing:1e-5,readout:0.02", mitigate=[Readout(), Line()], **SMALL),
    qamc.price(noise="dephasing:1e-4", robust=True, assume_noise="measured", **SMALL),
    qamc.price(**qamc.plan(qubits=2, max_depth=500, epsilon=0.02).options, seed=1),
]
for result in prices:
    assert result.interval[0] <= CALL <= result.interval[1]
assert prices[0].method_used == "mrqae" and 0 < prices[4].noise_bias < 0.02

rows = qamc.resources(qubits=[2, 3], k=[0, "max"], device="line", compiler="qamc").rows
assert [row.grid_qubits for row in rows] == [2, 2, 3, 3] and rows[1].k == rows[1].k_bound

exported = qamc.circuit(qubits=2, k=2)
checked = compile_with("cirq", exported.compiled, get_target("line"))
assert checked.counts().two_qubit_gates >= exported.two_qubit_gates and "line" in TARGETS
assert "for " in exported.to_text("qasm3-loops") and len(exported.registers["grid"]) == 2

machine = qamc.LogicalMachine("ours", 300, 1e-9, 1e5, clifford_time=1e-6)
cost = qamc.resources(fault_tolerant=True, machine=machine, **SMALL).fault_tolerant
assert cost.machines[0].fits and cost.spacetime_volume > cost.reaction_depth > 0

spec = {"paired": True, "base": {"epsilon": 0.02}, "sweep": {"qubits": [1, 2]}}
frame = qamc.studies.run(spec, workers=1)
assert "tabular" in qamc.studies.table(frame, rows="qubits", values="error", format="latex")
assert qamc.studies.plot(frame, x="qubits", y="oracle_calls").axes

model = qamc.models.BlackScholes(100, 0, 0.2, cash_dividends=[(0.5, 2)])
assert math.isclose(qamc.build_problem(model, qamc.contracts.Forward(90)).grid_price, 8)
