"""Models of the underlying. They know NumPy, and nothing of circuits."""

from typing import TypeGuard

from qamc.models.basket import Basket
from qamc.models.distribution import Distribution
from qamc.models.heston import Heston
from qamc.models.hull_white import HullWhite
from qamc.models.merton import Merton
from qamc.models.portfolio import Portfolio
from qamc.models.processes import CEV, BlackScholes, Diffusion, OrnsteinUhlenbeck, Process
from qamc.models.short_rates import ShortRate
from qamc.models.vasicek import Vasicek

__all__ = [
    "CEV",
    "Basket",
    "BlackScholes",
    "Diffusion",
    "Distribution",
    "Heston",
    "HullWhite",
    "Merton",
    "OrnsteinUhlenbeck",
    "Portfolio",
    "Process",
    "Vasicek",
]

Model = Process | Basket | Distribution | ShortRate | Portfolio

MODELS: dict[str, type[Process | Basket | ShortRate]] = {
    "black-scholes": BlackScholes,
    "cev": CEV,
    "ornstein-uhlenbeck": OrnsteinUhlenbeck,
    "heston": Heston,
    "merton": Merton,
    "basket": Basket,
    "vasicek": Vasicek,
    "hull-white": HullWhite,
}


def has_spot(model: Model) -> TypeGuard[Process | Basket]:
    return model._traits_.underlying == "spot"
