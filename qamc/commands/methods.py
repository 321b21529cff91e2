"""From --method to an estimator."""

from __future__ import annotations

from dataclasses import replace

from qamc import checks
from qamc.errors import Unsupported
from qamc.estimators import METHODS, VARIANTS
from qamc.estimators.protocol import Estimator
from qamc.options.settings import Settings
from qamc.pipeline.design import Choices


def read_method(settings: Settings, *, only_circuits: bool) -> tuple[str, Estimator]:
    """With its name."""
    method = settings["method"]
    if only_circuits and "method" not in settings.given and settings["encoding"] == "square-root":
        # To look at this oracle, one need not name a method: take the paper's choice for it.
        method = "miqae"
    checks.one_of("method", method, METHODS)
    kind = VARIANTS.get((method, settings.given.get("variant", "")), METHODS[method])
    estimator = settings.build(kind, f"--method {method}")
    return method, estimator


def made_robust(choices: Choices) -> Choices:
    if choices.estimator.abilities.allows_faults:
        return replace(choices, robust=True)
    able = [name for name, kind in METHODS.items() if kind().abilities.allows_faults]
    if choices.method in able:
        raise Unsupported("robust", f"with a --variant of {choices.method}")
    raise Unsupported("robust", f"on {choices.method}: it is for {', '.join(able)}")
