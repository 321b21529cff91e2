"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any
from warnings import catch_warnings

import typer

import qamc
from qamc import checks
from qamc.cli import fault_tolerance, layouts, outputs, study
from qamc.cli.flags import with_options
from qamc.cli.help import examples
from qamc.cli.parsing import Command, Group
from qamc.cli.planning import layout as plan_layout
from qamc.cli.resources import layout as resources_layout
from qamc.cli.terminal import facts, finish, print_json, progress, round_progress, show, warn
from qamc.errors import InputError, NoEffectError
from qamc.files.text import refuse_missing, write_file
from qamc.options.declared import (
    BookOptions,
    ExportOptions,
    PriceOptions,
    ResourceOptions,
    RiskOptions,
)
from qamc.options.planning import PlanOptions

app = typer.Typer(
    cls=Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(study.app, name="study")

Options = dict[str, Any]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on stdout.")]
_FORMAT_BY_SUFFIX = {".json": "cirq-json", ".qasm3": "qasm3", ".txt": "diagram", ".tex": "quantikz"}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"qamc {qamc.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Price derivatives by quantum amplitude estimation, on Cirq."""


@app.command(epilog=examples("price"), cls=Command)
@with_options(PriceOptions)
def price(
    options: Options,
    as_json: Json = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also draw the interval by round: .png, .svg or .pdf."),
    ] = None,
) -> None:
    """Estimate one price, and show its rounds."""
    outputs.check_plot(plot)
    from qamc.commands.sharing import refuse_others

    refuse_others(PriceOptions, options)
    with round_progress() as on_round:
        result = qamc.price(on_round=on_round, **options)
    finish(result, as_json, layouts.price)
    outputs.write_plot(result, plot)


@app.command(epilog=examples("plan"), cls=Command)
@with_options(PlanOptions)
def plan(options: Options, as_json: Json = False) -> None:
    """Find the options that price a trade best on a given machine, running nothing.

    Describe the machine by --max-qubits, --max-depth, --device, --noise or --backend. Any other
    option that you give is kept, and the rest are searched.
    """
    with progress("planning"):
        result = qamc.plan(**options)
    finish(result, as_json, plan_layout)


@app.command(epilog=examples("resources"), cls=Command)
@with_options(ResourceOptions, lists=["qubits", "k", "device", "compiler", "machine"])
def resources(
    options: Options,
    as_json: Json = False,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the rows as CSV.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw them: .png, .svg or .pdf.")
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --fault-tolerant, also write one HTML page."),
    ] = None,
    verbose: Annotated[
        bool,
        typer.Option("--verbose", help="With --fault-tolerant, show every count and assumption."),
    ] = False,
) -> None:
    """Count depth and gates for each --qubits, --k, --device and --compiler, running nothing.

    With --fault-tolerant: T gates, physical qubits and time, beside classical Monte Carlo's.
    """
    outputs.check_plot(plot)
    from qamc.commands.sharing import is_users_term, refuse_others

    if "verbose" in options and not is_users_term("verbose", options):
        verbose = bool(options.pop("verbose"))
    if verbose and not options.get("fault_tolerant"):
        raise NoEffectError("verbose", "here: it is for --fault-tolerant")
    refuse_others(ResourceOptions, options)
    if len(options.get("compiler", ())) == 1:
        options["compiler"] = options["compiler"][0]
    with progress("compiling"):
        result = qamc.resources(report=report, **options)
    tolerant = fault_tolerance.details if verbose else fault_tolerance.summary
    layout = tolerant if result.fault_tolerant else resources_layout
    with outputs.clear_of(csv):
        finish(result, as_json, layout)
    if csv is not None:
        outputs.write_csv(result, csv)
    if plot is not None:
        with progress("drawing"):
            outputs.write_plot(result, plot)


@app.command(epilog=examples("export"), cls=Command)
@with_options(ExportOptions)
def export(
    options: Options,
    format: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="qasm2, qasm3, qasm3-loops, cirq-json, diagram, quantikz, graph, sizing or qref. "
            "Default: by suffix, or qasm2; qasm3 for a long fault-tolerant circuit.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write it. Default: stdout.")
    ] = None,
    unroll: Annotated[
        bool,
        typer.Option(
            "--unroll", help="Write a large fault-tolerant circuit with no subroutines, for Qiskit."
        ),
    ] = False,
    physical: Annotated[
        bool,
        typer.Option("--physical", help="Write QASM in the device's own gates, on its own qubits."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Write one compiled circuit. The good outcome is all zeros in the register m."""
    from qamc.commands.names import EXPORT_FORMATS

    checks.one_of("format", format or "qasm2", EXPORT_FORMATS)
    from qamc.commands.export import usual_format
    from qamc.commands.sharing import refuse_ignored, refuse_others

    refuse_others(ExportOptions, options)
    if as_json and output is None:
        raise InputError(
            "--json prints a summary in place of the circuit: give --output for the circuit"
        )
    with progress("compiling"):
        result = qamc.circuit(**options)
        refuse_ignored(ExportOptions, result.ignored)
        usual = usual_format(result, unroll)
        format = format or _FORMAT_BY_SUFFIX.get(output.suffix if output else "", usual)
        with catch_warnings(record=True, action="always", category=UserWarning) as caught:
            text = result.to_text(format, unroll=unroll, physical=physical)
    result = replace(result, warnings=(*result.warnings, *(str(each.message) for each in caught)))
    if '"SycamoreGate"' in text:
        note = "to read this JSON, import cirq_google before cirq.read_json, as it has SYC gates"
        result = replace(result, warnings=(*result.warnings, note))
    if output is None:
        sys.stdout.write(text)
        warn(result.warnings)
        return
    write_file(output, text)
    summary = {"wrote": output, **result.to_dict(), "warnings": None, "ignored": None}
    summary["registers"] = ", ".join(
        f"{name} {len(each)}" for name, each in result.registers.items()
    )
    summary["loader_error"] = f"±{result.loader_error:.2g}" if result.loader_error else None
    pairs = [
        (name.replace("_", " "), str(value)) for name, value in summary.items() if value is not None
    ]
    with outputs.clear_of(output):
        finish(result, as_json, lambda _: [facts(pairs)])


@app.command(epilog=examples("compare"), cls=Command)
@with_options(PriceOptions, lists=["backend"])
def compare(options: Options, as_json: Json = False) -> None:
    """Price one problem with one seed on several backends: by default, all that suit."""
    with round_progress() as on_round:
        result = qamc.compare(on_round=on_round, **options)
    finish(result, as_json, layouts.comparison)


@app.command(epilog=examples("book"), cls=Command)
@with_options(BookOptions)
def book(
    options: Options,
    file: Annotated[
        Path,
        typer.Argument(
            help="A CSV, .xlsx or .ods file with payoff, maturity, quantity and the terms."
        ),
    ],
    as_json: Json = False,
) -> None:
    """Price a book of long and short trades; ε and the confidence hold for the total."""
    refuse_missing(file)  # Before Cirq is imported, which takes seconds.
    with round_progress() as on_round:
        result = qamc.price_book(file, on_round=on_round, **options)
    finish(result, as_json, layouts.book)


@app.command(epilog=examples("risk"), cls=Command)
@with_options(RiskOptions)
def risk(options: Options, as_json: Json = False) -> None:
    """Estimate the VaR and CVaR of a loss, which is minus the discounted payoff."""
    with round_progress() as on_round:
        result = qamc.risk(on_round=on_round, **options)
    finish(result, as_json, layouts.risk)


@app.command("list", cls=Command)
def list_choices(as_json: Json = False, plugin: study.Plugins = None) -> None:
    """List all that can be chosen by name: methods, backends, contracts and the rest."""
    from qamc.commands.machines import describe_machines
    from qamc.pipeline.catalogue import catalogue

    sections = catalogue(plugin or ())
    sections["machines"][:0] = describe_machines()
    if as_json:
        print_json(sections)
    else:
        show(*layouts.catalogue(sections))
