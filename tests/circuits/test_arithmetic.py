import numpy as np
import pytest

import qamc
from qamc.circuits.arithmetic import blocks
from qamc.finance.walks import Walk
from qamc_compile import Loader
from tests.support.traced import CASES


@pytest.mark.parametrize("name", CASES)
def test_the_circuit_run_gate_by_gate_gives_the_integer_payoff(name):
    walk = Walk.of(*CASES[name], scheme="platen" if name == "own" else None, sparse=True)
    program, payoffs = walk.program(4)
    rng, paths, made = np.random.default_rng(0), 200, blocks(program)
    draws = [rng.choice(len(d.probabilities), paths, p=d.probabilities) for d in program.draws]
    # Each qubit is one Python integer, with a bit for each path.
    bits, loaded, everywhere = [0] * made.width, iter(draws), 2**paths - 1
    for op in made.operations:
        wires = [qubit.x for qubit in op.qubits]
        if isinstance(op.gate, Loader):
            values = next(loaded)
            for place, wire in enumerate(reversed(wires)):
                bits[wire] = sum(int(v >> place & 1) << i for i, v in enumerate(values))
            continue
        for _, (*controls, target) in op.gate.gates():
            flips = everywhere
            for control in controls:
                flips &= bits[wires[control]]
            bits[wires[target]] ^= flips
    index = [
        int("".join(str(bits[qubit.x] >> path & 1) for qubit in made.index), 2)
        for path in range(paths)
    ]
    assert index == program.run(draws).tolist()
    assert len(set(payoffs[index])) > 10
    assert made.width > 1000 or walk.steps < 252


@pytest.mark.parametrize("payoff", ["barrier-call", "asian-call", "cliquet"])
def test_ten_times_the_dates_take_at_most_15_times_the_gates(payoff):
    terms = {"payoff": payoff, "qubits": 4, "form": "arithmetic", "k": 1}
    terms |= {"barrier": 1.8} if payoff == "barrier-call" else {}
    few, many = (qamc.resources(dates=n, **terms).rows[0] for n in (25, 250))
    assert 8 < many.gates / few.gates <= 15
    assert many.two_qubit_gates / few.two_qubit_gates <= 15
