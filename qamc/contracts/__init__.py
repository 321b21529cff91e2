"""Contracts. They know NumPy, and nothing of circuits."""

from qamc.contracts.european import (
    Butterfly,
    Call,
    CallSpread,
    Collar,
    Contract,
    DigitalCall,
    DigitalPut,
    Forward,
    Put,
    PutSpread,
    Straddle,
)
from qamc.contracts.expression import Expression
from qamc.contracts.paths import AsianCall, AsianPut, BarrierCall, BarrierPut, Cliquet

__all__ = [
    "AsianCall",
    "AsianPut",
    "BarrierCall",
    "BarrierPut",
    "Butterfly",
    "Call",
    "CallSpread",
    "Cliquet",
    "Collar",
    "DigitalCall",
    "DigitalPut",
    "Expression",
    "Forward",
    "Put",
    "PutSpread",
    "Straddle",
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
}
