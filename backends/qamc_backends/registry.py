"""Backends by name: the built-in ones, and those that other distributions register."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import cirq

from qamc_backends import aer, qsim
from qamc_backends.aer import AerBackend
from qamc_backends.base import Backend
from qamc_backends.density_matrix import DensityMatrixBackend
from qamc_backends.errors import BackendError
from qamc_backends.fields import read_fields, usage, written
from qamc_backends.qiskit_sampler import QiskitBackend, is_qiskit
from qamc_backends.qsim import QsimBackend
from qamc_backends.sampler import SamplerBackend
from qamc_backends.sparse.backend import SparseBackend, SparseTrajectories
from qamc_backends.statevector import StatevectorBackend
from qamc_backends.superoperator import SuperoperatorBackend
from qamc_backends.wide.marginal import MarginalBackend
from qamc_backends.wide.sampled import SampledBackend

ENTRY_POINT_GROUP = "qamc.backends"

BACKENDS: dict[str, Callable[[], Backend]] = {
    "statevector": StatevectorBackend,
    "qsim": QsimBackend,
    "superoperator": SuperoperatorBackend,
    "density-matrix": DensityMatrixBackend,
    "aer": AerBackend,
    "marginal": MarginalBackend,
    "sampled": SampledBackend,
    "sparse": SparseBackend,
}

_UNDER_NOISE: dict[str, Callable[[], Backend]] = {"sparse": SparseTrajectories}
"""The names that stand for another simulator when the circuit has channels."""

_WITH_OPTIONS = {
    "qsim": (qsim.OPTIONS, qsim.with_options),
    "aer": (aer.OPTIONS, aer.with_options),
}
"""The names that options may follow, and what makes each from their values, with noise or not."""

RESERVED = ("auto", "statevector", "qsim", "superoperator", "density-matrix")
"""A plug-in keeps any other name, even one that a later built-in backend comes to share."""


SAMPLERS = "a Backend or a cirq.Sampler, or Qiskit's BackendV2 or SamplerV2"


def can_sample(thing: object) -> bool:
    return isinstance(thing, Backend | cirq.Sampler) or is_qiskit(thing)


def built_in_names() -> list[str]:
    return ["auto", *BACKENDS]


def describe_backends() -> dict[str, str]:
    """Each backend's name and summary. Plug-ins are listed without being imported."""
    return {
        "auto": "the exact simulator that suits the circuit and its noise, or else sampled or qsim",
        **{name: _summary(name) for name in BACKENDS},
        **{name: f"plug-in: {entry.value}" for name, entry in _plug_ins().items()},
    }


def get_backend(backend: Any, *, noisy: bool = False, qubits: int = 0) -> Backend:
    """A backend by name, or one for a Cirq sampler or for a Qiskit backend or sampler.

    Options may follow the name, as in `qsim:threads=2,fused=4`. `noisy` and `qubits` guide `auto`.
    """
    if isinstance(backend, Backend):
        return backend
    if isinstance(backend, cirq.Sampler):
        return SamplerBackend(backend)
    if is_qiskit(backend):
        return QiskitBackend(backend)
    if backend == "auto":
        exact = SuperoperatorBackend if noisy else StatevectorBackend
        # With no qsim, the exact one is still taken, and its own refusal says what is too wide.
        backend = "qsim" if qubits > exact.max_qubits and qsim.is_installed() else exact.name
    if backend in _plug_ins():
        return _load(_plug_ins()[backend])
    name = str(backend).partition(":")[0]
    if name not in (known := describe_backends()):
        raise BackendError(f"unknown backend {name!r}: choose from {', '.join(known)}")
    if name in _WITH_OPTIONS and name not in _plug_ins():
        fields, make = _WITH_OPTIONS[name]
        made = make(values := read_fields(backend, fields), noisy)
        made.name = written(name, values)
        return made
    if name != backend:
        raise BackendError(
            f"{name} takes no options, as only {' and '.join(_WITH_OPTIONS)} do: write {name!r}, "
            f"and not {backend!r}"
        )
    return _UNDER_NOISE[name]() if noisy and name in _UNDER_NOISE else BACKENDS[name]()


def named(backend: Backend, name: str) -> Backend:
    """It may be a frozen dataclass. One whose name is a property keeps that."""
    with suppress(AttributeError):
        object.__setattr__(backend, "name", name)
    return backend


def _summary(name: str) -> str:
    first = (BACKENDS[name].__doc__ or "").splitlines()[0]
    if name not in _WITH_OPTIONS:
        return first
    return f"{first} Options, as in {name}:threads=2: {usage(_WITH_OPTIONS[name][0])}."


@cache
def _plug_ins() -> dict[str, EntryPoint]:
    """For a program that uses this package alone. qamc finds them as it does its other parts."""
    found = entry_points(group=ENTRY_POINT_GROUP)
    return {entry.name: entry for entry in found if entry.name not in RESERVED}


def _load(entry: EntryPoint) -> Backend:
    try:
        made = entry.load()()
    except Exception as error:
        raise BackendError(f"the plug-in {entry.value} failed to load: {error!r}") from error
    if not can_sample(made):
        raise BackendError(f"the plug-in {entry.value} must return {SAMPLERS}")
    return named(get_backend(made), entry.name)
