import numpy as np
import pytest

import qamc
from qamc.contracts import AsianCall
from qamc.finance.stepping import TimeStepper
from qamc.finance.thinning import with_steps
from tests.support.traced import MARKET, normals


def test_a_thinned_stepper_follows_the_same_brownian_paths():
    stepper = TimeStepper.of(MARKET, AsianCall(64, 100))
    thin, noise = with_steps(stepper, 8), normals(stepper, 20_000)
    fewer = thin.normals_from(noise)
    assert np.cov(fewer) == pytest.approx(np.eye(8), abs=0.03)
    gap = thin.payoffs(fewer) - stepper.payoffs(noise)
    assert gap.std() < 0.1 * stepper.payoffs(noise).std() and abs(gap.mean()) < 0.04


def test_an_average_takes_fewer_steps_than_dates_and_pays_for_it():
    asian = {"payoff": "asian-call", "spot": 100, "strike": 100, "rate": 0.03, "volatility": 0.2}
    result = qamc.price(dates=252, draws="seeded", epsilon=0.25, seed=1, **asian)
    assert result.inputs["steps"] <= 32 and result.errors.time_step
    assert result.interval[0] <= 5.3001 <= result.interval[1] and not result.warnings
