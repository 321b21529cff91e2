import sys

import numpy as np
import pytest

import qamc
from qamc_backends import get_backend
from tests.support import FORWARD
from tests.support.ibm import SMALL


@pytest.mark.parametrize(
    "noise", [None, "depolarizing:1e-3,amplitude-damping:2e-3,readout:0.02:0.05"]
)
def test_aer_stands_beside_cirq_and_qsim(noise):
    names = ["density-matrix", "aer"] + ["qsim"] * (noise is None)
    result = qamc.compare(backend=names, noise=noise, max_k=4, **FORWARD | SMALL)
    assert [row.backend for row in result.rows] == names
    assert result.rows[1].exact and result.rows[1].largest_gap < 1e-10
    assert result.rows[1].price == result.rows[0].price


def test_aer_gives_every_outcome_in_order():
    circuit = qamc.circuit(qubits=1, method="qpe", epsilon=0.05).compiled
    ours, theirs = (get_backend(name).probabilities(circuit) for name in ("statevector", "aer"))
    np.testing.assert_allclose(theirs, ours, atol=1e-10)


def test_a_study_sweeps_over_aer():
    frame = qamc.studies.run({"base": SMALL, "sweep": {"backend": ["aer", "qsim"]}})
    assert frame["covered"].tolist() == [1, 1]


def test_a_missing_extra_names_itself(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_aer", None)
    with pytest.raises(qamc.InputError, match="'qiskit' extra"):
        qamc.price(backend="aer")
