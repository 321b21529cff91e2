"""Contracts. They know NumPy, and nothing of circuits."""

from qamc.contracts.barriers import BarrierCall, BarrierPut
from qamc.contracts.base import Contract, CreditLoss, Fixing
from qamc.contracts.bonds import Bond, BondCall, BondPut, PayerSwaption, ReceiverSwaption
from qamc.contracts.caps import Cap, Floor
from qamc.contracts.european import (
    Butterfly,
    Call,
    CallSpread,
    Collar,
    DigitalCall,
    DigitalPut,
    Forward,
    Put,
    PutSpread,
    Straddle,
)
from qamc.contracts.exotics import (
    AsianCall,
    AsianPut,
    Cliquet,
    LookbackCall,
    LookbackPut,
)
from qamc.contracts.expression import Expression
from qamc.contracts.paths import PathContract
from qamc.contracts.seasoned import Seasoned
from qamc.contracts.structured import Autocallable, Tarf
from qamc.fixed_point.formulas import apply, change

__all__ = [
    "AsianCall",
    "AsianPut",
    "Autocallable",
    "BarrierCall",
    "BarrierPut",
    "Bond",
    "BondCall",
    "BondPut",
    "Butterfly",
    "Call",
    "CallSpread",
    "Cap",
    "Cliquet",
    "Collar",
    "CreditLoss",
    "DigitalCall",
    "DigitalPut",
    "Expression",
    "Fixing",
    "Floor",
    "Forward",
    "LookbackCall",
    "LookbackPut",
    "PathContract",
    "PayerSwaption",
    "Put",
    "PutSpread",
    "ReceiverSwaption",
    "Seasoned",
    "Straddle",
    "Tarf",
    "apply",
    "change",
]

CONTRACTS: dict[str, type[Contract]] = {
    "call": Call,
    "put": Put,
    "digital-call": DigitalCall,
    "digital-put": DigitalPut,
    "forward": Forward,
    "straddle": Straddle,
    "call-spread": CallSpread,
    "put-spread": PutSpread,
    "butterfly": Butterfly,
    "collar": Collar,
    "asian-call": AsianCall,
    "asian-put": AsianPut,
    "barrier-call": BarrierCall,
    "barrier-put": BarrierPut,
    "cliquet": Cliquet,
    "lookback-call": LookbackCall,
    "lookback-put": LookbackPut,
    "autocallable": Autocallable,
    "tarf": Tarf,
    "bond": Bond,
    "bond-call": BondCall,
    "bond-put": BondPut,
    "payer-swaption": PayerSwaption,
    "receiver-swaption": ReceiverSwaption,
    "cap": Cap,
    "floor": Floor,
}

EARLY_EXERCISE = (
    "early exercise is out of scope: the rule for when to exercise needs the classical price "
    "first, which leaves nothing to estimate"
)


def has_early_exercise(name: str) -> bool:
    return any(word in name.split("-") for word in ("american", "bermudan", "callable", "putable"))
