import cirq
import numpy as np
import pytest

from qamc_backends import get_backend


def test_a_sampler_in_single_precision_has_qsims_resolution():
    limits = [
        get_backend(backend).resolution_at(10**4)
        for backend in (pytest.importorskip("qsimcirq").QSimSimulator(), cirq.Simulator(), "qsim")
    ]
    assert set(limits) == {get_backend("qsim", noisy=True).resolution_at(10**4)}
    assert get_backend(cirq.Simulator(dtype=np.complex128)).resolution_at(10**4) < min(limits)
