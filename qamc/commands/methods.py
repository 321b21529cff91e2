"""From --method to an estimator."""

from __future__ import annotations

from dataclasses import asdict, replace

from qamc.commands.names import check_method
from qamc.errors import InputError, NoEffectError, Unsupported
from qamc.estimators import METHODS, VARIANTS, public
from qamc.estimators.guard import Guarded
from qamc.estimators.protocol import Estimator
from qamc.options.declared import METHOD_FIELDS, PriceOptions
from qamc.options.settings import Settings
from qamc.parts.part import Part
from qamc.pipeline.design import Choices
from qamc.pipeline.trust import ALWAYS_COVERS

_NAMES = {kind: name for name, kind in METHODS.items()}
_NAMES |= {kind: name for (name, _), kind in VARIANTS.items()}


def read_method(settings: Settings, *, only_circuits: bool) -> tuple[str, Estimator]:
    """With its name."""
    method = settings["method"]
    if (part := settings.part("method")) is not None:
        return _given(part, settings)
    if only_circuits and "method" not in settings.given and settings["encoding"] == "square-root":
        # To look at this oracle, one need not name a method: take the paper's choice for it.
        method = "miqae"
    check_method(method, settings.kinds)
    kind = VARIANTS.get((method, settings.given.get("variant", "")), METHODS[method])
    estimator = settings.build(kind, f"--method {method}")
    return method, estimator


def _given(part: Part, settings: Settings) -> tuple[str, Estimator]:
    own, name = part.value, _NAMES.get(type(part.value))
    variant = getattr(own, "variant", None) if name else None
    for option in settings.given.keys() & METHOD_FIELDS:
        if (option, settings.given[option]) != ("variant", variant):
            how = "" if name else f", or as --method {part.name.partition(':')[0]}:field=value"
            raise NoEffectError(option, f"on {part.name}, whose fields are set in the object{how}")
    if isinstance(own, public.Estimator):
        return part.name, Guarded(own, part.name)
    if name is None:
        raise InputError(
            f"--method {part.name} must be a subclass of qamc.estimators.Estimator"
            + ", and not of one of qamc's own methods" * isinstance(own, Estimator)
        )
    # Its fields are checked as they would be if they were given as options.
    estimator = Settings(PriceOptions, asdict(own)).build(type(own), f"--method {name}")
    if variant:
        # Other readers look for the option, to refuse what does not go with it.
        settings.given["variant"] = variant
        _ = settings["variant"]
    return name, estimator


def made_robust(choices: Choices) -> Choices:
    if choices.estimator.abilities.allows_faults:
        return replace(choices, robust=True)
    if isinstance(choices.estimator, Guarded):
        reason = f"as it rests on a method's own proof: leave it out, or use {ALWAYS_COVERS}"
        raise Unsupported("robust", f"on {choices.method}, {reason}")
    able = [name for name, kind in METHODS.items() if kind().abilities.allows_faults]
    if choices.method in able:
        raise Unsupported("robust", f"with a --variant of {choices.method}")
    raise Unsupported("robust", f"on {choices.method}: it is for {', '.join(able)}")
