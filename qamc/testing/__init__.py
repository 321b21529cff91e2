"""Checks of a user's own estimator, backend or loader. Each raises AssertionError on a fault."""

from importlib import import_module
from typing import Any

_HOMES = {"check_backend": "backends", "check_estimator": "estimators", "check_loader": "loaders"}
__all__ = ["check_backend", "check_estimator", "check_loader"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
