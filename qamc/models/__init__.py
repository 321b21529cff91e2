"""Models of the underlying. They know NumPy, and nothing of circuits."""

from qamc.models.basket import Basket
from qamc.models.distribution import Distribution
from qamc.models.processes import CEV, BlackScholes, Diffusion, OrnsteinUhlenbeck, Process

__all__ = ["CEV", "Basket", "BlackScholes", "Diffusion", "Distribution", "OrnsteinUhlenbeck"]

Model = Process | Basket | Distribution

MODELS: dict[str, type[Process | Basket]] = {
    "black-scholes": BlackScholes,
    "cev": CEV,
    "ornstein-uhlenbeck": OrnsteinUhlenbeck,
    "basket": Basket,
}
