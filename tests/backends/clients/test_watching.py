import pytest
from qiskit.primitives import BackendSamplerV2
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

import qamc
from tests.support import covers

SMALL = {"qubits": 2, "epsilon": 0.05, "seed": 1}


class Stingy(AerSimulator):
    changes: dict

    def run(self, circuits, **options):
        return super().run(circuits, **options | self.changes)


@pytest.mark.parametrize("wrap", [lambda b: BackendSamplerV2(backend=b), SamplerV2.from_backend])
@pytest.mark.parametrize("changes", [{"memory": False}, {"shots": 1}, {"shots": 7}])
def test_qiskits_samplers_may_not_make_up_shots(wrap, changes):
    backend = Stingy()
    backend.changes = changes
    with pytest.raises(qamc.SamplerError):
        qamc.price(backend=wrap(backend), **SMALL)
    assert "run" not in vars(backend)
    if "memory" in changes:
        assert covers(qamc.price(backend=backend, **SMALL))
