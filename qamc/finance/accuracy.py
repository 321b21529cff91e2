"""How far a problem's price is from its model's, and what a result must say about that."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from qamc.budget import SAMPLING_AT_LEAST
from qamc.finance.decisions import Decisions, Known, least_sure


@dataclass(frozen=True)
class Integration:
    """How well a table of one date has its payoff's mean in each cell."""

    error: float = 0.0
    """In the undiscounted price, unless it is mere rounding."""
    is_proved: bool = True
    """Not if the payoff could only be tried at points, as a user's own function can."""

    def added_to(self, accuracy: Accuracy, discount_factor: float) -> Accuracy:
        if self == Integration():
            return accuracy
        error = discount_factor * self.error
        remedy = "the payoff is too steep to integrate more finely. Bound it, or widen its peak"
        return replace(
            accuracy,
            uncertainty=accuracy.uncertainty + error,
            margin=accuracy.margin + error * accuracy.holds_model,
            sizing=least_sure(accuracy.sizing, "proved" if self.is_proved else "measured"),
            remedy=remedy if accuracy.holds_model else accuracy.remedy,
        )


@dataclass(frozen=True)
class Accuracy:
    """grid + time_step + clipping is the problem's price less the model's, to ± `uncertainty`."""

    grid: float
    time_step: float = 0.0
    clipping: float = 0.0
    uncertainty: float = 0.0
    margin: float = 0.0
    """What an interval gains on each side: nothing, if the user chose the sizes."""
    simulation: float = 0.0
    """The error of its own that the backend for this problem is expected to have."""
    sizing: Known = "proved"
    """The least sure way in which any of its errors is known."""
    classical: float | None = None
    """The model's price, if a formula gives it. It is there to check the circuit against."""
    epsilon: float = 0.0
    gamma: float = 0.0
    """The finest ε and γ that it was sized and measured for."""
    remedy: str = "raise --epsilon"
    """Why the problem is not finer, or how to make it so."""
    holds_model: bool = False
    """Whether the margin covers all three errors."""
    seed: float = 0.0
    """A bound on how far a seeded circuit's mean is from that of independent draws."""
    decisions: Decisions = field(default_factory=Decisions)

    @property
    def is_measured(self) -> bool:
        """Whether the interval rests on sampling or on a trend."""
        return self.margin > 0 and self.sizing != "proved"

    def warnings(self, epsilon: float) -> tuple[str, ...]:
        """That ε is out of reach; or, with the user's sizes, that the model may be far off."""
        gap = self.grid + self.time_step + self.clipping
        if self.margin + self.simulation > (1 - SAMPLING_AT_LEAST) * epsilon:
            added = self.margin + self.simulation
            return (
                f"ε = {epsilon:g} is out of reach, and the interval is widened by ±{added:.2g}: "
                f"{self.remedy}",
            )
        if self.holds_model:
            return ()
        if abs(gap) + self.seed > epsilon and self.seed > epsilon / 4:
            return (
                "the interval is for the mean over these seeds, which may be up to "
                f"{abs(gap) + self.seed:.2g} from the model's price, more than ε: {self.remedy}",
            )
        if abs(gap) > epsilon:
            return (
                f"the interval is for the grid's price, which is {abs(gap):.3g} "
                f"{'above' if gap > 0 else 'below'} the model's, more than ε: {self.remedy}",
            )
        if abs(gap) + self.uncertainty > epsilon and self.uncertainty > epsilon / 4:
            return (
                "the interval is for the grid's price, and the model's could be found only to "
                f"±{self.uncertainty:.2g}: it may be further off than ε",
            )
        return ()
