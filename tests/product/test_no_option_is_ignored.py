"""Each term of a contract or market, once changed, moves the price, or is refused or warned of."""

import pytest

import qamc
from qamc.checks import flag
from qamc.commands.problems import drafted
from qamc.commands.subjects import read_subject
from qamc.contracts import CONTRACTS
from qamc.models import MODELS
from qamc.options.declared import ContractOptions, MarketOptions, ProblemOptions, declared
from qamc.options.settings import Settings
from qamc.sizing.forms import Usage

VALUES = {
    "strike": (0.93, 1.04),
    "strikes": None,
    "maturity": (1.3, 1.7),
    "dates": (2, 3),
    "times": ([0.2, 0.5, 1.1], [0.4, 0.9, 1.1]),
    "past_fixings": ([0.62], [1.9]),
    "initial": (0.9, 1.15),
    "include_spot": (False, True),
    "average": ("arithmetic", "geometric"),
    "barrier": (1.25, 1.6),
    "knock": ("up-and-out", "up-and-in"),
    "monitoring": ("dates", "continuous"),
    "rebate": (0.1, 0.3),
    "floor": (-0.3, -0.02),
    "cap": (0.05, 0.3),
    "global_floor": (-0.05, 0.05),
    "call_dates": (1, 3),
    "call_every": (1, 3),
    "call_level": (0.9, 1.4),
    "coupon": (0.02, 0.07),
    "target": (0.1, 0.6),
    "loss_level": (0.6, 0.9),
    "gearing": (1, 2),
    "bond_maturity": (3, 4),
    "spot": (0.95, 1.1),
    "rate": (0.03, 0.06),
    "dividend": (0.01, 0.05),
    "cash_dividends": ("0.25:0.01", "0.25:0.04"),
    "volatility": (0.3, 0.4),
    "elasticity": (0.4, 0.8),
    "reversion": (0.4, 1.5),
    "long_run_mean": (0.9, 1.2),
    "variance": (0.09, 0.16),
    "long_run_variance": (0.09, 0.2),
    "vol_of_vol": (0.2, 0.4),
    "jump_rate": (0.3, 0.9),
    "jump_mean": (-0.3, 0.1),
    "jump_deviation": (0.1, 0.3),
    "spots": ([1, 1], [0.9, 1.2]),
    "volatilities": ([0.3, 0.3], [0.25, 0.5]),
    "dividends": ([0.01, 0.02], [0.06, 0.03]),
    "weights": ([0.5, 0.5], [0.2, 0.8]),
    "correlation": (-0.4, 0.5),
    "combine": ("sum", "worst"),
}
RATES = {"volatility": (0.01, 0.03), "long_run_mean": (0.03, 0.07)}
MARKETS = {
    "black-scholes": {},
    "cev": {},
    "ornstein-uhlenbeck": {},
    "heston": {"variance": 0.09, "long_run_variance": 0.12, "vol_of_vol": 0.3},
    "merton": {"jump_rate": 0.5, "jump_mean": -0.1, "jump_deviation": 0.2},
    "basket": {"spots": [1, 1], "volatilities": [0.3, 0.4]},
    "vasicek": {"rate": 0.04, "volatility": 0.02, "long_run_mean": 0.05},
    "hull-white": {"rate": 0.04, "volatility": 0.02, "reversion": 0.1},
}
PATH = {"dates": 3}
TERMS = {
    **{key: {} for key in ("call", "put", "digital-call", "digital-put", "forward", "straddle")},
    **{key: {"strikes": [0.9, 1.2]} for key in ("call-spread", "put-spread", "collar")},
    "butterfly": {"strikes": [0.7, 1, 1.3]},
    **dict.fromkeys(("asian-call", "asian-put"), PATH),
    "cliquet": PATH | {"floor": -0.25, "cap": 0.25},
    "barrier-call": PATH | {"barrier": 1.5, "strike": 0.8},
    "barrier-put": PATH | {"barrier": 1.2, "strike": 1.1},
    **dict.fromkeys(("lookback-call", "lookback-put"), PATH),
    "autocallable": PATH | {"call_level": 1.1, "barrier": 0.7, "coupon": 0.03, "call_dates": 3},
    "tarf": PATH | {"target": 0.4, "barrier": 1.5},
}
ON_RATES = {
    "bond": PATH | {"coupon": 0.05},
    **dict.fromkeys(
        ("bond-call", "bond-put"), PATH | {"strike": 1, "bond_maturity": 3, "coupon": 0.045}
    ),
    **dict.fromkeys(
        ("payer-swaption", "receiver-swaption"), PATH | {"strike": 0.04, "bond_maturity": 3}
    ),
    **dict.fromkeys(("cap", "floor"), PATH | {"strike": 0.04}),
}
CASES = [
    *((payoff, "black-scholes") for payoff in TERMS),
    *((payoff, model) for payoff in ("call", "asian-put") for model in list(MARKETS)[1:-2]),
    ("autocallable", "basket"),
    *((payoff, model) for payoff in ON_RATES for model in ("vasicek", "hull-white")),
]
IMMATERIAL = {
    "forward": {"volatility"},
    # A return does not depend on the level.
    "cliquet": {"spot"},
    "autocallable": {"spot", "spots"},
    # Today's price is on the live side of the barrier.
    **{key: {"include_spot"} for key in ("barrier-call", "barrier-put")},
    # Hull and White's model is fitted to today's bond prices.
    "bond": {"volatility", "reversion"},
}
"""The terms that are used, and that the right price does not depend on."""


def values(name, payoff, base):
    if name == "strikes":
        strikes = base.get(name, [0.9, 1.2])
        return strikes, [1.05 * strike for strike in strikes]
    if payoff in ON_RATES:
        return (RATES | {"strike": (base.get("strike", 1) * 0.98, base.get("strike", 1))}).get(
            name, VALUES[name]
        )
    return (0.6, 0.9) if (name, payoff) == ("barrier", "autocallable") else VALUES[name]


def priced(options):
    """On the few points that show a change, with no error measured. None if it is refused."""
    try:
        settings = Settings(ProblemOptions, {"qubits": 2, **options})
        subject = read_subject(None, settings)
        settings.finish()
        result = drafted(subject, Usage())
    except qamc.InputError:
        return None
    return result.grid_price, result.warnings


def warns_of(name, *results):
    return any(flag(name) in warning for _, warnings in results for warning in warnings)


def test_every_contract_model_and_term_is_tried():
    assert {*TERMS, *ON_RATES} == CONTRACTS.keys() and MARKETS.keys() == MODELS.keys()
    files = {"payoff", "model", "portfolio", "distribution"}
    assert VALUES.keys() == (declared(ContractOptions) | declared(MarketOptions)).keys() - files


@pytest.mark.parametrize(("payoff", "model"), CASES)
@pytest.mark.parametrize("is_timed", [False, True], ids=["dates", "times"])
def test_each_term_moves_the_price_or_is_refused(payoff, model, is_timed):
    base = {"payoff": payoff, "model": model, **MARKETS[model], **(TERMS | ON_RATES)[payoff]}
    assert priced(base)
    if is_timed:
        base = {**base, "dates": None, "times": VALUES["times"][0]}
    ignored = []
    for name in VALUES:
        one, other = (priced({**base, name: value}) for value in values(name, payoff, base))
        if (
            one
            and other
            and one[0] == pytest.approx(other[0], abs=1e-12)
            and not warns_of(name, one, other)
        ):
            ignored.append(name)
    assert not set(ignored) - IMMATERIAL.get(payoff, set())


HULL_WHITE = {"model": "hull-white", **MARKETS["hull-white"]}
WATCHED = {"monitoring": "continuous"}


@pytest.mark.parametrize(
    ("base", "name", "one", "other"),
    [
        ({"payoff": "cap", "strike": 0.04, "times": 3, **HULL_WHITE}, "maturity", 3.5, 4),
        ({"payoff": "floor", "strike": 0.04, "times": "1,2", **HULL_WHITE}, "maturity", 2.5, 4),
        (
            {"payoff": "cap", "strike": 0.04, **HULL_WHITE},
            "volatility",
            "0.5:1%,1:2%",
            "0.5:1%,1:3%",
        ),
        ({"payoff": "asian-call", "dates": 0, "past_fixings": 1.2}, "maturity", 0.5, 1),
        ({"payoff": "lookback-call", **WATCHED}, "initial", 0.8, 0.9),
        ({"payoff": "lookback-call", "dates": 1, **WATCHED}, "past_fixings", 0.8, 0.9),
        ({"payoff": "lookback-put", "times": 0.5, **WATCHED}, "maturity", 0.5, 0.52),
        ({"payoff": "asian-call", "greek": "theta"}, "cash_dividends", "0.3:0.01", "0.3:0.05"),
        ({"payoff": "asian-call", "strike": "100%"}, "initial", 0.9, 1.1),
    ],
)
def test_a_term_that_matters_only_beside_another(base, name, one, other):
    first, second = (priced({**base, name: value}) for value in (one, other))
    assert first[0] != pytest.approx(second[0], abs=1e-9)
    assert not warns_of(name, first, second)
