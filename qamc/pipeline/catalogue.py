"""What can be chosen: the registries, described."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from inspect import isroutine
from itertools import starmap
from pkgutil import resolve_name
from typing import Any

from qamc.checks import flag
from qamc.contracts import CONTRACTS
from qamc.errors import InputError
from qamc.estimators import METHODS, public
from qamc.estimators.guard import Guarded
from qamc.estimators.protocol import Estimator
from qamc.files.text import PathLike
from qamc.finance.kinds import own_terms
from qamc.mitigation import MITIGATIONS
from qamc.models import MODELS
from qamc.parts.blame import blamed
from qamc.parts.fields import fields_of, usage
from qamc.parts.groups import BUILT_IN_LOADERS, BY_NAME, ESTIMATORS, WITH_FIELDS, Group
from qamc.parts.kinds import Kinds
from qamc.parts.part import listed_fields
from qamc.pipeline.transformers import transformers
from qamc_backends import describe_backends, describe_noise
from qamc_compile import TARGETS
from qamc_compile.names import COMPILERS

_DEVICE_FORMS = {
    "ibm:NAME": "One of IBM's stored backends, such as ibm:torino (needs qiskit-ibm-runtime)",
    "FILE.toml": "Your own couplers and gates, with any durations and errors",
}
_LIBRARIES = ("qamc.", "qamc_backends.", "qamc_compile.", "cirq", "qiskit", "networkx", "qsim")
_COMPILERS = {
    "qamc": "Keeps the Grover steps as a loop, so any k is quick",
    "cirq": "Cirq's router and target gatesets, on the unrolled circuit",
    "qiskit": "Qiskit's transpiler, on the unrolled circuit (needs qiskit)",
    "tket": "tket's passes, on the unrolled circuit (needs pytket)",
}
Entry = dict[str, Any]


def catalogue(plugins: Iterable[PathLike] = ()) -> dict[str, list[Entry]]:
    """Each kind of part that can be chosen by name, as `qamc list` shows them.

    Of machines it has only the user's own.
    """
    kinds = Kinds.of(plugins)
    contracts, models = CONTRACTS | kinds.own("contracts"), MODELS | kinds.own("models")
    described = {
        "backends": describe_backends(),
        "devices": {name: summary for name, (summary, _) in TARGETS.items()} | _DEVICE_FORMS,
        "noise": describe_noise(),
        "mitigations": {
            name: f"{_first_line(kind)} Fields: {usage(fields_of(kind))}".removesuffix(" Fields: ")
            for name, kind in MITIGATIONS.items()
        },
        "compilers": {name: _COMPILERS[name] for name in COMPILERS},
        "passes": {name: _first_line(each) for name, each in transformers().items()},
        "loaders": {name: _first_line(resolve_name(it)) for name, it in BUILT_IN_LOADERS.items()},
        "contracts": {name: _with_terms(kind) for name, kind in contracts.items()},
        "models": {name: _with_terms(kind) for name, kind in models.items()},
        "machines": {},
    }
    sections = {"methods": [*starmap(_method, METHODS.items()), *_own_methods(kinds)]}
    for title, summaries in described.items():
        entries = {name: {"name": name, "summary": text} for name, text in summaries.items()}
        own = _own(kinds, BY_NAME[title]) if BY_NAME.get(title) in WITH_FIELDS else {}
        sections[title] = [*(entries | own).values()]
    return sections


def _method(name: str, kind: type[Estimator]) -> Entry:
    profile = kind.profile
    return {
        "name": name,
        **_abilities(kind()),
        "depth": profile.depth,
        "cost": profile.cost,
        "choose": profile.choose,
        "recommended": profile.is_recommended,
        "fields": usage(fields_of(kind)),
    }


def _abilities(estimator: Any) -> Entry:
    able = estimator.abilities
    is_blind = able.takes_sign and not able.reads_signed
    return {"sign": "blind" if is_blind else "signed", "guarantee": able.guarantee}


def _own_methods(kinds: Kinds) -> Iterator[Entry]:
    """One that needs a field cannot be made here, and so cannot be asked what it can do."""
    for name, entry in _own(kinds, ESTIMATORS).items():
        able: Entry = {"sign": None, "guarantee": None}
        with suppress(InputError), blamed(name):
            made: Any = getattr(kinds.part("method", name), "value", None)
            able = _abilities(Guarded(made, name) if isinstance(made, public.Estimator) else made)
        known = {"depth": None, "cost": None, "choose": entry["summary"], "recommended": False}
        yield {"name": name, **able, **known, "fields": entry["fields"], "own": True}


def _own(kinds: Kinds, group: Group) -> dict[str, Entry]:
    found, entries = kinds.own(group.name), {}
    for name in kinds.names(group.name):
        summary, fields = "It failed to load: ask for it, to see why.", ""
        if name in found:
            with blamed(f"the {group.noun} {name}"):
                summary, fields = _first_line(found[name]), usage(listed_fields(group, found[name]))
        entries[name] = {"name": name, "summary": summary, "fields": fields, "own": True}
    return entries


def _first_line(part: Any) -> str:
    """Not what `dataclass` writes for a class with no docstring, nor a library's for an object."""
    part = part.func if isinstance(part, partial) else part
    is_described = isinstance(part, type) or isroutine(part)
    if not is_described and type(part).__module__.startswith(_LIBRARIES):
        return f"An instance of {type(part).__name__}."
    first = "".join((part.__doc__ or "").strip().splitlines()[:1])
    return "" if first.startswith(f"{getattr(part, '__name__', type(part).__name__)}(") else first


def _with_terms(kind: type) -> str:
    """A user's own class also names its terms, which `--help` cannot know."""
    first, terms = _first_line(kind), ", ".join(map(flag, own_terms(kind)))
    return f"{first} Terms: {terms}.".strip() if terms else first
