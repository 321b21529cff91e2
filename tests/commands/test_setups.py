import pytest

import qamc
from tests.support.probes import ITERATIVE, KAISER, SCALED


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "kaiser"}, "it is for qpe"),
        ({**ITERATIVE, "window": "kaiser"}, "one counting qubit"),
        ({"method": "qpe", "variant": "srqae"}, "whose variant is iterative"),
        ({"method": "rqae", "batch": 5}, "without --variant srqae"),
        ({**SCALED, "encoding": "direct"}, "a signed step of its own"),
        ({**ITERATIVE, "noise": "depolarizing:1e-4", "epsilon": 0.1}, "cannot do with --noise"),
        ({**ITERATIVE, "fault_tolerant": True}, "cannot be --fault-tolerant"),
        ({**KAISER, "max_k": 100}, "past the cap from --max-k"),
        ({**KAISER, "backend": "density-matrix"}, "qubits count the phase"),
    ],
)
def test_what_cannot_be_is_refused(options, message):
    with pytest.raises(qamc.InputError, match=message):
        qamc.price(**options)
