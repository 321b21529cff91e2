"""Runs Cirq circuits: simulators, their registry and noise models. Knows nothing of finance.

Names load on first use, so that importing the package does not import Cirq.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qamc_backends.base import Backend, ExactBackend, Limits
    from qamc_backends.errors import BackendError, SamplingFailure
    from qamc_backends.noise.attach import Noise
    from qamc_backends.noise.models import (
        AmplitudeDamping,
        Dephasing,
        Depolarizing,
        Logical,
        OverRotation,
        Readout,
        Thermal,
    )
    from qamc_backends.noise.spec import describe_noise, parse_noise
    from qamc_backends.qiskit_sampler import QiskitBackend
    from qamc_backends.registry import describe_backends, get_backend
    from qamc_backends.sampler import SamplerBackend

__all__ = [
    "AmplitudeDamping",
    "Backend",
    "BackendError",
    "Dephasing",
    "Depolarizing",
    "ExactBackend",
    "Limits",
    "Logical",
    "Noise",
    "OverRotation",
    "QiskitBackend",
    "Readout",
    "SamplerBackend",
    "SamplingFailure",
    "Thermal",
    "describe_backends",
    "describe_noise",
    "get_backend",
    "parse_noise",
]

_NAMES_BY_MODULE = {
    "base": "Backend ExactBackend Limits",
    "errors": "BackendError SamplingFailure",
    "noise.attach": "Noise",
    "noise.models": "AmplitudeDamping Dephasing Depolarizing Logical OverRotation Readout Thermal",
    "noise.spec": "describe_noise parse_noise",
    "qiskit_sampler": "QiskitBackend",
    "registry": "describe_backends get_backend",
    "sampler": "SamplerBackend",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
