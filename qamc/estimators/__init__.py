"""Amplitude estimators. They know neither Cirq nor finance. To write one, subclass `Estimator`."""

from qamc.estimators import iterative, maximum_likelihood, protocol, real
from qamc.estimators.adaptive import Adaptive
from qamc.estimators.bayesian import Bayesian
from qamc.estimators.faster import Faster
from qamc.estimators.monte_carlo import MonteCarlo
from qamc.estimators.noise_aware import NoiseAware
from qamc.estimators.phase import PhaseEstimation
from qamc.estimators.protocol import Bounds
from qamc.estimators.public import Estimator, Goal, Oracle, Reading, unfold
from qamc.estimators.qcoin import QCoin
from qamc.estimators.qoprime import QoPrime
from qamc.estimators.staged import Staged
from qamc.estimators.variance_scaled import VarianceScaled

__all__ = ["Bounds", "Estimator", "Goal", "Oracle", "Reading", "unfold"]

METHODS: dict[str, type[protocol.Estimator]] = {
    "mrqae": real.ModifiedRealAmplitude,
    "variance-scaled": VarianceScaled,
    "qpe": PhaseEstimation,
    "bayesian": Bayesian,
    "noise-aware": NoiseAware,
    "rqae": real.RealAmplitude,
    "miqae": iterative.ModifiedIterative,
    "iqae": iterative.Iterative,
    "monte-carlo": MonteCarlo,
    "mlae-linear": maximum_likelihood.LinearSchedule,
    "mlae-exponential": maximum_likelihood.ExponentialSchedule,
    "mlae-jittered": maximum_likelihood.JitteredSchedule,
    "power-law": maximum_likelihood.PowerLawSchedule,
    "qoprime": QoPrime,
    "qcoin": QCoin,
    "faster": Faster,
    "adaptive": Adaptive,
}

VARIANTS: dict[tuple[str, str], type[protocol.Estimator]] = {("mrqae", "staged"): Staged}
"""By method and --variant, those that share neither its options nor its abilities."""
