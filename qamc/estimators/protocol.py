"""What an estimator is given, what it may ask, and what it returns.

This is the pipeline's side, which the built-in methods use, and which may change. A user's
estimator is written to `public`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from qamc.probes import Probe, Textbook

Guarantee = Literal["proved", "empirical", "none"]
Real = TypeVar("Real", float, np.ndarray)

REVISION = 2
"""Of the schedules: the circuits that each method asks for, given the same seed and counts.

Revision 1 is that of qamc 1.3.0. A journal resumes only by the revision that began it, so a method
whose schedule changes raises this, and keeps its old choices for a lower `Goal.revision`.
"""

MAX_CIRCUITS = 100_000


class Ask(NamedTuple):
    """The arguments of `Oracle.hits`."""

    shots: int
    k: int
    shift: float = 0.0


class Tally(NamedTuple):
    hits: int
    dispersion: float = 1.0
    """The hits' variance over a coin's. It is over 1 only if the shots come in unlike groups."""
    flagged: int = 0
    """The shots that are known to have had a fault."""
    flagged_hits: int = 0
    estimate: tuple[float, float] | None = None
    """The chance of a hit and its variance, if those stand in place of whole hits."""


class Faults(NamedTuple):
    """A shot is the ideal circuit's but with this `chance`, and then to within `drift`."""

    chance: float
    drift: float = 0.0

    @property
    def sound(self) -> float:
        return max(1 - self.chance, 1e-12)

    def bias(self, seen: float = 0.0) -> float:
        """The width that they leave in a probability, if this share of them is flagged."""
        return (self.chance * (1 - seen) + 2 * self.drift) / self.sound


@dataclass(frozen=True)
class Squared(Probe):
    """A probe of the Grover step for another payoff: each value's squared distance from a point."""

    about: float = 0.0

    @property
    def farthest(self) -> float:
        return max(self.about, 1 - self.about)

    def of(self, values: np.ndarray) -> np.ndarray:
        """Like the values, these are in [0, 1]."""
        return ((values - self.about) / self.farthest) ** 2


class ContradictionError(Exception):
    """Two rounds' intervals have no value in common. `consistency.checked` catches it."""


class Oracle(Protocol):
    """An estimator's only view of the problem. The oracle keeps the tally of what is asked."""

    def hits(self, shots: int, k: int, shift: float = 0.0) -> int:
        """Successes in so many shots after k Grover steps, each with probability sin²((2k+1)θ)."""

    def batch(self, asks: Sequence[Ask]) -> list[Tally]:
        """For circuits that do not depend on each other, which a machine can take as one job."""

    def phases(self, shots: int, bits: int) -> Mapping[int, int]:
        """Counts of y from phase estimation on the Grover operator: y / 2^bits is near ±θ/π."""

    def probe(self, shots: int, probe: Probe) -> Mapping[int, int]:
        """Counts of the counter's outcomes."""

    def narrowed(self, low: float, high: float) -> None:
        """Say where x now seems to lie: for plots, and to fall back on if rounds disagree."""


@dataclass(frozen=True)
class AngleMap:
    """How the value x to be estimated, and a shift, set the angle θ.

    The shift turns x into a level, which is sin θ, or sin²θ if `root` is set. A `signed` x is in
    [-1/2, 1/2], as is its shift b, and the level is x + b. Any other x is in [0, 1], and its
    shift, in [-1, 1], moves it that fraction of the way to 0 or to 1.
    """

    root: bool = False
    signed: bool = False

    @property
    def limits(self) -> tuple[float, float]:
        return (-0.5, 0.5) if self.signed else (0.0, 1.0)

    @property
    def largest_shift(self) -> float:
        return self.limits[1]

    def affine(self, shift: Real) -> tuple[float | Real, Real]:
        """(scale, offset) such that the level is scale · x + offset."""
        return (1.0, shift) if self.signed else (1 - abs(shift), (shift + abs(shift)) / 2)

    def angle(self, value: Real, shift: float | np.ndarray = 0.0) -> Real:
        """θ for this value and shift. After k steps, a hit has the chance sin²((2k + 1)θ)."""
        scale, offset = self.affine(np.asarray(shift))
        level = np.clip(scale * value + offset, 0 if self.root else -1, 1)
        return np.arcsin(np.sqrt(level) if self.root else level)

    def value(self, angle: Real, shift: float | np.ndarray = 0.0) -> Real:
        """The inverse of `angle`."""
        scale, offset = self.affine(np.asarray(shift))
        return (np.sin(angle) ** (2 if self.root else 1) - offset) / scale

    def shift_to(self, value: float, angle: float) -> float:
        """The shift that gives `value` this angle, or comes nearest."""
        return float(self.shifts_to(value, np.asarray(angle)))

    def shifts_to(self, value: float, angles: np.ndarray) -> np.ndarray:
        gaps = self.value(angles) - value
        if not self.signed:
            gaps = gaps / np.where(gaps > 0, max(1 - value, 1e-300), max(value, 1e-300))
        return np.minimum(np.maximum(gaps, -self.largest_shift), self.largest_shift)


@dataclass(frozen=True)
class Goal:
    """A half-width `epsilon` on the value, missed with probability at most `gamma`."""

    epsilon: float
    gamma: float
    readout: AngleMap
    max_k: int | None = None
    decay: float = 0.0
    """The loss of log fidelity per Grover step that is known beforehand, from a noise model."""
    faults: Callable[[int, float], Faults] | None = None
    """At each k and shift, if the interval must allow for them."""
    revision: int = REVISION

    def capped(self, k: int) -> int:
        return k if self.max_k is None else min(k, self.max_k)


@dataclass(frozen=True)
class Estimate:
    """An interval for the value, and the best guess within it."""

    low: float
    high: float
    value: float
    shortfall: str | None = None
    """Why the interval is wider than was asked, if it is."""
    decay: float | None = None
    """The loss of contrast per Grover step, if the estimator measured it."""
    is_proved: bool = False
    """Whether a theorem covers this run, though not every run of its method."""
    method: str | None = None
    """The method that finished the run, if it was handed over to another."""
    is_contradicted: bool = False
    """Whether its rounds disagree, which leaves it no guarantee."""
    noise_bias: float | None = None
    """How far the interval was widened for noise, by a method that models it."""

    @classmethod
    def between(cls, low: float, high: float) -> Estimate:
        return cls(float(low), float(high), float(low + high) / 2)


@dataclass(frozen=True)
class Bounds:
    """What no run exceeds. None where the method gives no bound."""

    k: int | None = None
    """The Grover steps in any circuit."""
    rounds: int | None = None
    """The rounds."""
    shots: int | None = None
    """The shots in all."""
    grover_calls: int | None = None
    """The sum of shots × k."""
    planned_circuits: int = 1
    """How many circuits it is sure to run, so that too long a schedule is refused early."""
    oracle_calls: int | None = None
    """The sum of shots × (2k + 1)."""


@dataclass(frozen=True)
class Profile:
    """A method's line in `qamc list`."""

    depth: str
    """How the deepest k grows."""
    cost: float
    """Mean loader calls × ε on the paper's call at ε = 1e-3, from benchmarks/estimators.py."""
    choose: str
    is_recommended: bool = False


@dataclass(frozen=True)
class Abilities:
    """What an estimator can do, given its options.

    It tells the pipeline which circuits to build for it, and which other options to refuse.
    """

    guarantee: Guarantee
    needs_signed: bool = False
    """Whether it works only on a signed amplitude with an additive shift."""
    reads_signed: bool = False
    """Whether it can work on one."""
    takes_sign: bool = True
    """Whether it is blind to sign, so that the user chooses how negative payoffs are treated."""
    default_encoding: str = "square-root"
    only_root: bool = False
    """Whether it refuses the direct encoding."""
    shifts: bool = False
    """Whether it asks for shifts other than 0, which the compiled circuit must leave open."""
    honours_cap: bool = True
    """Whether it can keep below its k^max by taking more shots."""
    models_noise: bool = False
    """Whether its guarantee survives stochastic noise. It is then told `Goal.decay`."""
    allows_faults: bool = False
    """Whether its proof can allow for `Goal.faults`. That takes a k^max of the noise's choosing."""
    probes: bool = False
    """Whether it asks for circuits of its own design, and so for no plain Grover powers."""
    sets_k: bool = False
    """Whether ε fixes its circuits, so that a report has no k for the user to choose."""


class Estimator(ABC):
    """A frozen dataclass whose fields are its options.

    `estimate` asks the oracle for shots until it has an interval that meets the goal.
    """

    profile: ClassVar[Profile]

    @property
    @abstractmethod
    def abilities(self) -> Abilities:
        """Where no option changes them, a plain class attribute will do."""

    @abstractmethod
    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate: ...

    def bounds(self, goal: Goal) -> Bounds:
        return Bounds()

    def form(self, goal: Goal) -> Textbook | None:
        """The one circuit that it asks for by `phases`, if it does."""
        return None

    def longest_probes(self, goal: Goal, k: int) -> list[Probe]:
        """Of each kind that it might ask for within k steps, one as deep as any."""
        return []


def odd_below(x: float) -> int:
    """The largest odd multiplier 2k + 1 that is at most x, and at least 1."""
    return max(2 * math.floor((x - 1) / 2) + 1, 1)
