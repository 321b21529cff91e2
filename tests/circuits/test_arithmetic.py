import cirq
import numpy as np
import pytest

import qamc
from qamc.circuits.arithmetic import blocks
from qamc.finance.stepping import TimeStepper
from qamc_compile import Loader
from tests.support.formulas import RandomContract
from tests.support.traced import CASES, MARKET, candidate


@pytest.mark.parametrize("qubits", [4, 8])
@pytest.mark.parametrize("name", [*CASES, "random"])
def test_the_circuit_run_gate_by_gate_gives_the_integer_payoff(name, qubits):
    trade = CASES.get(name, (MARKET, RandomContract(5, 11)))
    stepper = TimeStepper.of(*trade, scheme="platen" if name == "own" else None, sparse=True)
    lowered = candidate(stepper, qubits, 0.01).lowered
    rng, paths, made = np.random.default_rng(0), 200, blocks(lowered.program)
    # Each qubit is one Python integer, with a bit for each path.
    bits, everywhere, loaded = [0] * made.width, 2**paths - 1, []
    for op in made.operations:
        wires = [qubit.x for qubit in op.qubits]
        if isinstance(op.gate, Loader) or op.gate == cirq.H:
            law = np.square(getattr(op.gate, "amplitudes", [0.5**0.5] * 2))
            values = rng.choice(len(law), paths, p=law)
            loaded.append(values)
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
    parts = iter(loaded)
    assert index == lowered.program.run(drawn(d, parts) for d in lowered.program.draws).tolist()
    assert len(set(lowered.payoffs[index])) > 10
    assert made.width > 1000 or stepper.steps < 252


def drawn(draw, parts):
    """A draw's value, from those of its loader and of its Hadamards."""
    (_, uniform, sets), value = draw.noise, next(parts)
    for done in range(sets):
        number = sum(next(parts) << place for place in reversed(range(uniform)))
        signed = (number - 2 ** (uniform - 1)) * (1 if done % 2 else -1)
        value = value + signed if done else (value << uniform) + number
    return value % 2**draw.bits


@pytest.mark.parametrize("payoff", ["barrier-call", "asian-call", "cliquet"])
def test_ten_times_the_dates_take_at_most_15_times_the_gates(payoff):
    terms = {"payoff": payoff, "qubits": 4, "form": "arithmetic", "k": 1}
    terms |= {"barrier": 1.8} if payoff == "barrier-call" else {}

    def cost(dates):
        # A cap that binds leaves equal entries, which are free, so it binds alike at both sizes.
        limits = {"floor": -(dates**-0.5), "cap": dates**-0.5} if payoff == "cliquet" else {}
        return qamc.resources(dates=dates, **terms, **limits).rows[0]

    few, many = cost(25), cost(250)
    assert 8 < many.gates / few.gates <= 15
    assert many.two_qubit_gates / few.two_qubit_gates <= 15
