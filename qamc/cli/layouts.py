"""How each result looks in a terminal."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich.console import RenderableType
from rich.text import Text

from qamc.cli.terminal import cell, facts, table

if TYPE_CHECKING:
    from qamc.commands.book import BookResult
    from qamc.commands.comparison import Comparison
    from qamc.commands.risk import RiskResult
    from qamc.pipeline.results import Errors, Result, Round

Layout = Iterator[RenderableType]
_MOST_ROWS = 24
_STAGED = "--variant staged would take about {:,} oracle calls"
SIZINGS = {
    "proved": "proved: the circuit's errors are bounds",
    "measured": "measured: the circuit's errors come from fresh paths run through it",
    "extrapolated": "extrapolated: the circuit's errors are inferred from other sizes",
}


def price(result: Result) -> Layout:
    digits, inputs = _digits(result.interval), result.inputs
    calls = f"{result.shots:,} shots, {result.oracle_calls:,} oracle calls"
    yield facts(
        [
            (inputs.get("greek", "price"), _estimate(result.price, result.interval, digits)),
            ("guarantee", _guarantee(result.guarantee, inputs["confidence"])),
            (f"grid {inputs.get('greek', 'price')}", f"{result.grid_price:.{digits}f}"),
            ("closed form", _optional("{:.{}f}", result.closed_form_price, digits)),
            ("errors", errors_text(result.errors)),
            ("sizing", None if result.sizing == "proved" else SIZINGS[result.sizing]),
            ("cost", f"{calls}, {result.qubits:,} qubits"),
            ("staged", _optional(_STAGED, result.staged_calls or None)),
            ("classical", f"{cell(result.classical_samples)} Monte Carlo samples for the same ε"),
            ("depth cap", _cap(result)),
            ("fidelity", _optional("{:.3g} at k = {:,}", result.fidelity, result.max_k)),
            ("noise bias", _optional("at most {:.2g}", result.noise_bias)),
            ("dirty", _optional("{:.2%} of the shots were seen to be faulty", result.dirty_share)),
            ("decay", _optional("{:.3g} per Grover step, from the shots", result.decay)),
            ("method used", None if result.method_used == result.method else result.method_used),
            ("backend", f"{result.backend}{_on_machine(result)}, seed {result.seed}"),
            ("inputs", inputs_text(inputs)),
        ]
    )
    if result.rounds:
        yield from _rounds(result.rounds, result.k_bound)
    elif result.errors.sampling > inputs["epsilon"]:
        yield "No circuit was run: under this noise, none could narrow the payoff's range."
    else:
        yield "No circuit was needed: the payoff's range is within ±ε."


def _rounds(rounds: Sequence[Round], k_bound: int | None) -> Layout:
    is_shifted = any(r.shift for r in [r for r in rounds if not r.is_calibration][:2])
    is_folded = any(r.scale != 1 for r in rounds)
    shifts = [f"{r.shift:+.2f}" if is_shifted else None for r in rounds]
    rows: list[list[object]] = [
        [
            "echo" if r.is_echo else "readout" if r.is_calibration else i,
            r.k,
            f"{r.scale:.3g}" if is_folded else None,
            k_bound,
            shift,
            r.shots,
            r.hits,
            r.depth,
            r.gates,
            r.two_qubit_gates,
        ]
        for i, (r, shift) in enumerate(zip(rounds, shifts, strict=True), 1)
    ]
    header = [
        "round",
        "k",
        "scale",
        "k^max",
        "shift",
        "shots",
        "hits",
        "depth",
        "gates",
        "two-qubit",
    ]
    if len(rows) <= _MOST_ROWS:
        yield table(header, rows)
        return
    yield table(header, rows[:: -math.ceil(len(rows) / _MOST_ROWS)][::-1])
    yield f"A sample of the {len(rows):,} rounds; --json has them all."


def comparison(result: Comparison) -> Layout:
    digits = _digits(result.rows[0].interval)
    yield facts(
        [
            ("grid price", f"{result.grid_price:.{digits}f}"),
            ("seed", str(result.seed)),
            ("inputs", inputs_text(result.inputs)),
        ]
    )
    yield table(
        ["backend", "price", "±", "seconds"],
        [
            [r.backend, f"{r.price:.{digits}f}", (r.interval[1] - r.interval[0]) / 2, r.seconds]
            for r in result.rows
        ],
        left=1,
    )
    reference = result.reference.partition(":")[0]
    yield table(
        ["backend", f"gap from {reference}", "sampling error", "precision", "p", "verdict"],
        [
            [
                r.backend,
                *(
                    None if r.verdict == "reference" else f"{size:.1e}" if size else "0"
                    for size in (r.largest_gap, r.sampling_error, r.precision)
                ),
                _optional("{:.2g}", r.p_value),
                r.verdict,
            ]
            for r in result.rows
        ],
        left=1,
    )
    rule = "Two exact simulators agree if that gap is within the precision shown."
    if not all(r.exact for r in result.rows):
        rule += (
            " Shots are tested over all their circuits, and a sound backend is said to differ "
            f"with a chance of at most {100 * result.false_alarm:.3g}%."
        )
    yield f"Each gap is the largest in any circuit's probability. {rule}"


def book(result: BookResult) -> Layout:
    digits, apart = _digits(result.interval), result.trade_by_trade_calls
    saving = None
    if apart is not None:
        saving = f"about {cell(apart)} calls, {apart / result.oracle_calls:,.1f} times as many"
    yield facts(
        [
            (result.greek or "price", _estimate(result.price, result.interval, digits)),
            ("guarantee", _guarantee(result.guarantee, result.confidence)),
            (f"grid {result.greek or 'price'}", f"{result.grid_price:.{digits}f}"),
            ("closed form", _optional("{:.{}f}", result.closed_form_price, digits)),
            ("errors", errors_text(result.errors)),
            ("noise bias", _optional("at most {:.2g}", result.noise_bias)),
            ("cost", f"{result.oracle_calls:,} oracle calls"),
            ("netting", f"trades {result.trades:,}, estimates {len(result.estimates):,}"),
            ("trade by trade", saving),
            ("seed", str(result.seed)),
        ]
    )
    yield table(
        [
            "trade",
            "underlying",
            "spot",
            "maturity",
            result.greek or "price",
            "±",
            "deepest k",
            "oracle calls",
        ],
        [
            [
                r.inputs.get("id"),
                r.inputs.get("underlying") or None,
                *(
                    f"{r.inputs[name]:g}" if name in r.inputs else None
                    for name in ("spot", "maturity")
                ),
                f"{r.price:.{digits}f}",
                (r.interval[1] - r.interval[0]) / 2,
                r.max_k,
                r.oracle_calls,
            ]
            for r in result.estimates
        ],
        left=2,
    )
    if any(header != reading for header, reading in (result.columns or {}).items()):
        yield table(["column", "read as"], (result.columns or {}).items(), left=2)


def risk(result: RiskResult) -> Layout:
    digits = _digits(result.cvar_interval)
    errors = result.var_grid_error, result.cvar_grid_error
    yield facts(
        [
            (
                f"VaR at {100 * result.level:.10g}%",
                _estimate(result.var, result.var_interval, digits),
            ),
            ("CVaR", _estimate(result.cvar, result.cvar_interval, digits)),
            *(
                (name, _estimate(sum(interval) / 2, interval, digits))
                for name, interval in (
                    ("expected loss", result.expected_loss_interval),
                    ("economic capital", result.economic_capital_interval),
                )
                if interval is not None
            ),
            ("guarantee", _guarantee(result.guarantee, result.confidence)),
            (
                "on the grid",
                f"VaR {result.grid_var:.{digits}f}, CVaR {result.grid_cvar:.{digits}f}",
            ),
            ("grid errors", _optional("VaR {:+.1e}, CVaR {:+.1e}", *errors)),
            ("cost", f"{result.oracle_calls:,} oracle calls in {result.estimates} estimates"),
            (
                "circuit",
                f"{result.qubits:,} qubits, {result.gates:,} gates at k = 0"
                if result.gates
                else None,
            ),
            ("seed", str(result.seed)),
            ("inputs", inputs_text(result.inputs)),
        ]
    )


def catalogue(sections: Mapping[str, list[dict[str, Any]]]) -> Layout:
    for title, entries in sections.items():
        if title == "methods":
            yield from _methods(entries)
        elif entries:
            rows = [[each["name"], _with_fields(each["summary"], each)] for each in entries]
            yield table([title, "summary"], rows, left=2)
        else:
            yield f"{title}: none is built in. Give your own by --plugin FILE.py."


def _methods(entries: list[dict[str, Any]]) -> Layout:
    groups = {
        "methods to choose": [each for each in entries if each["recommended"]],
        "for comparison": [e for e in entries if not e["recommended"] and not e.get("own")],
        "your methods": [each for each in entries if each.get("own")],
    }
    columns = ["name", "sign", "guarantee", "depth", "cost", "choose"]
    for heading, group in groups.items():
        rows = [[*(e[name] for name in columns[:-1]), _with_fields(e["choose"], e)] for e in group]
        if rows:
            yield table([heading, *columns[1:]], rows, left=len(columns))
    yield "cost: mean loader calls × ε on the paper's call, at ε = 1e-3."
    yield "Fields follow a name, as in --method mrqae:q=3. Their defaults are shown."


def _with_fields(summary: str, entry: Mapping[str, Any]) -> str:
    return f"{summary}\nFields: {fields}".strip() if (fields := entry.get("fields")) else summary


def _digits(interval: tuple[float, float]) -> int:
    width = interval[1] - interval[0]
    return min(max(3 - math.floor(math.log10(width)), 6), 14) if width > 1e-13 else 6


def _estimate(value: float, interval: tuple[float, float], digits: int) -> Text:
    low, high = (f"{end:.{digits}f}" for end in interval)
    return Text.assemble((f"{value:.{digits}f}", "bold"), f"  in [{low}, {high}]")


def _guarantee(guarantee: str, confidence: float) -> str:
    return guarantee + ("" if guarantee == "none" else f", at {100 * confidence:.10g}% confidence")


def _optional(template: str, *values: float | None) -> str | None:
    """The filled-in template, or None, which leaves its line out, if a value is missing."""
    return None if None in values else template.format(*values)


def errors_text(errors: Errors) -> str:
    parts = [
        f"sampling ±{errors.sampling:.1e}",
        f"loader ±{errors.loader:.1e}" if errors.loader else None,
        None if errors.grid is None else f"grid {errors.grid:+.1e}",
        f"time step {errors.time_step:+.1e}" if errors.time_step else None,
        f"clipping {errors.clipping:+.1e}" if abs(errors.clipping) > 1e-12 else None,
        f"seed ±{errors.seed:.1e}" if errors.seed else None,
        f"rotations ±{errors.rotations:.1e}" if errors.rotations else None,
        f"simulation ±{errors.simulation:.1e}" if errors.simulation else None,
        f"reference ±{errors.reference:.1e}" if errors.reference else None,
    ]
    return ", ".join(filter(None, parts))


def _cap(result: Result) -> str | None:
    if result.k_cap is None:
        return None
    if not result.uncapped_shots:
        return f"k ≤ {result.k_cap:,}, which costs nothing"
    times = result.shots / result.uncapped_shots
    return (
        f"k ≤ {result.k_cap:,} took {times:,.1f} times the shots of a typical uncapped run "
        f"({result.uncapped_shots:,}). `qamc plan` finds the cheapest options under a cap"
    )


def inputs_text(inputs: Mapping[str, Any]) -> str:
    def text(value: Any, between: str = " ") -> str:
        if isinstance(value, list | tuple):
            return between.join(text(item, ":") for item in value)
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{name.replace('_', '-')} {text(value)}" for name, value in inputs.items())


def _on_machine(result: Result) -> str:
    if result.machine is None:
        return ""
    return f" on {result.machine}" + " (virtual)" * bool(result.is_virtual)
