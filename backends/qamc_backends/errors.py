"""The ways in which a backend fails."""


class BackendError(ValueError):
    """A backend or noise model cannot do what was asked. The message says what to do."""


class SamplingFailure(RuntimeError):
    """A sampler raised, or returned something other than the shots asked for."""
