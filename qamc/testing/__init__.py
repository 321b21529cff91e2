"""Checks of a user's own estimator, backend or loader. Each raises AssertionError on a fault."""

from qamc.testing.backends import check_backend
from qamc.testing.estimators import check_estimator
from qamc.testing.loaders import check_loader

__all__ = ["check_backend", "check_estimator", "check_loader"]
