import math
from dataclasses import dataclass

import numpy as np
import pytest

import qamc
from qamc.estimators.consistency import checked
from qamc.estimators.protocol import Goal
from qamc.pipeline.coin import FadingCoin, IdealCoin
from qamc_backends import get_backend
from qamc_backends.program import Program
from tests.estimators.test_robust import faults_of
from tests.shared.coins import ESTIMATORS, READOUTS, readouts
from tests.support import covers
from tests.support.estimates import SIGNED

# These run one circuit, or take a shot or so of each, so that no two counts can be at odds.
UNOPPOSED = ("monte-carlo", "qpe", "qpe --window kaiser", "variance-scaled", "bayesian")


@dataclass
class TwoFaced(IdealCoin):
    """Its deep circuits are of another value than its shallow ones."""

    def chance(self, k, shift):
        return math.sin((2 * k + 1) * self.readout.angle(self.value + 0.3 * (k > 3), shift)) ** 2


def runs(name, coin, count):
    readout, rng = READOUTS[readouts(name)[0]], np.random.default_rng(0)
    # A round that fills its quadrant agrees with any count. Under a cap the last does not fill it.
    goal = Goal(2e-3, 0.05, readout, 6 if ESTIMATORS[name].abilities.honours_cap else None)
    for value in readout.limits[0] + np.linspace(0.1, 0.6, count):
        yield value, checked(ESTIMATORS[name], coin(value, readout, rng), goal, rng)


@pytest.mark.parametrize("name", [name for name in ESTIMATORS if name not in UNOPPOSED])
def test_rounds_that_disagree_are_noticed_and_leave_an_interval_that_holds(name):
    found = [(value, e) for value, e in runs(name, TwoFaced, 12) if e.is_contradicted]
    assert found and all(e.low <= value <= e.high and not e.is_proved for value, e in found)


@pytest.mark.parametrize("name", [name for name in ESTIMATORS if name != "qcoin"])
def test_sound_runs_are_left_alone(name):
    assert not any(found.is_contradicted for _, found in runs(name, IdealCoin, 25))


@pytest.mark.parametrize("name", ["mrqae", "rqae", "mrqae --variant staged"])
def test_far_more_faults_than_were_allowed_for_never_end_in_a_point(name):
    goal, rng = Goal(1e-3, 0.05, SIGNED, 6, faults=faults_of(1e-3)), np.random.default_rng(0)
    found = [
        checked(
            ESTIMATORS[name], FadingCoin(x, SIGNED, rng, hazards=(0.05, 0.1), floor=0), goal, rng
        )
        for x in np.linspace(-0.45, 0.45, 30)
    ]
    assert min(e.high - e.low for e in found) > 1e-3
    assert any(e.is_contradicted for e in found)


def test_a_backend_that_fails_at_depth_costs_the_guarantee_and_the_result_says_why():
    class Failing(type(get_backend("statevector"))):
        def probabilities(self, circuit):
            found = super().probabilities(circuit)
            is_deep = max(run.repetitions for run in Program.of(circuit).runs) > 5
            return np.eye(len(found))[0] if is_deep else found

    result = qamc.price(backend=Failing(), method="mlae-exponential", qubits=2, seed=1)
    assert result.guarantee == "none" and covers(result)
    assert "contradict each other" in result.warnings[0]


def test_under_a_known_noise_an_interval_stands_unless_it_has_left_an_earlier_one():
    options = {"qubits": 3, "epsilon": 2e-3, "seed": 1, "payoff": "forward"}
    faded = qamc.price(noise="depolarizing:1e-3", **options)
    jumped = qamc.price(noise="readout:0.2", method="faster", **options)
    assert not covers(faded) and "contradict" not in " ".join(faded.warnings)
    assert covers(jumped) and "contradict" in " ".join(jumped.warnings)
