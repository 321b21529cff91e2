import cirq
import numpy as np

import qamc
from tests.support import covers, unrolled
from tests.support.twirls import Hardware


def test_a_samplers_shots_are_spread_over_twirls():
    options = {"qubits": 1, "epsilon": 0.05, "method": "monte-carlo", "twirl": True, "seed": 1}
    result = qamc.price(backend=(backend := Hardware()), **options)
    (done,) = result.rounds
    assert covers(result)
    assert done.circuits == len(backend.seen) == np.ceil(2 * done.shots**0.5)
    assert np.ptp([shots for _, shots in backend.seen]) <= 1
    assert {circuit[-1].operations[0].gate.invert_mask for circuit, _ in backend.seen} == {
        (False,),
        (True,),
    }
    assert {len(unrolled(circuit)[0]) for circuit, _ in backend.seen} == {done.gates}
    assert qamc.price(backend=Hardware(), twirls=9, **options).rounds[0].circuits == 9
    assert covers(qamc.price(backend=cirq.Simulator(seed=1), **options))
