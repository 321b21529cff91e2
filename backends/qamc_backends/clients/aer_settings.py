"""The settings that Aer will really run with, wherever they were given, and what they imply."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qamc_backends.clients.base import EXACT_CUTOFF, is_instance

SEED_SPACING = 2113
"""Between the seeds of one job's circuits. Under noise each shot takes the next seed."""
_EXACT = ("statevector", "density_matrix", "stabilizer", "unitary", "superop", "tensor_network")
_ALWAYS_DENSE = 14
"""A state of so many qubits fits any memory limit, so `automatic` keeps every amplitude."""


@dataclass(frozen=True, eq=False)
class AerSettings:
    """A sampler's own outrank its simulator's. On anything but Aer, each is None."""

    sampler: Any
    backend: Any

    def __getitem__(self, name: str) -> Any:
        given = self._given.get(name)
        return getattr(self._own, name, None) if given is None else given

    @property
    def _own(self) -> Any:
        return getattr(self.backend, "options", None)

    @property
    def _given(self) -> dict[str, Any]:
        return getattr(getattr(self.sampler, "options", None), "run_options", None) or {}

    @property
    def noise_model(self) -> Any:
        """None if it has no errors."""
        ibms = getattr(getattr(self.sampler, "options", None), "simulator", None)
        model = getattr(ibms, "noise_model", None)
        if not is_instance(model, "qiskit_aer.noise", "NoiseModel"):
            # Of all the settings, only this one is switched off by a None.
            model = self._given.get("noise_model", getattr(self._own, "noise_model", None))
        return None if model is None or model.is_ideal() else model

    @property
    def users_model(self) -> Any:
        """The same, unless a stored device made it, for its own gates."""
        is_own = self.noise_model is getattr(self._own, "noise_model", None)
        return None if self.is_stored_device and is_own else self.noise_model

    @property
    def is_stored_device(self) -> bool:
        """Such a backend makes its noise model from its calibration, when it first runs."""
        return hasattr(self.backend, "_setup_sim")

    def settle(self) -> None:
        """Have a stored device make its model now, so that it looks the same before a run."""
        made = (getattr(self.backend, name, None) for name in ("sim", "_sim"))
        if self.is_stored_device and all(each is None for each in made):
            self.backend._setup_sim()

    def approximation(self, qubits: int) -> str | None:
        """Unless the settings are known to be exact on so many qubits."""
        method = self["method"] if hasattr(self._own, "noise_model") else None
        if self["initial_statevector"] is not None:
            return "it starts from an initial_statevector. Leave that out"
        if method in (None, *_EXACT) or (method == "automatic" and qubits <= _ALWAYS_DENSE):
            return None
        if method not in ("automatic", "matrix_product_state"):
            return f"its method is {method}. Use statevector"
        bond = self[name := "matrix_product_state_max_bond_dimension"]
        if bond is not None and bond < 2 ** (qubits // 2):
            return f"its {name} is {bond}. Leave that out"
        cutoff = self[name := "matrix_product_state_truncation_threshold"]
        return f"its {name} is {cutoff}. Leave that out" if (cutoff or 0) > EXACT_CUTOFF else None
