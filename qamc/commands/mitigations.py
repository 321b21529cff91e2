"""From --mitigate to the mitigations of a run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from qamc import checks
from qamc.errors import InputError, NoEffectError, Unsupported
from qamc.mitigation import MITIGATIONS, Mitigation
from qamc.mitigation.scheme import Scheme
from qamc.options.settings import Settings
from qamc.parts.fields import split_list
from qamc.parts.part import Part, from_object, from_text

if TYPE_CHECKING:
    from qamc.pipeline.design import Choices

_NAMES = {kind: name for name, kind in MITIGATIONS.items()}


def read_mitigation(settings: Settings, choices: Choices, *, is_noisy: bool) -> Scheme | None:
    """Refuse one that has no noise to work on, or does not go with the other choices."""
    parts = list(mitigation_parts(settings.unless_a_term("mitigate"), settings))
    if not parts:
        return None
    scheme = Scheme.of(parts)
    if choices.estimator.abilities.probes or choices.estimator.abilities.sets_k:
        raise Unsupported(
            "mitigate",
            f"on {choices.method}, which reads a phase from each shot, and not a chance from many: "
            "use a --method on plain Grover circuits, such as mrqae or bayesian",
        )
    if choices.fault_tolerant:
        reason = "with --fault-tolerant, as it works on a device's own gates: leave one of them out"
        raise Unsupported("mitigate", reason)
    if not is_noisy:
        raise NoEffectError("mitigate", "here: it is for a run with --noise, or a noisy --backend")
    if "robust" in settings.given:
        reason = "with --robust, whose proof is for the shots as they fell: leave one of them out"
        raise Unsupported("mitigate", reason)
    return scheme


def mitigation_parts(given: object, settings: Settings) -> Iterator[Part]:
    if isinstance(given, list | tuple):
        for each in given:
            yield from mitigation_parts(each, settings)
    elif isinstance(given, str):
        for text in split_list(given):
            if (name := checks.as_keyword(text.partition(":")[0].strip())) != "none":
                own = settings.kinds.names("mitigations")
                checks.one_of("mitigate", name, [*MITIGATIONS, *own])
                yield from_text("mitigate", name, MITIGATIONS[name], text)
    elif given is not None:
        part = given if isinstance(given, Part) else from_object("mitigate", given)
        if not isinstance(part.value, Mitigation):
            rule = "a subclass of qamc.mitigation.Mitigation"
            raise InputError(f"--mitigate {part.name} must be {rule}")
        if built_in := _NAMES.get(type(part.value)):
            part = replace(part, name=built_in + "".join(part.name.partition(":")[1:]))
        yield part
