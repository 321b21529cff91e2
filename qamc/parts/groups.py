"""The kinds of part, and how each is recognised.

Classes are named in text, as an entry point names them, since options are read without Cirq.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name
from types import CodeType
from typing import Any


@dataclass(frozen=True)
class Group:
    name: str
    """Its entry points are `qamc.<name>`."""
    option: str
    noun: str
    rule: str
    """What one must be."""
    bases: tuple[str, ...] = ()
    """Each as its package and its class. A group with none is of functions."""
    built_in: str = ""
    """Where the names are that no part of the user's can take."""
    kept: str = ""
    """Or those that an installed one cannot, if they are fewer."""

    @property
    def is_called(self) -> bool:
        return not self.bases

    @property
    def is_listed(self) -> bool:
        """Whether its option takes several at once."""
        return self in (NOISE, MITIGATIONS, PASSES, MACHINES)

    def holds(self, part: object) -> bool:
        """Whether a class, or an object's class, is of this kind."""
        kind = part if isinstance(part, type) else type(part)
        names = (
            f"{str(each.__module__).partition('.')[0]}.{each.__name__}" for each in kind.__mro__
        )
        return any(name in self.bases for name in names)

    def is_made_by(self, function: Any) -> bool:
        """Whether a function is annotated to return one."""
        returned = function.__annotations__.get("return")
        if isinstance(returned, type):
            return self.holds(returned)
        return any(str(returned).split(".")[-1] == base.split(".")[1] for base in self.bases)

    def reserves(self, name: str, *, is_installed: bool = False) -> bool:
        where = self.kept if is_installed and self.kept else self.built_in
        names: Any = resolve_name(where) if where else ()
        return key(name) in map(key, names() if callable(names) else names)


CONTRACTS = Group("contracts", "payoff", "contract", "one of qamc's contracts", ("qamc.Contract",))
MODELS = Group(
    "models",
    "model",
    "model",
    "one of qamc's models",
    ("qamc.Process", "qamc.Basket", "qamc.ShortRate"),
)
ESTIMATORS = Group(
    "estimators",
    "method",
    "estimator",
    "a subclass of qamc.estimators.Estimator",
    ("qamc.Estimator",),
    "qamc.estimators:METHODS",
)
LOADERS = Group("loaders", "loader", "loader", "a function from probabilities to a cirq.Circuit")
BUILT_IN_LOADERS = {
    "exact": "qamc.circuits.loaders:exact_loader",
    "low-rank": "qamc.circuits.loaders:low_rank_loader",
}
BACKENDS = Group(
    "backends",
    "backend",
    "backend",
    "a Backend or a cirq.Sampler, or Qiskit's BackendV2 or SamplerV2",
    ("qamc_backends.Backend", "cirq.Sampler", "qiskit.BackendV2", "qiskit.BaseSamplerV2"),
    "qamc_backends.names:built_in_names",
    "qamc_backends.names:RESERVED",
)
NOISE = Group(
    "noise",
    "noise",
    "noise model",
    "a cirq.NoiseModel, or a channel on one qubit",
    ("cirq.NoiseModel",),
    "qamc_backends.noise.grammar:RESERVED",
)
MITIGATIONS = Group(
    "mitigations",
    "mitigate",
    "mitigation",
    "a subclass of qamc.mitigation.Mitigation",
    ("qamc.Mitigation",),
    "qamc.mitigation:MITIGATIONS",
)
DEVICES = Group(
    "devices",
    "device",
    "device",
    "a cirq.Device, a Qiskit backend or its Target, or a graph of couplers",
    (
        *("cirq.Device", "qamc_compile.Target", "networkx.Graph"),
        *("qiskit.Target", "qiskit.BackendV2", "qiskit.CouplingMap"),
    ),
    "qamc_compile:TARGETS",
)
PASSES = Group(
    "passes",
    "passes",
    "pass",
    "a function from a cirq.Circuit to another",
    built_in="qamc.pipeline.transformers:transformers",
)
MACHINES = Group(
    "machines",
    "machine",
    "machine",
    "a qamc.LogicalMachine",
    ("qamc.LogicalMachine",),
    "qamc.commands.machines:built_in_names",
)
WITH_TERMS = (CONTRACTS, MODELS)
"""Those whose fields are options in their own right. The others' follow their names."""
WITH_FIELDS = (ESTIMATORS, LOADERS, BACKENDS, NOISE, MITIGATIONS, DEVICES, PASSES, MACHINES)
BY_NAME = {group.name: group for group in (*WITH_TERMS, *WITH_FIELDS)}
BY_OPTION = {group.option: group for group in WITH_FIELDS} | {"assume_noise": NOISE}


def key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())


def looks_like(group: Group, part: Any, used: Iterable[str] = ()) -> bool:
    """Whether something is plainly of this group, and no helper. Nothing of it is run.

    `used` are the names that the functions beside it use.
    """
    if not group.is_called:
        return group.is_made_by(part) if inspect.isfunction(part) else group.holds(part)
    if not (function := called(part)):
        return False
    own = inspect.signature(function if isinstance(part, type) else part).parameters
    if not (parameters := list(own.values())[isinstance(part, type) :]):
        return False
    first, *others = parameters
    told = f"{first.name} {first.annotation}"
    takes_circuit = bool(re.search(r"(?i)\bcirc|Circuit", told))
    if takes_circuit != (group is PASSES):
        return False
    if takes_circuit and any(each.name == "context" for each in others):
        return True
    is_plain = takes_circuit or re.match(r"prob|(p|ps|pmf|weights|dist\w*) ", told)
    is_helper = function.__name__ != "__call__" and function.__name__ in used
    return _returns_circuit(function, takes_circuit) and bool(is_plain or not is_helper)


def called(part: Any) -> Any:
    """The Python function that runs when this, or an instance of this class, is called."""
    part = part.func if isinstance(part, partial) else part
    if inspect.isfunction(part):
        return inner if inspect.isfunction(inner := inspect.unwrap(part)) else None
    kind = part if isinstance(part, type) else type(part)
    found = next((vars(each)["__call__"] for each in kind.__mro__ if "__call__" in vars(each)), 0)
    return found if inspect.isfunction(found) else None


def names_in(code: CodeType) -> set[str]:
    inner = (names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _returns_circuit(function: Any, takes_circuit: bool) -> bool:
    if "return" in function.__annotations__:
        return "Circuit" in str(function.__annotations__["return"])
    names, pending = set[str](), [function]
    while pending:
        new = names_in((each := pending.pop()).__code__) - names
        names |= new
        pending += filter(None, (called(each.__globals__.get(name)) for name in new))
        pending = [f for f in pending if f.__globals__ is function.__globals__]
    made = {"cirq", "map_operations", "unfreeze", "copy"} if takes_circuit else set()
    return not names.isdisjoint({"Circuit", "FrozenCircuit", *made})
