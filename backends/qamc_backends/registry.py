"""Backends by name: the built-in ones, and those that other distributions register."""

from __future__ import annotations

from contextlib import suppress
from importlib.metadata import EntryPoint
from pkgutil import resolve_name
from typing import Any

import cirq

from qamc_backends import aer, qsim
from qamc_backends.base import Backend
from qamc_backends.errors import BackendError
from qamc_backends.fields import read_fields, usage, written
from qamc_backends.names import BACKENDS, OPTIONS, backend_names, plug_ins
from qamc_backends.qiskit_sampler import QiskitBackend, is_qiskit
from qamc_backends.sampler import SamplerBackend
from qamc_backends.sparse.backend import SparseTrajectories
from qamc_backends.statevector import StatevectorBackend
from qamc_backends.superoperator import SuperoperatorBackend

_UNDER_NOISE = {"sparse": SparseTrajectories}
"""The names that stand for another simulator when the circuit has channels."""

_WITH_OPTIONS = {"qsim": qsim.with_options, "aer": aer.with_options}
"""What makes each from the values of its options, with noise or not."""

SAMPLERS = "a Backend or a cirq.Sampler, or Qiskit's BackendV2 or SamplerV2"


def can_sample(thing: object) -> bool:
    return isinstance(thing, Backend | cirq.Sampler) or is_qiskit(thing)


def describe_backends() -> dict[str, str]:
    """List the backends, without importing any plug-in.

    Returns:
        A summary for each name.
    """
    return {
        "auto": "the exact simulator that suits the circuit and its noise, or else sampled or qsim",
        **{name: _summary(name) for name in BACKENDS},
        **{name: f"plug-in: {entry.value}" for name, entry in plug_ins().items()},
    }


def get_backend(backend: Any, *, noisy: bool = False, qubits: int = 0) -> Backend:
    """Make a backend.

    Args:
        backend: A name, with any options, as in `qsim:threads=2`; a `Backend`; a Cirq sampler; or a
            Qiskit backend or sampler.
        noisy: Whether its circuits will have noise channels. This guides `auto`.
        qubits: Their width. This guides `auto` too.

    Returns:
        The backend.

    Examples:
        >>> import cirq
        >>> from qamc_backends import get_backend
        >>> qubit = cirq.LineQubit(0)
        >>> coin = cirq.Circuit(cirq.H(qubit), cirq.measure(qubit, key="m"))
        >>> get_backend("statevector").probabilities(coin).round(6).tolist()
        [0.5, 0.5]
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
    if backend in plug_ins():
        return _load(plug_ins()[backend])
    name = str(backend).partition(":")[0]
    if name not in (known := backend_names()):
        raise BackendError(f"unknown backend {name!r}: choose from {', '.join(known)}")
    if name in _WITH_OPTIONS and name not in plug_ins():
        made = _WITH_OPTIONS[name](values := read_fields(backend, OPTIONS[name]), noisy)
        made.name = written(name, values)
        return made
    if name != backend:
        raise BackendError(
            f"{name} takes no options, as only {' and '.join(_WITH_OPTIONS)} do: write {name!r}, "
            f"and not {backend!r}"
        )
    if noisy and name in _UNDER_NOISE:
        return _UNDER_NOISE[name]()
    return resolve_name(BACKENDS[name])()


def named(backend: Backend, name: str) -> Backend:
    """It may be a frozen dataclass. One whose name is a property keeps that."""
    with suppress(AttributeError):
        object.__setattr__(backend, "name", name)
    return backend


def _summary(name: str) -> str:
    first = (resolve_name(BACKENDS[name]).__doc__ or "").splitlines()[0]
    if name not in _WITH_OPTIONS:
        return first
    return f"{first} Options, as in {name}:threads=2: {usage(OPTIONS[name])}."


def _load(entry: EntryPoint) -> Backend:
    try:
        made = entry.load()()
    except Exception as error:
        raise BackendError(f"the plug-in {entry.value} failed to load: {error!r}") from error
    if not can_sample(made):
        raise BackendError(f"the plug-in {entry.value} must return {SAMPLERS}")
    return named(get_backend(made), entry.name)
