import sys

import numpy as np
import pytest

import qamc
from qamc.contracts import BarrierCall, apply
from qamc.fault_tolerance.break_even import compiled
from qamc.fault_tolerance.kernel import payoffs
from qamc.fault_tolerance.tape import tape_of
from qamc.finance.stepping import TimeStepper
from qamc.models import BlackScholes
from tests.support.seeded import BARRIER, BARRIER_PRICE
from tests.support.tolerant import report
from tests.support.traced import CASES, STEPPED, normals, stepper_of

OWN = stepper_of(
    lambda n, price, previous: n + (price > previous),
    lambda n, last: (
        np.take([3.0, 1, 4, 1, 5], n) * apply(np.arctan, last / 100) + np.where(n == 2, last, 0)
    ),
)


@pytest.mark.parametrize(
    "stepper", [*(TimeStepper.of(*pair) for pair in [*STEPPED, *list(CASES.values())[2:]]), OWN]
)
def test_the_kernel_pays_what_the_formula_does_path_by_path(stepper):
    noise = normals(stepper, 1024)
    found, wanted = (
        payoffs(tape_of(stepper.graph, stepper.draws, 2**16), 1024, normals=noise),
        stepper.payoffs(noise),
    )
    assert np.quantile(np.abs(found - wanted), 0.98) < 2e-2 * wanted.std()
    assert abs((found - wanted).mean()) < 2e-2 * wanted.std()


def test_its_own_normals_give_the_price():
    stepper = TimeStepper.of(BlackScholes(1, 0.03, 0.2), BarrierCall(12, 1, 1.26))
    found = stepper.discount_factor * compiled(stepper.graph, stepper.draws, 1e-5)(2**22)
    assert found.mean() == pytest.approx(BARRIER_PRICE, abs=3 * found.std() / 2**11)


def test_cores_and_a_given_speed_set_the_rivals_time_and_the_tie():
    found = report(qubits=3, cores=8, paths_per_second=1e6)
    rival = found.monte_carlo
    assert (rival.speed, rival.seconds) == ("given", pytest.approx(rival.paths / 8e6))
    times = 1e-3 / rival.tie_epsilon
    assert rival.seconds * times**2 == pytest.approx(found.seconds * times)


def test_without_numba_the_rival_is_said_to_be_slow(monkeypatch):
    options = BARRIER | {"dates": 2, "qubits": 2, "epsilon": 0.05, "fault_tolerant": True}
    assert qamc.resources(**options).fault_tolerant.monte_carlo.speed == "compiled"
    monkeypatch.setitem(sys.modules, "qamc.fault_tolerance.kernel", None)
    result = qamc.resources(**options)
    assert result.fault_tolerant.monte_carlo.speed == "NumPy"
    assert "pip install numba" in result.warnings[-1]
