"""One definition gives the floating-point payoff, the integer one, and the circuit."""

from dataclasses import dataclass

import numpy as np
import pytest

import qamc
from qamc import contracts as c
from qamc.arithmetic.noise import lattice_normal, natural_spacing
from qamc.arithmetic.values import Untraceable, apply
from qamc.circuits.arithmetic import blocks
from qamc.contracts.paths import PathContract
from qamc.finance.walks import Walk
from qamc.models import CEV, Basket, BlackScholes, Diffusion, OrnsteinUhlenbeck
from qamc_compile import Loader
from tests.support import covers

MARKET = BlackScholes(100, 0.03, 0.2)
CASES = {
    "barrier": (MARKET, c.BarrierCall(252, 100, 120)),
    "asian": (MARKET, c.AsianCall(252, 100)),
    "geometric": (OrnsteinUhlenbeck(100, 0.03, 20, 2, 110), c.AsianPut(9, 105, "geometric")),
    "cliquet": (CEV(100, 0.03, 2, 0.5), c.Cliquet(5, -0.05, 0.08)),
    "basket": (Basket([90, 100, 110], 0.03, [0.1, 0.2, 0.3], [0.5, -0.2, 0.1]), c.Put(100)),
    "own": (Diffusion(100, 0, lambda t, s: np.sin(s), lambda t, s: 10 + t + s / 9), c.Straddle(99)),
}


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


@pytest.mark.parametrize("name", CASES)
def test_the_integer_payoff_follows_the_floating_point_one_path_by_path(name):
    walk = Walk.of(*CASES[name], sparse=True)
    program, payoffs = walk.program(10)
    rng, draws, normals = np.random.default_rng(0), [], {}
    for draw in program.draws:
        p = np.array(draw.probabilities)
        draws.append(rng.choice(len(p), 500, p=p))
        k = np.arange(len(p)) - (len(p) - 1) / 2
        normals[draw.normal] = k[draws[-1]] / np.sqrt(p @ k**2)
    exact = walk.payoffs([normals[number] for number in range(walk.draws)])
    assert np.quantile(np.abs(payoffs[program.run(draws)] - exact), 0.97) < 0.03 * exact.std()


@pytest.mark.parametrize("qubits", [1, 2, 3, 6, 12])
def test_noise_has_mean_0_and_variance_1(qubits):
    for stretch in (1,) if qubits < 3 else (0.85, 1, 1.7):
        spacing = stretch * natural_spacing(qubits)
        p, z = (
            lattice_normal(qubits, spacing),
            (np.arange(2**qubits) - (2**qubits - 1) / 2) * spacing,
        )
        assert [np.dot(p, z**n) for n in range(4)] == pytest.approx([1, 0, 1, 0], abs=1e-12)


@pytest.mark.parametrize("payoff", ["barrier-call", "asian-call", "cliquet"])
def test_ten_times_the_dates_take_at_most_15_times_the_gates(payoff):
    terms = {"payoff": payoff, "qubits": 4, "form": "arithmetic", "k": 1}
    terms |= {"barrier": 1.8} if payoff == "barrier-call" else {}
    few, many = (qamc.resources(dates=n, **terms).rows[0] for n in (25, 250))
    assert 8 < many.gates / few.gates <= 15
    assert many.two_qubit_gates / few.two_qubit_gates <= 15


@dataclass(frozen=True)
class Formula(PathContract):
    step: object
    paid: object = lambda state, last: state

    def observe(self, state, fixing):
        return self.step(state, fixing.price, fixing.previous)

    def pay(self, state, last):
        return self.paid(state, last.price)


@pytest.mark.parametrize(
    "contract",
    [
        Formula(6, lambda most, s, _: np.maximum(most, s)),
        Formula(6, lambda total, s, before: total + np.where(s > before, s - 90, 3)),
        Formula(6, lambda days, s, _: days + ((s > 95) & (s < 110)), lambda days, s: days * s / 6),
        Formula(6, lambda total, s, before: total + 300 * np.log(s / before) ** 2),
        Formula(6, lambda total, s, _: total + apply(np.sqrt, s), lambda total, s: s / total * 9),
    ],
)
def test_each_operation_converges_to_monte_carlo(contract):
    sampled = qamc.monte_carlo(MARKET, contract, samples=400_000, confidence=0.9999, seed=1)
    problem = qamc.build_problem(MARKET, contract, qubits=7, form="arithmetic", epsilon=0.2)
    assert problem.grid_price == pytest.approx(
        sampled.price, abs=np.ptp(sampled.interval) / 2 + 0.03
    )
    assert np.ptp(sampled.interval) < 0.02 * sampled.price


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda most, s, _: max(most, s), "numpy.maximum"),
        (lambda total, s, _: total + np.interp(s, [0, 1], [0, 1]), "use `apply`"),
        (lambda total, s, before: total + np.hypot(s, before), "two prices"),
    ],
)
def test_a_formula_with_no_circuit_says_what_to_write(step, words):
    with pytest.raises(Untraceable, match=words):
        qamc.build_problem(MARKET, Formula(20, step))


def test_a_contract_that_only_sees_whole_paths_keeps_its_table():
    class Highest(c.AsianCall):
        def payoff(self, paths, spot):
            return paths.max(axis=1)

    result = qamc.price(qamc.build_problem(MARKET, Highest(12, 100)), epsilon=0.01, seed=1)
    assert covers(result, qamc.monte_carlo(MARKET, Highest(12, 100), seed=1).price)
    assert result.inputs["form"] == "compact"
    assert "define `start`, `observe` and `pay`" in result.warnings[0]
