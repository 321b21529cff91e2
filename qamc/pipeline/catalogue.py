"""What can be chosen: the registries, described."""

from __future__ import annotations

from typing import Any

from qamc.contracts import CONTRACTS
from qamc.estimators import METHODS
from qamc.models import MODELS
from qamc_backends import describe_backends, describe_noise
from qamc_compile import TARGETS


def catalogue() -> dict[str, list[dict[str, Any]]]:
    """The methods, backends, devices, noise models, contracts and models, as `qamc list` shows."""
    described = {
        "backends": describe_backends(),
        "devices": {name: summary for name, (summary, _) in TARGETS.items()},
        "noise": describe_noise(),
        "contracts": {name: _summary(kind) for name, kind in CONTRACTS.items()},
        "models": {name: _summary(kind) for name, kind in MODELS.items()},
    }
    methods = [
        {
            "name": name,
            "sign": "blind" if method.takes_sign and not method.reads_signed else "signed",
            "guarantee": method.guarantee,
            "depth": method.profile.depth,
            "cost": method.profile.cost,
            "choose": method.profile.choose,
            "recommended": method.profile.is_recommended,
        }
        for name, method in METHODS.items()
    ]
    return {"methods": methods} | {
        kind: [{"name": name, "summary": summary} for name, summary in entries.items()]
        for kind, entries in described.items()
    }


def _summary(kind: type) -> str:
    return (kind.__doc__ or "").splitlines()[0]
