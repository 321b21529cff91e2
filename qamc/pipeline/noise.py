"""The noise that was asked for, and what it means for a result."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cirq

from qamc.estimators.protocol import Faults, Guarantee
from qamc.pipeline.boundary import blaming
from qamc.pipeline.design import Circuits, Design
from qamc_backends import Backend, Logical, Noise
from qamc_backends.noise.calibrated import Calibrated
from qamc_backends.sampling import Sampling
from qamc_backends.sparse.noise import BlockNoise
from qamc_backends.twirl import frames

LOW_FIDELITY = 0.9
"""Below this, a method that assumes no noise is likely to be biased by more than its interval."""
LOW_FIDELITY_IF_MODELLED = 0.1
LEAST_TESTED_FIDELITY = 0.5
"""noise-aware's coverage is measured down to this fidelity at k = 0."""


class BackendNoise(Noise):
    """A backend's own noise, of which nothing is known, and any models that are added to it."""

    def __init__(self, backend: Backend, models: Sequence[cirq.NoiseModel]) -> None:
        super().__init__(models)
        self.backend = backend

    @property
    def is_stochastic(self) -> bool:
        return False


def exposed(noise: Noise, circuits: Circuits, k: int, shift: float = 0.0) -> cirq.Circuit:
    """The circuit that this noise attaches to."""
    if isinstance(noise, BlockNoise):
        return circuits.gatewise(k, shift, is_swept=True)
    return circuits.native(k, shift)


def log_fidelity(noise: Noise, circuits: Circuits, k: int) -> float:
    circuit = exposed(noise, circuits, k)
    with blaming("--noise"):
        return noise.log_fidelity(circuit)


def fidelity(noise: Noise, circuits: Circuits, k: int) -> float:
    return math.exp(log_fidelity(noise, circuits, k))


def faults(noise: Noise, circuits: Circuits, k: int, shift: float) -> Faults:
    circuit = exposed(noise, circuits, k, shift)
    with blaming("--robust"):
        return Faults(*noise.exposure(circuit))


def is_logical(noise: Noise | None) -> bool:
    return noise is not None and any(isinstance(model, Logical) for model in noise.models)


def assess(
    design: Design, noise: Noise | None, deepest: Sequence[tuple[Circuits, int]]
) -> tuple[Guarantee, float | None, list[str]]:
    """(guarantee, fidelity, warnings) of a noisy run."""
    aware = design.estimator.abilities.models_noise
    warnings, found, start = [], None, 1.0
    if noise is not None and noise.models:
        fidelities = {pair: fidelity(noise, *pair) for pair in deepest}
        (circuits, k), found = min(fidelities.items(), key=lambda item: item[1])
        if design.choices.robust:
            return design.estimator.abilities.guarantee, found, []
        start = fidelity(noise, circuits, 0)
        wanted = LOW_FIDELITY_IF_MODELLED if aware else LOW_FIDELITY
        if found < wanted:
            advice = _advice(noise, circuits, wanted)
            warnings.append(f"the estimated fidelity at k = {k:,} is only {found:.2g}: {advice}")
    backend = noise.backend if isinstance(noise, BackendNoise) else None
    if isinstance(backend, Sampling) and backend.is_undeclared:
        reason = (
            f"{backend.name} is not known to be noiseless, so the interval has no guarantee: if it "
            f"is, pass qamc_backends.{type(backend).__name__}(sampler, is_noisy=False)"
        )
    elif not aware:
        reason = (
            f"{design.method} assumes no noise, so under noise its interval has no guarantee and "
            "may be narrow around a wrong price: use --method noise-aware"
        ) + ", or --robust" * (design.estimator.abilities.allows_faults and backend is None)
    elif noise is None or not (noise.is_stochastic or _is_made_random(design, noise)):
        reason = (
            "the noise may include coherent errors, which move the phase without damping it: "
            "noise-aware cannot see those, so its interval has no guarantee. "
        ) + (
            "Twirling is measured to be enough only for --noise device on a CZ"
            if design.choices.twirl
            else "Try --twirl"
        )
    elif start < LEAST_TESTED_FIDELITY:
        reason = (
            f"even the k = 0 circuit has a fidelity of only {start:.2g}, too low for "
            "noise-aware's interval to have a guarantee"
        )
    elif min(k for _, k in deepest) == 0:
        reason = (
            "noise-aware could not take a Grover step, and without one it cannot measure the "
            "noise: its interval has no guarantee"
        )
    else:
        return design.estimator.abilities.guarantee, found, warnings
    return "none", found, [reason, *warnings]


def _is_made_random(design: Design, noise: Noise) -> bool:
    """Whether this is a twirl under which noise-aware's coverage is measured."""
    is_whole = design.choices.twirl and len(frames(design.target.gate_set.entangler)) == 16
    rest = Noise([model for model in noise.models if not isinstance(model, Calibrated)])
    return is_whole and not isinstance(noise, BackendNoise) and rest.is_stochastic


def _advice(noise: Noise, circuits: Circuits, wanted: float) -> str:
    if circuits.form:
        return "try another --method, with a --max-k"
    start, after_one = (log_fidelity(noise, circuits, k) for k in (0, 1))
    if start < math.log(wanted):
        return f"try --max-k 0, though even that gives {math.exp(start):.2g}"
    return f"try --max-k {int((start - math.log(wanted)) / (start - after_one))}"
