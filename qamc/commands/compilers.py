"""From --compiler and --passes to what compiles the circuits."""

from __future__ import annotations

import cirq

from qamc import checks
from qamc.commands.names import compiler_name
from qamc.errors import InputError, Unsupported
from qamc.options import readers
from qamc.options.settings import Settings
from qamc.parts.part import Part
from qamc.pipeline.boundary import blaming
from qamc.pipeline.transformers import transformers
from qamc_compile.external.passes import Pass
from qamc_compile.external.toolchain import Toolchain


def read_toolchain(settings: Settings) -> Toolchain | None:
    """None for qamc's own compiler, with nothing after it."""
    compiler, passes = settings.unless_a_term("compiler"), _passes(settings.unless_a_term("passes"))
    if compiler is None or isinstance(compiler, str):
        compiler = "qamc" if compiler is None else compiler_name(compiler)
    with blaming("--compiler"):
        toolchain = Toolchain(compiler, passes)
    if not toolchain.is_foreign and not passes:
        return None
    option = "compiler" if toolchain.is_foreign else "passes"
    if settings["fault_tolerant"]:
        raise Unsupported(option, "with --fault-tolerant, which has a compiler of its own")
    if settings.given.get("variant") == "iterative":
        raise Unsupported(option, "on --variant iterative, which measures in mid-circuit")
    if settings.given.get("twirl"):
        raise Unsupported(option, "with --twirl, which needs qamc's own gates to hold its Paulis")
    return toolchain


def _passes(given: object) -> tuple[Pass, ...]:
    items = [] if given is None else given if isinstance(given, list | tuple) else [given]
    passes: list[Pass] = []
    for item in items:
        value = item.value if isinstance(item, Part) else item
        if isinstance(item, str):
            passes += map(_named, readers.several(readers.keyword)("passes", item))
        elif callable(value) and not isinstance(value, cirq.Gate) and not hasattr(value, "run"):
            passes.append(_under_its_name(item) if isinstance(item, Part) else value)
        else:
            raise InputError(
                "--passes must be Cirq transformers, such as cirq.eject_z, or their names, and "
                f"not {value!r:.60}. Give Qiskit's passes as compiler=PassManager([...])"
            )
    return tuple(passes)


def _under_its_name(part: Part) -> Pass:
    """A pass is reported by its `__name__`."""

    def run(circuit: cirq.Circuit) -> object:
        return part.value(circuit)

    run.__name__ = part.name
    return run


def _named(name: str) -> Pass:
    if name not in transformers():
        raise InputError(
            f"--passes takes the names of Cirq's transformers, such as eject_z, and {name!r} is "
            f"not one{checks.suggestion(name, transformers())}"
        )
    return transformers()[name]
