"""What can be chosen: the registries, described."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qamc.checks import flag
from qamc.contracts import CONTRACTS
from qamc.estimators import METHODS
from qamc.files.text import PathLike
from qamc.finance.kinds import own_terms
from qamc.models import MODELS
from qamc.parts.kinds import Kinds
from qamc_backends import describe_backends, describe_noise
from qamc_compile import TARGETS

_DEVICE_FORMS = {
    "ibm:NAME": "One of IBM's stored backends, such as ibm:torino (needs qiskit-ibm-runtime)",
    "FILE.toml": "Your own couplers and gates, with any durations and errors",
}


def catalogue(plugins: Iterable[PathLike] = ()) -> dict[str, list[dict[str, Any]]]:
    """The methods, backends, devices, noise models, contracts and models, as `qamc list` shows."""
    kinds = Kinds.of(plugins)
    contracts, models = CONTRACTS | kinds.own("contracts"), MODELS | kinds.own("models")
    described = {
        "backends": describe_backends(),
        "devices": {name: summary for name, (summary, _) in TARGETS.items()} | _DEVICE_FORMS,
        "noise": describe_noise(),
        "contracts": {name: _summary(kind) for name, kind in contracts.items()},
        "models": {name: _summary(kind) for name, kind in models.items()},
    }
    methods = [
        {
            "name": name,
            "sign": "blind" if able.takes_sign and not able.reads_signed else "signed",
            "guarantee": able.guarantee,
            "depth": method.profile.depth,
            "cost": method.profile.cost,
            "choose": method.profile.choose,
            "recommended": method.profile.is_recommended,
        }
        for name, method in METHODS.items()
        for able in [method().abilities]
    ]
    return {"methods": methods} | {
        kind: [{"name": name, "summary": summary} for name, summary in entries.items()]
        for kind, entries in described.items()
    }


def _summary(kind: type) -> str:
    """A user's own class also names its terms, which `--help` cannot know."""
    first = "".join((kind.__doc__ or "").strip().splitlines()[:1])
    first = "" if first.startswith(f"{kind.__name__}(") else first
    terms = ", ".join(map(flag, own_terms(kind)))
    return f"{first} Terms: {terms}.".strip() if terms else first
