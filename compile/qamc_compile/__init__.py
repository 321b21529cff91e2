"""Synthesises, routes, counts and exports Cirq circuits. Knows nothing of finance.

Names load on first use, so that importing the package does not import Cirq.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qamc_compile.arithmetic import (
        Add,
        Arithmetic,
        Choose,
        Compare,
        Copy,
        Lookup,
        Multiply,
        Widen,
    )
    from qamc_compile.blocks import Loader, Multiplexor, PayoffRotation, Reflection
    from qamc_compile.clifford_t.circuit import TolerantCircuit
    from qamc_compile.clifford_t.compiler import compile_fault_tolerant
    from qamc_compile.compiled import CompiledCircuit
    from qamc_compile.compiler import compile_circuit
    from qamc_compile.costs import GateCounts
    from qamc_compile.diagram import block_diagram
    from qamc_compile.errors import CompileError
    from qamc_compile.export import MAX_UNROLLED_GATES, to_text, unroll
    from qamc_compile.external.checked import CheckedCircuit
    from qamc_compile.external.toolchain import compile_with
    from qamc_compile.names import TARGETS
    from qamc_compile.synthesis.loaders import low_rank
    from qamc_compile.targets import Target, get_target

__all__ = [
    "MAX_UNROLLED_GATES",
    "TARGETS",
    "Add",
    "Arithmetic",
    "CheckedCircuit",
    "Choose",
    "Compare",
    "CompileError",
    "CompiledCircuit",
    "Copy",
    "GateCounts",
    "Loader",
    "Lookup",
    "Multiplexor",
    "Multiply",
    "PayoffRotation",
    "Reflection",
    "Target",
    "TolerantCircuit",
    "Widen",
    "block_diagram",
    "compile_circuit",
    "compile_fault_tolerant",
    "compile_with",
    "get_target",
    "low_rank",
    "to_text",
    "unroll",
]

_NAMES_BY_MODULE = {
    "arithmetic": "Add Arithmetic Choose Compare Copy Lookup Multiply Widen",
    "blocks": "Loader Multiplexor PayoffRotation Reflection",
    "clifford_t.circuit": "TolerantCircuit",
    "clifford_t.compiler": "compile_fault_tolerant",
    "compiled": "CompiledCircuit",
    "compiler": "compile_circuit",
    "costs": "GateCounts",
    "diagram": "block_diagram",
    "errors": "CompileError",
    "export": "MAX_UNROLLED_GATES to_text unroll",
    "external.checked": "CheckedCircuit",
    "external.toolchain": "compile_with",
    "synthesis.loaders": "low_rank",
    "names": "TARGETS",
    "targets": "Target get_target",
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
