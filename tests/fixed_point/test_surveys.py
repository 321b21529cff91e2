"""Narrow peaks and windows are found and priced, and ordinary payoffs are left as they are."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import norm

import qamc
from qamc.contracts import Call, PathContract, apply
from qamc.finance.request import Request
from qamc.models import BlackScholes, Diffusion

MARKET = BlackScholes(100, 0.03, 0.2)


@dataclass(frozen=True)
class Coupons(PathContract):
    coupon: Callable

    def observe(self, paid, fixing):
        return paid + self.coupon(fixing.price)


def window(s):
    return 1000.0 * (abs(s - 103) < 0.004)


def peak(s):
    return 1000 * np.exp(-(((s - 103) / 0.004) ** 2))


def tent(s):
    return np.interp(s, [102.996, 103, 103.004], [0, 1000, 0])


def looped(s):
    """It takes its numbers one by one, which no tracer can follow."""
    return window(np.fromiter(s, float))


def worth(coupon):
    s = np.linspace(102.9, 103.1, 200_001)
    times = np.arange(1, 5)[:, None] / 4
    density = norm.pdf(np.log(s / 100), 0.01 * times, 0.2 * times**0.5).sum(axis=0) / s
    return np.exp(-0.03) * np.trapezoid(coupon(s) * density, s)


def priced(contract, model=MARKET):
    return qamc.price(qamc.build_problem(model, contract, epsilon=0.05), epsilon=0.05, seed=1)


def graph_of(contract, model=MARKET, **sizes):
    return Request(model, contract, **sizes).stepper().analysis.graph


@pytest.mark.parametrize(
    ("coupon", "is_applied"),
    [
        (window, True),
        (peak, True),
        (peak, False),
        (tent, True),
        (lambda s: 1000 / (1 + ((s - 103) / 0.004) ** 4), False),
        (lambda s: 1000 * np.maximum(1 - abs(s - 103) / 0.004, 0), False),
        (lambda s: np.maximum(peak(s), peak(s - 0.05)), False),
        (lambda s: 1000.0 * (peak(s) > 500), False),
    ],
)
def test_a_narrow_feature_is_priced_within_epsilon(coupon, is_applied):
    result = priced(Coupons(4, (lambda s: apply(coupon, s)) if is_applied else coupon))
    low, high = result.interval
    assert low <= worth(coupon) <= high <= low + 0.1
    assert not result.warnings


def test_a_function_that_cannot_be_traced_says_how_fine_its_mesh_is():
    result = priced(Coupons(4, lambda s: apply(looped, s)))
    assert result.interval[0] <= 0.82118 <= result.interval[1]
    (warning,) = result.warnings
    assert "test_surveys.py" in warning
    assert "rests on a mesh of its argument, with points up to 0.0" in warning


class Approach(PathContract):
    """Its state is the least squared distance from 103."""

    def start(self, today):
        return 1e9

    def observe(self, least, fixing):
        return np.minimum(least, (fixing.price - 103) ** 2)


def test_a_running_minimum_shows_its_narrow_dip():
    class Nearest(Approach):
        def pay(self, least, last):
            return 1000 * (least < 0.004**2)

    low, high = priced(Nearest(4)).interval
    assert low <= worth(window) <= high <= low + 0.1


def test_a_low_peak_is_found_on_a_kink():
    contract = Coupons(2, lambda s: np.maximum(s - 103, 0) + peak(s) / 2000)
    assert len(graph_of(contract).narrow) == 2


@pytest.mark.parametrize(
    "coupon",
    [
        lambda s: np.clip(s - 100, 0, 10),
        lambda s: apply(lambda x: (x < 120) * np.maximum(x - 100, 0), s),
        lambda s: np.exp(-(((s - 103) / 5) ** 2)),
        lambda s: np.floor(s / 25) + np.log(s) + 100 / s + np.sin(s / 25),
    ],
)
def test_kinks_jumps_and_humps_are_not_narrow(coupon):
    graph = graph_of(Coupons(4, coupon))
    assert not graph.narrow
    assert not graph.meshes


@pytest.mark.parametrize("scheme", ["euler", "platen"])
def test_a_models_coefficients_are_surveyed(scheme):
    def narrow(volatility):
        model = Diffusion(100, 0.03, lambda t, s: 0.03 * s, lambda t, s: volatility(s) * s)
        return graph_of(Call(100), model, steps=32, scheme=scheme).narrow

    assert narrow(lambda s: 0.2 + window(s) / 200)
    assert not narrow(lambda s: 0.2 + 0.05 * np.tanh((100 - s) / 20))


@pytest.mark.parametrize(
    ("shape", "area"),
    [(lambda x: np.exp(-abs(x)), 2), (lambda x: np.maximum(1 - abs(x), 0), 1)],
)
def test_a_peak_on_the_distance_of_an_average_is_priced(shape, area):
    class OnAverage(PathContract):
        def observe(self, total, fixing):
            return total + fixing.price / 4

        def pay(self, total, last):
            return 4000 * shape((total - 103) / 0.004)

    steps = 0.0025 + 0.1 * np.random.default_rng(0).standard_normal((4, 10**6))
    density = np.mean(abs(100 * np.exp(steps.cumsum(axis=0)).mean(axis=0) - 103) < 0.5)
    result = qamc.price(qamc.build_problem(MARKET, OnAverage(4), epsilon=0.4), epsilon=0.4, seed=1)
    assert result.interval[0] <= np.exp(-0.03) * density * 16 * area <= result.interval[1]
    assert not result.warnings


def test_a_steep_function_of_a_running_minimum_keeps_its_range():
    class Nearest(Approach):
        def pay(self, least, last):
            return 1000 * np.exp(-least / 0.004**2)

    ranges = Request(MARKET, Nearest(4)).stepper().analysis.ranges
    assert ranges.result.high[0] == pytest.approx(1000)
