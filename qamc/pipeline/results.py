"""What an estimate returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from qamc.estimators.protocol import Guarantee
from qamc.finance.decisions import Known
from qamc.reports import Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qamc.files.figures import Panels


@dataclass(frozen=True)
class Round:
    """One circuit that was run. Its costs are those of one shot, compiled."""

    k: int
    """Its Grover steps."""
    shots: int
    """How often it ran."""
    hits: int
    """The shots that gave the good outcome."""
    depth: int
    """The gates on its longest path."""
    gates: int
    """All its native gates."""
    two_qubit_gates: int
    """Those of them that act on two qubits."""
    shift: float
    """What was added to the amplitude. In windowed phase estimation, how far the grid of outcomes
    was moved."""
    part: int
    """0, or 1 for the second estimate of `sign="split"`."""
    circuits: int = 1
    """How many its shots were spread over: twirls, or the parts that fit a backend's jobs."""
    dirty: int | None = None
    """The shots that left a work qubit set, and so had a fault. None if that was not looked at."""
    is_echo: bool = False
    """Whether it measured the noise: half of its steps undo the rest, and only a fault misses."""
    scale: float = 1.0
    """How many times its gates it was folded to, for error mitigation."""
    is_calibration: bool = False
    """Whether it only set known bits and measured them. A hit is still a row of zeros."""

    @property
    def oracle_calls(self) -> int:
        """G^k A uses A or its inverse 2k + 1 times. An echo ends with one more."""
        calls = 0 if self.is_calibration else self.shots * (2 * self.k + 1 + self.is_echo)
        return scaled(calls, self.scale)

    @property
    def grover_calls(self) -> int:
        return scaled(self.shots * self.k, self.scale)


def scaled(calls: int, scale: float) -> int:
    """A folded call counts as the calls whose gates it has."""
    return round(calls * Fraction(scale))


@dataclass(frozen=True)
class Stage:
    """The method's working interval after some rounds.

    It shows how the estimate narrowed. The result's guarantee is for the final interval alone.
    """

    round: int
    """How many rounds had run."""
    oracle_calls: int
    """The calls that they took in all."""
    interval: tuple[float, float]
    """The price's interval at that point."""


@dataclass(frozen=True)
class Errors:
    """Where a price's distance from the model's comes from. None where there is no model.

    Where qamc chose the sizes, the interval's half-width is the sum of all their magnitudes.
    Otherwise it is that of `sampling`, `loader`, `simulation` and `rotations`.
    """

    sampling: float
    """The half-width of the estimator's interval."""
    loader: float
    """The bound on how far an approximate loader moves the price."""
    grid: float | None
    """The error from finite registers, and from the bump that gives a Greek."""
    time_step: float | None
    """The price with the circuit's time steps, less the model's."""
    clipping: float = 0.0
    """The error from cutting the payoff's far tails. With `grid` and `time_step`, it sums to
    `grid_price` less the model's price."""
    simulation: float = 0.0
    """The backend's own error, from the paths that it dropped or did not sample."""
    reference: float = 0.0
    """How well that sum is known, and a bound for paths that leave the registers' ranges."""
    rotations: float = 0.0
    """The bound on what rounding the angles does, in a fault-tolerant circuit."""
    seed: float = 0.0
    """The bound on how far seeded draws move `grid_price`, beyond all of the above."""


@dataclass(frozen=True, repr=False)
class Result(Report):
    """A price, its interval, and what it cost."""

    price: float
    """The estimate, in currency; or the Greek, if one was asked for."""
    interval: tuple[float, float]
    """It holds the model's price, or `grid_price` if you chose the circuit's sizes."""
    guarantee: Guarantee
    """Why the confidence can be believed: `proved`, `empirical` or `none`."""
    grid_price: float
    """The circuit's exact mean payoff, discounted. The estimate does not use it."""
    closed_form_price: float | None
    """The model's price, if a formula gives it."""
    errors: Errors
    """The parts of the interval's half-width."""
    shots: int
    """The runs of a circuit, over all rounds."""
    grover_calls: int
    """The sum of shots × k, which is the paper's measure of cost."""
    oracle_calls: int
    """The sum of shots × (2k + 1)."""
    loader_calls: int
    """The uses of the loader or its inverse. Compare encodings by this."""
    classical_samples: int
    """What classical Monte Carlo would need for the same ε and confidence."""
    qubits: int
    """The circuit's width."""
    max_k: int
    """The most Grover steps in a circuit that ran."""
    k_bound: int | None
    """k^max: the most steps that the method could have needed with no cap, if it has such a bound.
    With `robust`, the noise lowers it."""
    k_cap: int | None
    """The cap on steps from `max_k`, `max_depth` or the backend, if there is one."""
    uncapped_shots: int | None
    """The shots of a typical run without the cap, if one binds."""
    fidelity: float | None
    """Under noise, the estimated chance of no error in the deepest circuit."""
    decay: float | None
    """The loss of contrast per Grover step that noise-aware measured."""
    method: str
    """The estimator that was asked for."""
    backend: str
    """What ran the circuits."""
    seed: int
    """Give it again to repeat the run."""
    inputs: Mapping[str, Any]
    """Every setting, given or chosen."""
    warnings: tuple[str, ...]
    """What you should know before relying on the price."""
    rounds: tuple[Round, ...]
    """Each circuit that ran."""
    narrowing: tuple[Stage, ...] = ()
    """A stage for each time that the estimator read its shots, which may be of several rounds."""
    sizing: Known = "proved"
    """How the circuit's own errors are known: `proved`, `measured` or `extrapolated`."""
    machine: str | None = None
    """The vendor's name for what a sampler ran on."""
    is_virtual: bool | None = None
    """Whether that machine was a simulator, if it can be told."""
    dirty_share: float | None = None
    """The share of shots that left a work qubit set, under noise on a path circuit."""
    noise_bias: float | None = None
    """How far the noise may have moved the price, if the noise is known. It is a cautious estimate,
    and not a proved bound."""
    staged_calls: int | None = None
    """After mRQAE's Algorithm 1: the oracle calls of a typical run of `variant="staged"`."""
    method_used: str | None = None
    """The method that ran. It is `method`, unless that handed over to another."""
    ignored: tuple[str, ...] = ()
    """The options given that are only for `resources` or `circuit`."""

    _PLOTTED = ("narrowing",)

    def plot(self, ax: Panels = None) -> Figure:
        """Draw the interval after each round, and its half-width against the oracle calls.

        Args:
            ax: Your own axes to draw on, with one for each panel. Given just one, it draws its
                first panel.

        Returns:
            A Matplotlib figure, which needs no display.
        """
        from qamc.plots import narrowing

        stages = self.narrowing or (Stage(0, 0, self.interval),)
        return narrowing(
            [(stage.round, stage.oracle_calls, *stage.interval) for stage in stages],
            self.inputs.get("greek") or "price",
            self.inputs["epsilon"],
            {"grid price": self.grid_price, "closed form": self.closed_form_price},
            ax,
        )


def weakest(guarantees: Sequence[Guarantee]) -> Guarantee:
    return min(guarantees, key=("none", "empirical", "proved").index, default="proved")
