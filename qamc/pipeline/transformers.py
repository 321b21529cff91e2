"""Cirq's transformers, as passes that can be asked for by name."""

from __future__ import annotations

import inspect
from functools import cache

import cirq

from qamc import checks
from qamc_compile.external.passes import Pass


@cache
def transformers() -> dict[str, Pass]:
    """Those that need only a circuit."""
    found: dict[str, Pass] = {}
    for name, function in inspect.getmembers(cirq.transformers, inspect.isfunction):
        parameters = inspect.signature(function).parameters
        needed = [each.name for each in parameters.values() if each.default is each.empty]
        if needed == ["circuit"] and "context" in parameters:
            found[checks.as_keyword(name)] = function
    return found
