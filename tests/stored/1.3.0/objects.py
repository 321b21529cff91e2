"""A study whose model and contracts are objects. Its results were written by 1.3.0."""

from qamc.contracts import AsianCall, LookbackCall, Seasoned
from qamc.models import BlackScholes

spec = {
    "base": {"model": BlackScholes(1, 0.01, 0.5), "epsilon": 0.1, "qubits": 2},
    "sweep": {"payoff": [LookbackCall(dates=2), Seasoned(AsianCall(dates=2, strike=1), (1.1,))]},
}
