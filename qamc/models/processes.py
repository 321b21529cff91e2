"""One asset that follows dS = drift(t, S) dt + diffusion(t, S) dW, risk-neutrally."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, TypeGuard

import numpy as np

from qamc import checks
from qamc.errors import InputError
from qamc.fixed_point.formulas import tabled
from qamc.fixed_point.tracing import Number
from qamc.lineage import ADDED, is_built_in, is_current, own_names
from qamc.models import curves, dividends
from qamc.models.base import (
    LIKELY_RATE,
    LIKELY_RATES,
    LIKELY_VOLATILITY,
    ModelTraits,
    SpotModel,
)
from qamc.models.curves import growth
from qamc.models.laws import Absorbed, Lognormal, Marginal, NormalLaw, TailFunctions

_LARGEST_DEVIATION = 20
"""Beyond this σ√T, the prices that carry the mean overflow double precision."""
_MOVES = frozenset({"coefficients", "exact_step", "step", "today", "mixing", "price"})
"""What decides a model's prices."""


@dataclass(frozen=True)
class Process(SpotModel):
    """The base of the one-asset models, and of your own. Rates are yearly fractions.

    A subclass is a frozen dataclass whose fields are its parameters. With one factor it gives
    `coefficients`, and is stepped by Euler's or Platen's scheme. With more state than a price, it
    gives `today`, `mixing` and `step` instead. One whose step has no error sets `is_solved`.
    One that changes abruptly with time may list those times as `change_times`.

    A subclass may set `_traits_` to a `qamc.models.base.ModelTraits`, to say for instance that its
    state is several assets' prices. For a Greek, qamc nudges the field `spot`, `rate` or
    `volatility`; `_inputs_(name)` and `_nudged_(name, by)` change how. `_warnings_()` returns texts
    for what looks like a slip in its fields.
    """

    spot: float
    """Today's price."""
    rate: float
    """The yearly interest rate, compounded continuously."""

    is_solved: ClassVar[bool] = False
    """Whether a step of any length is exact: `exact_step`, or a subclass's own `step`."""
    schemes: ClassVar[tuple[str, ...]] = ("euler", "platen")
    """The inexact ones, the most accurate last."""

    def __init_subclass__(cls) -> None:
        """A subclass with an equation of its own does not inherit the old one's solution."""
        is_same = is_current(cls, {"is_solved", "exact_step"}, {"coefficients"})
        if not is_same or not is_current(cls, {"is_solved"}, {"step"}):
            cls.is_solved = False
        stepper = next(kind for kind in cls.__mro__ if "step" in vars(kind))
        is_ready_made = stepper is not Process and is_built_in(stepper)
        if is_ready_made and not is_current(cls, {"step"}, {"coefficients"}):
            raise InputError(
                f"{cls.__name__} defines `coefficients`, which the step that it inherits does not "
                "read: define `step` too, or subclass Process"
            )
        # A step of its own is neither Euler's nor Platen's, and must not pass for the latter.
        is_own = "step" in vars(cls) and cls.schemes is Process.schemes and not _has_equation(cls)
        if is_own or not (cls.is_solved or cls.schemes):
            cls.schemes = ("euler",)

    def __post_init__(self) -> None:
        checks.finite(spot=self.spot, rate=self.rate)

    def coefficients(self, time: float, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the drift and the diffusion at a `time`, for an array of `prices`.

        They are the factors in dS = drift dt + diffusion dW.
        """
        raise InputError(
            f"{type(self).__name__} must define coefficients(self, time, prices), or else `step`"
        )

    def law(self, maturity: float) -> Marginal:
        raise NotImplementedError

    @property
    def has_law(self) -> bool:
        """Whether the price on a date has a known distribution, and so needs no paths."""
        kind = type(self)
        if dividends.cash_of(self) and "law" in own_names(kind):
            return False
        return self.is_solved and kind.law is not Process.law and is_current(kind, {"law"}, _MOVES)

    def discount(self, time: float) -> float:
        """Return today's value of 1 that is paid at `time`. By default, exp(-rate · time)."""
        return curves.discount(self.rate, time)

    def tails(self, maturity: float) -> TailFunctions | None:
        """The final price's distribution, if there is a formula for its tails."""
        return self.law(maturity) if self.has_law else None

    def exact_step(self, time: float, prices: Number, dt: float, z: Number) -> Number:
        raise NotImplementedError

    def euler_step(self, time: float, prices: Number, dt: float, z: Number) -> Number:
        drift, diffusion = tabled(lambda s: tuple(self.coefficients(time, s)), prices)
        # The change is summed first, so that a circuit adds it to the price and rounds only once.
        return prices + (drift * dt + diffusion * math.sqrt(dt) * z)

    def platen_step(self, time: float, prices: Number, dt: float, z: Number) -> Number:
        """A step of weak order 2 that needs no derivatives, after Kloeden and Platen (1992), 15.1.

        The coefficients are tried one deviation up and down. That makes the change a quadratic in
        z whose terms depend on the price alone, as tables need.
        """
        root = math.sqrt(dt)

        def terms(s: np.ndarray) -> tuple[np.ndarray, ...]:
            a, b = self.coefficients(time, s)
            a_up, b_up = self.coefficients(time + dt, s + a * dt + b * root)
            a_down, b_down = self.coefficients(time + dt, s + a * dt - b * root)
            return (
                (2 * a + a_up + a_down) * dt / 4,
                (2 * b + b_up + b_down) * root / 4 + (a_up - a_down) * dt / 4,
                (b_up - b_down) * root / 4,
            )

        mean, slope, curve = tabled(terms, prices)
        return prices + (slope * z + curve * (z * z - 1) + mean)

    @property
    def today(self) -> tuple[float, ...]:
        """The state from which paths start, as a tuple. By default, the spot alone."""
        return (self.spot,)

    def mixing(self, sparse: bool) -> np.ndarray:
        """Return a matrix M with a row for each shock, such that M Mᵀ is their correlation.

        By default there is one shock. `sparse` asks for a matrix with many zeros, and may be
        ignored.
        """
        return np.ones((1, 1))

    def step(
        self, scheme: str, time: float, state: Sequence[Number], dt: float, shocks: Sequence[Number]
    ) -> list[Number]:
        """Take one time step. By default it is a step of `coefficients`.

        Args:
            scheme: The rule to step by. A model with one rule may ignore it.
            time: The years from today to the step's start.
            state: The state then.
            dt: The step's length in years.
            shocks: A standard normal for each row of `mixing`.

        Returns:
            The state at the step's end.
        """
        rule = {"exact": self.exact_step, "euler": self.euler_step, "platen": self.platen_step}
        return [rule[scheme](time, state[0], dt, shocks[0])]

    def price(self, state: Sequence[Number]) -> Number:
        """Return the price that a contract sees in a `state`. By default, its first part."""
        return state[0]


@dataclass(frozen=True)
class BlackScholes(Process):
    """dS = (rate - dividend) S dt + volatility S dW."""

    rate: curves.Curve  # type: ignore[assignment]
    """The yearly interest rate, compounded continuously. It may be a curve: a list of (time,
    value), each of which holds up to its time."""
    volatility: curves.Curve
    """The yearly volatility. It may be a curve."""
    dividend: curves.Curve = 0.0
    """The yearly dividend yield. It may be a curve."""
    cash_dividends: dividends.Dividends = field(default=(), kw_only=True, metadata=ADDED)
    """A list of (time, amount). Their present value comes off the spot."""

    is_solved = True
    _traits_ = ModelTraits(
        sign="positive",
        needs_volatility=True,
        fractions={**LIKELY_RATES, "volatility": LIKELY_VOLATILITY},
    )

    def __post_init__(self) -> None:
        checks.positive(spot=self.spot)
        curves.check(rate=self.rate, dividend=self.dividend)
        curves.check(checks.non_negative, volatility=self.volatility)
        dividends.check(self)

    def over(self, start: float, span: float) -> tuple[float, float]:
        """The constant (rate - dividend, volatility) that give the same return over a span."""
        carry = curves.mean(self.rate, start, span) - curves.mean(self.dividend, start, span)
        return carry, curves.mean(self.volatility, start, span, power=2)

    def coefficients(self, time: float, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        carry, volatility = self.over(time, 0)
        return carry * prices, volatility * prices

    def returns(self, periods: Sequence[float], start: float = 0.0) -> Iterator[Lognormal]:
        """The law of each period's last price over its first."""
        for span in periods:
            carry, volatility = self.over(start, span)
            if (deviation := volatility * math.sqrt(span)) >= _LARGEST_DEVIATION:
                raise InputError(
                    f"--volatility {volatility:g} is too large for this maturity: "
                    f"did you mean {volatility:g} percent? Write {volatility / 100:g}"
                )
            yield Lognormal(growth(carry, span), deviation)
            start += span

    def deviation_slope(self, maturity: float) -> float:
        """How fast σ√T grows as the volatility does, at all times alike."""
        return curves.mean(self.volatility, 0, maturity) * maturity / self.law(maturity).deviation

    def law(self, maturity: float) -> Lognormal:
        (whole,) = self.returns([maturity])
        return Lognormal(dividends.risky_spot(self, maturity) * whole.mean, whole.deviation)

    def exact_step(self, time: float, prices: Number, dt: float, z: Number) -> Number:
        return prices * next(self.returns([dt], time)).at(z)


@dataclass(frozen=True)
class CEV(Process):
    """dS = (rate - dividend) S dt + volatility S^elasticity dW, absorbed at zero."""

    volatility: float
    """The factor of S^elasticity in the diffusion."""
    elasticity: float
    """The power of S in the diffusion."""
    dividend: float = 0.0
    """The yearly dividend yield."""
    cash_dividends: dividends.Dividends = field(default=(), kw_only=True, metadata=ADDED)
    """A list of (time, amount). Their present value comes off the spot."""

    _traits_ = ModelTraits(sign="non-negative", needs_volatility=True, fractions=LIKELY_RATES)

    def __post_init__(self) -> None:
        checks.positive(spot=self.spot, elasticity=self.elasticity)
        checks.finite(rate=self.rate, dividend=self.dividend)
        checks.non_negative(volatility=self.volatility)
        dividends.check(self)

    def coefficients(self, time: float, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        prices = np.maximum(prices, 0)
        return (self.rate - self.dividend) * prices, self.volatility * prices**self.elasticity

    def euler_step(self, time: float, prices: Number, dt: float, z: Number) -> Number:
        moved = super().euler_step(time, prices, dt, z)
        # For a register, the floor would cost a table at each step, and `price` has it anyway.
        return np.maximum(moved, 0) if isinstance(moved, np.ndarray) else moved

    def tails(self, maturity: float) -> TailFunctions | None:
        power, carry = 1 - self.elasticity, self.rate - self.dividend
        if type(self) is not CEV or not 0.01 <= power < 1:
            return None
        # With the drift taken out, the price is a CEV process on a faster clock.
        forward = dividends.risky_spot(self, maturity) * growth(carry, maturity)
        clock = decayed(-2 * carry * power, maturity)
        deviation = self.volatility * math.sqrt(clock) / forward**power
        return Absorbed(forward, deviation, power) if power * deviation > 1e-3 else None

    def price(self, state: Sequence[Number]) -> Number:
        """A state at or below zero has no drift or diffusion, and so stays there."""
        return np.maximum(state[0], 0)

    def _warnings_(self) -> Iterable[str]:
        return _taken_for_a_fraction(self, LIKELY_VOLATILITY)


@dataclass(frozen=True)
class OrnsteinUhlenbeck(Process):
    """dS = reversion (long_run_mean - S) dt + volatility dW."""

    volatility: float
    """The yearly deviation, in units of the price."""
    reversion: float
    """The speed of the pull back to the mean, per year."""
    long_run_mean: float
    """The price that it is pulled to."""

    is_solved = True
    _traits_ = ModelTraits(
        may_be_rate=True,
        needs_volatility=True,
        has_greeks=False,
        fractions={"rate": LIKELY_RATE},
        levels=("long_run_mean",),
    )

    def __post_init__(self) -> None:
        checks.finite(spot=self.spot, rate=self.rate, long_run_mean=self.long_run_mean)
        checks.non_negative(volatility=self.volatility, reversion=self.reversion)

    def coefficients(self, time: float, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.reversion * (self.long_run_mean - prices), np.full_like(prices, self.volatility)

    def law(self, maturity: float) -> NormalLaw:
        variance = decayed(2 * self.reversion, maturity)
        gap = (self.spot - self.long_run_mean) * math.exp(-self.reversion * maturity)
        return NormalLaw(self.long_run_mean + gap, self.volatility * math.sqrt(variance))

    def exact_step(self, time: float, prices: Number, dt: float, z: Number) -> Number:
        return (prices - self.spot) * math.exp(-self.reversion * dt) + self.law(dt).at(z)

    def _warnings_(self) -> Iterable[str]:
        return _taken_for_a_fraction(self, math.inf)


@dataclass(frozen=True)
class Diffusion(Process):
    """Your own drift(t, S) and diffusion(t, S), which take an array of prices."""

    drift: Callable[[float, np.ndarray], np.ndarray]
    """The factor of dt."""
    diffusion: Callable[[float, np.ndarray], np.ndarray]
    """The factor of dW."""
    change_times: Sequence[float] = field(default=(), kw_only=True, metadata=ADDED)
    """The times at which either changes abruptly."""

    _traits_ = ModelTraits(has_greeks=False)

    def coefficients(self, time: float, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.drift(time, prices), self.diffusion(time, prices)


def _taken_for_a_fraction(model: CEV | OrnsteinUhlenbeck, most: float) -> Iterator[str]:
    """A warning for a volatility that is no fraction of the price, and seems meant as one."""
    if model.spot and model.volatility:
        scale = abs(model.spot) ** (1 - getattr(model, "elasticity", 0))
        relative = model.volatility / scale
        if relative > most or (relative < 0.05 <= model.volatility <= 1.5 and scale > 3):
            yield (
                f"under this model --volatility {model.volatility:g} is {100 * relative:.3g}% a "
                f"year at --spot {model.spot:g}: for {model.volatility:.0%}, give "
                f"{model.volatility * scale:.4g}"
            )


def _has_equation(kind: type[Process]) -> bool:
    return kind.coefficients is not Process.coefficients


def is_lognormal(model: object) -> TypeGuard[BlackScholes]:
    """Whether Black and Scholes' formulas hold, which for a subclass they may not."""
    if not isinstance(model, BlackScholes) or not model.has_law:
        return False
    return type(model).law is BlackScholes.law and type(model).discount is Process.discount


def decayed(speed: float, time: float) -> float:
    """∫ exp(-speed · t) dt up to this time."""
    return -math.expm1(-speed * time) / speed if speed else time
