"""Samplers that record what they are sent."""

import cirq


def looped(qubits, repetitions, seed):
    """A circuit that is no Grover iteration, measured on some qubits and out of order."""
    q = cirq.LineQubit.range(qubits)
    start, step, end = (
        cirq.testing.random_circuit(q, 12, 0.9, random_state=seed + i) for i in range(3)
    )
    turns = [cirq.rx(0.3 + i)(qubit) for i, qubit in enumerate(q)]
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(step, turns), repetitions=repetitions)
    return cirq.Circuit(start, loop, end, cirq.measure(q[-1], q[0], key="m", invert_mask=(True,)))


class Recording(cirq.Sampler):
    def __init__(self, fail_at=None, short_at=None):
        self.inner, self.circuits = cirq.Simulator(seed=1), []
        self.fail_at, self.short_at = fail_at, short_at

    def run_sweep(self, program, params, repetitions=1):
        self.circuits.append(program)
        if len(self.circuits) == self.fail_at:
            raise ConnectionError("the queue is closed")
        return self.inner.run_sweep(
            program, params, repetitions - (len(self.circuits) == self.short_at)
        )


SMALL = {"qubits": 1, "epsilon": 0.01, "seed": 1}


class Queue(cirq.Sampler):
    """Takes batches, and notes each job's moments and shots."""

    def __init__(self):
        self.jobs, self.simulator = [], cirq.Simulator(seed=0, dtype=complex)

    def run_sweep(self, program, params, repetitions=1):
        return self.run_batch([program], None, [repetitions])[0]

    def run_batch(self, programs, params_list=None, repetitions=1):
        self.jobs.append(list(zip(map(len, programs), repetitions, strict=True)))
        return self.simulator.run_batch(programs, repetitions=repetitions)
