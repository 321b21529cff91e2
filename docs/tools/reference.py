"""A Griffe extension that shapes the API reference.

It lists a class's fields in one place, from the docstring under each, and hides the methods that
are not public.
"""

from typing import Any

import griffe

PUBLIC_METHODS = {
    "Problem": "from_table grid_price payoff_range decisions graph",
    "Result": "plot",
    "Resources": "by_epsilon plot write_report",
    "PricingCircuit": "compiled decisions to_text to_qiskit plot",
    "PathContract": "start observe pay",
    "Fixing": "prices spots bond",
    "Process": "coefficients today mixing step price discount",
    "Estimator": "estimate bounds",
    "Oracle": "read narrowed",
    "Goal": "limits capped angle value",
    "Reading": "interval",
    "Mitigation": "extrapolate preparations scores",
    "Backend": (
        "sample sample_job native_device check_native expected_seconds resolution_at "
        "approximation_at own_error"
    ),
    "ExactBackend": "probabilities",
    "Noise": "attach",
    "Arithmetic": "registers act forward gates",
    "CompiledCircuit": "counts depth circuit",
    "TolerantCircuit": "counts t_depth circuit",
    "GateCounts": "gates two_qubit_gates by_kind by_block",
}
MADE_BY_QAMC = ("Problem", "Goal", "Target", "GateCounts", "Calibration", "Fixing", "Reading")
"""Users do not call these classes, nor those of results, so their signatures are left out."""
_OWN_ATTRIBUTES = ("Backend", "Estimator", "Mitigation")
"""These are no dataclasses, but a subclass sets their attributes."""


class Reference(griffe.Extension):
    def on_module_instance(self, *, mod: griffe.Module, **_: Any) -> None:
        mod.docstring = None  # Each page has an introduction of its own.

    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        # Griffe would otherwise find the dataclasses' signatures only after this.
        griffe.DataclassesExtension().on_package(pkg=pkg)
        classes = list(_classes(pkg))
        # All are read before any is changed, as a class inherits its bases' fields.
        for kind, fields in [(kind, _fields(kind)) for kind in classes]:
            if kind.docstring and fields:
                kind.docstring.parsed.insert(1, griffe.DocstringSectionAttributes(fields))
        for kind in classes:
            shown = PUBLIC_METHODS.get(kind.name, "").split()
            for name, member in kind.members.items():
                if name not in shown and not member.is_alias:
                    member.docstring = None
            for each in kind.parameters:
                if str(each.default).startswith("Unstated("):
                    each.default = each.default.arguments[0]
            if _is_made_by_qamc(kind) and "__init__" in kind.members:
                kind.decorators = []
                del kind.members["__init__"]


def _classes(module: griffe.Module) -> Any:
    for member in module.members.values():
        if not member.is_alias and member.is_module:
            yield from _classes(member)
        elif not member.is_alias and member.is_class:
            yield member


def _is_made_by_qamc(kind: griffe.Class) -> bool:
    results = ("qamc.pipeline", "qamc.commands", "qamc.planning", "qamc.fault_tolerance")
    is_result = kind.path.startswith(results) and kind.name != "LogicalMachine"
    return is_result or kind.name in MADE_BY_QAMC or kind.name.endswith(("Circuit", "Result"))


def _fields(kind: griffe.Class) -> list[griffe.DocstringAttribute]:
    """The documented ones, in the order of the signature if there is one."""
    if not ("dataclass" in kind.labels or kind.name in (*_OWN_ATTRIBUTES, "Fixing")):
        return []
    members = kind.all_members
    names = [each.name for each in kind.parameters] if "dataclass" in kind.labels else [*members]
    found = (members[name] for name in names if name in members and not name.startswith("_"))
    return [
        griffe.DocstringAttribute(each.name, description=each.docstring.value)
        for each in found
        if each.is_attribute and each.docstring and "property" not in each.labels
    ]
