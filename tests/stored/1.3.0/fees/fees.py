"""A plug-in that imports a module beside it, and one of a package."""

from dataclasses import dataclass

from ledger.charges import FEE
from rebates import REBATE

from qamc.contracts import PathContract


@dataclass(frozen=True)
class Charged(PathContract):
    noise_bias: float = 0.0

    def observe(self, total, fixing):
        return total + fixing.price - FEE + REBATE + self.noise_bias
