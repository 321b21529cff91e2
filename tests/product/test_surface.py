"""What programs may rely on. `stored/surface.txt` may gain lines, and never lose one.

`python -m tests.product.test_surface` records additions.
"""

import dataclasses
import inspect
import typing

import typer

import qamc
import qamc_backends
import qamc_compile
from qamc.cli.commands import app
from qamc.commands.export import PricingCircuit
from qamc.commands.resources import Resources
from qamc.options.declared import declared
from qamc.pipeline.catalogue import catalogue
from tests.shared import ROOT
from tests.support import MODULES

PINNED = ROOT / "tests" / "stored" / "surface.txt"
# The library makes these; users read their attributes.
RETURNED = (
    qamc.Problem,
    qamc.Result,
    qamc.estimators.Goal,
    qamc_compile.CheckedCircuit,
    qamc_compile.CompiledCircuit,
    qamc_compile.GateCounts,
    qamc_compile.Target,
    qamc_compile.TolerantCircuit,
)
METHODS = (
    qamc.Problem.from_table,
    qamc.Result.to_dict,
    qamc_backends.Backend.sample,
    qamc_backends.Backend.sample_job,
    qamc_backends.QiskitBackend.__init__,
    qamc_backends.SamplerBackend.__init__,
    qamc_backends.ExactBackend.probabilities,
    qamc_backends.Noise.attach,
    *(getattr(qamc_compile.CompiledCircuit, name) for name in ("circuit", "counts", "depth")),
    *(getattr(qamc_compile.TolerantCircuit, name) for name in ("circuit", "counts", "t_depth")),
    *(getattr(qamc.contracts.PathContract, name) for name in ("start", "observe", "pay", "payoff")),
    *(
        getattr(qamc_backends.Backend, name)
        for name in (
            "native_device",
            "check_native",
            "expected_seconds",
            "resolution_at",
            "approximation_at",
        )
    ),
    *(
        getattr(qamc.models.Process, name)
        for name in ("coefficients", "mixing", "step", "price", "discount")
    ),
    *(getattr(qamc_compile.Arithmetic, name) for name in ("act", "forward", "gates")),
    *(kind.plot for kind in (qamc.Result, Resources, PricingCircuit)),
    PricingCircuit.to_text,
    PricingCircuit.to_qiskit,
    qamc.estimators.Estimator.estimate,
    qamc.estimators.Estimator.bounds,
    qamc.estimators.Oracle.read,
    qamc.estimators.Oracle.narrowed,
    qamc.estimators.Reading.interval,
    *(getattr(qamc.estimators.Goal, name) for name in ("capped", "angle", "value")),
)
# What a subclass may set.
ATTRIBUTES = {
    qamc_backends.Backend: (
        "name max_qubits max_unrolled_gates max_shots resolution accepts_noise needs_native_gates "
        "takes_feedback is_noisy job_limits"
    ),
    qamc.estimators.Estimator: "guarantee signed needs_hits",
    qamc_compile.Arithmetic: "registers scratch counted_as",
    qamc.contracts.Fixing: "price previous spot number time accrual prices spots bond",
    qamc.models.Process: "today is_solved",
}


def signature(name, function):
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        if p.kind is p.VAR_KEYWORD:
            (options,) = typing.get_args(typing.get_type_hints(function)[p.name])
            yield from (
                f"{name}({key}={option.default!r})" for key, option in declared(options).items()
            )
        else:
            where = "" if p.kind is p.KEYWORD_ONLY else f"{place}: "
            yield f"{name}({where}{p.name}{'' if p.default is p.empty else f'={p.default!r}'})"


def python():
    for module in MODULES:
        for name in module.__all__:
            thing, name = getattr(module, name), f"{module.__name__}.{name}"
            yield name
            if inspect.isfunction(thing) or (
                dataclasses.is_dataclass(thing) and thing not in RETURNED
            ):
                yield from signature(name, thing)
    for method in METHODS:
        yield from signature(method.__qualname__, method)
    for kind, names in ATTRIBUTES.items():
        yield from (f"{kind.__name__}.{name}" for name in names.split() if hasattr(kind, name))


def flags(command, name="qamc"):
    yield from (f"{name} {flag}" for parameter in command.params for flag in parameter.opts)
    for word, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{name} {word}")


def keys(name, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{name}.{key}"
            if key != "inputs" and "_by_" not in key:
                yield from keys(f"{name}.{key}", inner)
    elif isinstance(value, list) and value:
        yield from keys(f"{name}[]", value[0])


def surface():
    small = {"qubits": 1, "epsilon": 0.05, "seed": 1}
    printed = {
        "price": qamc.price(**small),
        "resources": qamc.resources(**small),
        "export": qamc.circuit(qubits=1),
        "resources --fault-tolerant": qamc.resources(fault_tolerant=True, **small),
        "export --fault-tolerant": qamc.circuit(fault_tolerant=True, qubits=1),
        "compare": qamc.compare(**small),
        "risk": qamc.risk(**small),
        "book": qamc.price_book(ROOT / "examples" / "book.csv", **small),
    }
    lines = {*python(), *flags(typer.main.get_command(app)), *keys("json list", catalogue())}
    lines |= {
        key for name, result in printed.items() for key in keys(f"json {name}", result.to_dict())
    }
    lines |= {
        f"name {kind} {entry['name']}" for kind, entries in catalogue().items() for entry in entries
    }
    specs = [{"base": small}, {"command": "resources", "base": small | {"fault_tolerant": True}}]
    return lines | {f"study column {column}" for spec in specs for column in qamc.studies.run(spec)}


def test_the_public_surface_is_the_pinned_one():
    pinned, current = set(PINNED.read_text().splitlines()), surface()
    # An argument may gain a default.
    kept = current | {line.partition("=")[0] + ")" for line in current if "=" in line}
    assert not pinned - kept, "programs rely on these"
    assert not current - pinned, "record these, if they are meant to last"


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted({*PINNED.read_text().splitlines(), *surface()})) + "\n")
