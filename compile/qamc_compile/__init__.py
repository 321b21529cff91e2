"""Synthesises, routes, counts and exports Cirq circuits. Knows nothing of finance."""

from qamc_compile.arithmetic import Add, Arithmetic, Choose, Compare, Copy, Lookup, Multiply, Widen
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
from qamc_compile.synthesis.loaders import low_rank
from qamc_compile.targets import TARGETS, Target, get_target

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
