"""Models of the underlying. They know NumPy, and nothing of circuits."""

from qamc.models.basket import Basket
from qamc.models.distribution import Distribution
from qamc.models.heston import Heston
from qamc.models.portfolio import Portfolio
from qamc.models.processes import CEV, BlackScholes, Diffusion, OrnsteinUhlenbeck, Process
from qamc.models.vasicek import Vasicek

__all__ = [
    "CEV",
    "Basket",
    "BlackScholes",
    "Diffusion",
    "Distribution",
    "Heston",
    "OrnsteinUhlenbeck",
    "Portfolio",
    "Vasicek",
]

Model = Process | Basket | Distribution | Vasicek | Portfolio

MODELS: dict[str, type[Process | Basket | Vasicek]] = {
    "black-scholes": BlackScholes,
    "cev": CEV,
    "ornstein-uhlenbeck": OrnsteinUhlenbeck,
    "heston": Heston,
    "basket": Basket,
    "vasicek": Vasicek,
}
