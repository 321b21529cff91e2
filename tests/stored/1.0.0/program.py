"""A program that was written against qamc 1.0.0, and ran on it. It may not be edited."""

import cirq
import numpy as np
import sympy

import qamc
import qamc_backends as backends
import qamc_compile as compiling
from qamc import contracts, models


def check(result, price):
    low, high = result.interval
    assert abs(result.grid_price - price) < 1e-6, (result.grid_price, price)
    assert low <= price <= high, result.interval


# The paper's forward, by options and as a problem.
rounds = []
paper = {"payoff": "forward", "strike": 1.5, "grid": (0.01, 5)}
result = qamc.price(**paper, epsilon=1e-3, seed=1, on_round=rounds.append)
check(result, -0.486137)
assert rounds == list(result.rounds) and result.max_k <= result.k_bound
assert result.to_dict()["errors"]["sampling"] == result.errors.sampling <= 1e-3
market = models.BlackScholes(1, 0.01, 0.5, 0.0)
forward = qamc.build_problem(market, contracts.Forward(1.5), qubits=5, grid=(0.01, 5))
assert forward.discount_factor * forward.probabilities @ forward.payoffs < -0.486
for method in ("rqae", "bayesian", "miqae", "iqae", "qpe", "mlae-exponential"):
    check(qamc.price(forward, method=method, epsilon=0.02, confidence=0.999, seed=1), -0.486137)

# Tables, loaders, models and contracts, with their arguments by position.
table = qamc.Problem.from_table([0.2, 0.5, 0.3], [-4, 1, 2], 0.5)
a, b = cirq.LineQubit.range(2)
loaded = qamc.problem_from_circuit(cirq.Circuit(cirq.H(a), cirq.CNOT(a, b)), [-1, 0, 0, 2], 1.0)
check(qamc.price(loaded, seed=1), 0.5)
own = models.Diffusion(1, 0.01, lambda t, s: 0.01 * s, lambda t, s: 0.5 * s)
for model, contract, sizes in [
    (market, contracts.Collar([0.9, 1.15], maturity=0.5), {}),
    (market, contracts.Expression("max(S-1,0) - 2*max(0.8-S,0)"), {}),
    (market, contracts.Call(1), {"greek": "delta"}),
    (market, contracts.AsianCall(2, 1, "geometric"), {"qubits": 2}),
    (market, contracts.BarrierPut(2, 1, 0.6, "down-and-in"), {"qubits": 2}),
    (market, contracts.Cliquet(2, -0.1, 0.1), {}),
    (models.Basket([1, 1.1], 0.01, [0.3, 0.5], 0.4, [1, -1], 0.0), contracts.Call(0), {}),
    (models.CEV(1, 0.01, 0.5, 0.5), contracts.Put(1), {"form": "registers", "steps": 2}),
    (models.OrnsteinUhlenbeck(1, 0.01, 0.5, 1, 1), contracts.Straddle(1), {}),
    (models.Distribution([0.5, 1, 2], [0.3, 0.5, 0.2], 0.01), contracts.DigitalCall(1.5), {}),
    (own, contracts.Call(1), {"steps": 2, "scheme": "euler", "qubits": 2}),
]:
    problem = qamc.build_problem(model, contract, **sizes)
    result = qamc.price(problem, epsilon=0.02, seed=1)
    assert abs(result.price - problem.grid_price) < 0.03
classical = qamc.monte_carlo(market, contracts.Call(1), samples=10_000, seed=1)
assert abs(classical.price - 0.201444) < 4 * classical.standard_error


# Backends of the user's own.
class Shots(backends.Backend):
    name, accepts_noise, max_qubits = "shots", False, 10

    def __init__(self):
        self.calls = 0

    def sample(self, circuit, shots, rng):
        self.calls += 1
        simulator = cirq.Simulator(dtype=np.complex128, seed=int(rng.integers(2**32)))
        return dict(simulator.run(circuit, repetitions=shots).histogram(key="m"))


class Exact(backends.ExactBackend):
    def probabilities(self, circuit):
        return backends.get_backend("statevector").probabilities(circuit)


shots = Shots()
for backend in (shots, Exact(), cirq.Simulator(seed=1), "density-matrix"):
    result = qamc.price(table, epsilon=0.1, backend=backend, seed=1)
    check(result, 0.15)
    assert result.guarantee == "proved"
assert shots.calls > 2
hardware = backends.SamplerBackend(cirq.Simulator(seed=1), is_noisy=True)
assert qamc.price(table, epsilon=0.5, backend=hardware).guarantee == "none"
compared = qamc.compare(table, backend=["statevector", Exact()], epsilon=0.1, seed=1)
assert [row.largest_gap for row in compared.rows] == [0, 0]

# Noise.
noise = [backends.Depolarizing(1e-4, 1e-5), backends.Readout(0.01), backends.Thermal(50, 60)]
noisy = qamc.price(table, noise=noise, method="noise-aware", epsilon=0.1, seed=1)
assert noisy.fidelity < 1 and noisy.backend == "superoperator"
assert backends.parse_noise("dephasing:1e-3") == [backends.Dephasing(1e-3)]
assert "auto" in backends.describe_backends() and backends.describe_noise()

# Costs and circuits.
costs = qamc.resources(table, k=[0, 3], device=["all-to-all", "line"], ancillas=1)
assert len(costs.rows) == 4 and costs.totals[0].kind == "bound"
shown = qamc.circuit(table, k=2, shift="hadamard", shift_value=0.1)
assert shown.to_text("qasm2").startswith("OPENQASM") and 0 <= shown.probability <= 1
assert isinstance(shown.logical, cirq.Circuit) and isinstance(shown.compiled, cirq.Circuit)
step = cirq.FrozenCircuit(
    compiling.Multiplexor((0.1, 0.2), "M").on(a, b),
    compiling.PayoffRotation((0.3, 0.4), False, 1.0, 0.1).on(a, b),
    compiling.Reflection((0, 0)).on(a, b),
)
circuit = cirq.Circuit(
    compiling.Loader(tuple(compiling.low_rank(np.full(4, 0.5), 1)), "U", False).on(a, b),
    cirq.CircuitOperation(step, repetitions=sympy.Symbol("n")),
    cirq.measure(a, b, key="m"),
)
compiled = compiling.compile_circuit(circuit, compiling.get_target("line"), 0)
native = compiled.circuit({"n": 2})
assert compiled.counts({"n": 2}).gates == len(list(compiling.unroll(native).all_operations())) - 1
assert compiled.depth({"n": 2}) > 0 and "cz" in compiling.to_text(native, "qasm3")
assert "R0" in compiling.block_diagram(circuit)
assert cirq.has_kraus(backends.Noise(noise).attach(native)[1])

# Books, risk and studies.
trades = [qamc.Trade("a", market, contracts.Call(1), 2, "X")]
check(qamc.price_book(trades, epsilon=0.01, seed=1), 0.402888)
tail = qamc.risk(table, level=0.9, epsilon=0.05, seed=1)
assert tail.var_interval[0] <= tail.grid_var == 2 <= tail.var_interval[1]
spec = {"base": {"qubits": 2}, "sweep": {"epsilon": [0.05, 0.02]}}
frame = qamc.studies.run(spec, "results.csv", workers=1)
assert frame["price"].tolist() == qamc.studies.load("results.csv")["price"].tolist()
assert qamc.studies.report("results.csv", "report.html")[0].exists()

# Errors.
for kind, options in [
    (qamc.InputError, {"epsilon": -1}),
    (qamc.LimitError, {"qubits": 30}),
    (qamc.QamcError, {"payoff": "caal"}),
]:
    try:
        qamc.price(**options)
    except kind:
        continue
    raise AssertionError(options)
