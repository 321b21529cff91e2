"""Noisy runs: Aer's under its own model of our noise, and `noise-aware` on the direct encoding."""

import numpy as np

import qamc

DIRECT_EPSILON, DIRECT_RUNS = 1e-4, 20
# (probabilities, payoffs) by the mean: the outward shift takes the first and last nearest to ±1.
DIRECT_LAWS = {
    "0.001": ((0.001, 0.3, 0.399, 0.3), (1, 0, 0, 0)),
    "0.03": ((0.97, 0.03), (0, 1)),
    "0.48": ((0.52, 0.48), (0, 1)),
    "0.85": ((0.85, 0.15), (1, 0)),
    "0.9999": ((0.9999, 0.0001), (1, 0)),
}


def aer_probability(circuit, rate: float, *, damping: bool = False, **options):
    """A function that runs the exported circuit on Aer, under its own model of the same noise."""
    from qiskit import qasm2
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error

    one, two = depolarizing_error(rate / 10 * 4 / 3, 1), depolarizing_error(rate * 16 / 15, 2)
    if damping:
        one, each = amplitude_damping_error(rate / 10), amplitude_damping_error(rate)
        two = each.tensor(each)
    model = NoiseModel()
    model.add_all_qubit_quantum_error(two, ["cz"])
    model.add_all_qubit_quantum_error(one, ["u3"])
    loaded = qasm2.loads(circuit.to_text("qasm2"))
    measured = [loaded.find_bit(i.qubits[0]).index for i in loaded.data if i.name == "measure"]
    loaded.remove_final_measurements()
    loaded.save_probabilities(measured)
    simulator = AerSimulator(method="density_matrix", noise_model=model, **options)
    return lambda: simulator.run(loaded, shots=1).result().data()["probabilities"][0]


def direct_runs(noise: str, mean: str, runs: int, epsilon: float = DIRECT_EPSILON) -> np.ndarray:
    """(covered, half-width, kept its guarantee) for each run on the direct encoding."""
    problem = qamc.Problem.from_table(*DIRECT_LAWS[mean])
    options = {"method": "noise-aware", "encoding": "direct", "noise": noise, "epsilon": epsilon}
    results = [qamc.price(problem, seed=seed, **options) for seed in range(runs)]
    return np.array(
        [
            (
                r.interval[0] <= r.grid_price <= r.interval[1],
                r.errors.sampling,
                r.guarantee != "none",
            )
            for r in results
        ]
    )
