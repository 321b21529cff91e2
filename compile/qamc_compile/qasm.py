"""The OpenQASM writer. Every circuit reaches it as calls of blocks, or as one block."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import cirq

from qamc_compile.errors import CompileError
from qamc_compile.names import LOOPS

MAX_CALLS = 1_000_000
TOO_LONG = f"lower k, or write it in the format {LOOPS}, which defines its step only once"


class GateCall(NamedTuple):
    """A block on some of a circuit's wires."""

    key: Hashable
    """Calls with equal keys have the same statements, which are made only once."""
    wires: Sequence[int]
    statements: Callable[[], Iterable[str]]
    """With the fields {q[i]} for its wire i's qubit, and {c[i]} for that wire's number."""
    name: str = "block"
    measured: Sequence[int] = ()
    """Its wires whose outcome it keeps, each in the bit c{c[i]}. None is read outside it."""


Run = tuple[Sequence[GateCall], int]
"""Calls, and how many times they run."""
Define = Callable[[str, GateCall, str], tuple[str, str]]
"""From a name, a call and its statements, to a definition and the statement that calls it."""


class Hardware(NamedTuple):
    """Where a circuit's wires are on a device."""

    numbers: Sequence[int]
    size: int


def comment(text: str) -> str:
    """Whatever the text holds, it stays on one line, in ASCII."""
    plain = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return f"// {plain.encode('ascii', 'backslashreplace').decode()}"


def statement(gate: str, wires: Iterable[int]) -> str:
    return f"{gate} {','.join(f'{{q[{wire}]}}' for wire in wires)};"


def measure(qubit: str, bit: str, version: int) -> str:
    return f"measure {qubit} -> {bit};" if version == 2 else f"{bit} = measure {qubit};"


def register(name: str, bits: int, version: int) -> str:
    return f"creg {name}[{bits}];" if version == 2 else f"bit[{bits}] {name};"


def as_gate(name: str, call: GateCall, body: str) -> tuple[str, str]:
    wires = [f"w{place}" for place in range(len(call.wires))]
    definition = f"gate {name} {','.join(wires)} {{\n{body.format(q=wires)}\n}}"
    return definition, statement(name, range(len(wires)))


def as_subroutine(name: str, call: GateCall, body: str) -> tuple[str, str]:
    """Only version 3 has these. Unlike a gate, one may measure."""
    wires = [f"w{place}" for place in range(len(call.wires))]
    text = "".join(f"bit cw{i};\n" for i in call.measured) + body.format(q=wires, c=wires)
    return (
        f"def {name}({', '.join(f'qubit {wire}' for wire in wires)}) {{\n{text}\n}}",
        f"{name}({', '.join(f'{{q[{i}]}}' for i in range(len(wires)))});",
    )


def program(
    runs: Iterable[Run],
    qubits: Sequence[cirq.Qid],
    measurement: cirq.Operation,
    version: int,
    define: Define | None = None,
    preamble: Iterable[str] = (),
    hardware: Hardware | None = None,
    step: Define | None = None,
) -> str:
    """Gate by gate; or with `define`, with each distinct block defined once, and called.

    With `step`, which needs version 3, calls that run more than once are defined once by it, and
    repeated in a loop. Runs share a step if they have the very same sequence of calls.

    On `hardware`, version 2 has a register as wide as the device, and version 3 its own $0, $1, ...
    """
    numbers, width = hardware or (range(len(qubits)), len(qubits))
    is_bare = hardware is not None and version == 3
    written = [f"${number}" if is_bare else f"q[{number}]" for number in numbers]
    legend = f"q holds, in order: {', '.join(map(str, qubits))}"
    if hardware:
        legend = "; ".join(f"{name} is {q}" for name, q in zip(written, qubits, strict=True))
    runs = [(calls, times) for calls, times in runs if times]
    if define and not step and (size := sum(len(calls) * n for calls, n in runs)) > MAX_CALLS:
        raise CompileError(
            f"the circuit has {size:,} blocks and the limit is {MAX_CALLS:,}: {TOO_LONG}"
        )
    templates, definitions = dict[Hashable, str](), list[str]()

    def once(calls: Sequence[GateCall], names: Sequence[str]) -> list[str]:
        lines = []
        for call in calls:
            if call.key not in templates:
                body = "\n".join(call.statements())
                if define:
                    definition, body = define(f"{call.name}_{len(definitions)}", call, body)
                    definitions.append(definition)
                templates[call.key] = body
            on = [names[wire] for wire in call.wires]
            lines.append(templates[call.key].format(q=on, c=call.wires))
        return list(filter(None, lines))

    uses, steps, statements = Counter[int](), dict[int, str](), list[str]()
    for calls, times in runs:
        uses[id(calls)] += times
    for calls, times in runs:
        if not (step and calls and uses[id(calls)] > 1):
            statements += once(calls, written) * times
            continue
        if id(calls) not in steps:
            body = "\n".join(once(calls, [f"{{q[{wire}]}}" for wire in range(len(qubits))]))
            whole = GateCall(None, range(len(qubits)), list)
            definition, call = step(f"step_{len(steps)}", whole, body)
            definitions.append(definition)
            steps[id(calls)] = call.format(q=written)
        statements.append(f"for int[64] i in [1:{times}] {{ {steps[id(calls)]} }}")
    # A subroutine has bits of its own.
    inline = [call for calls, _ in ([] if define else runs) for call in calls]
    kept = {call.wires[wire] for call in inline for wire in call.measured}
    key, is_old = cirq.measurement_key_name(measurement), version == 2
    lines = [
        f"OPENQASM {version}.0;",
        'include "qelib1.inc";' if is_old else 'include "stdgates.inc";',
        comment(legend),
        *preamble,
        *definitions,
        *([] if is_bare else [f"qreg q[{width}];" if is_old else f"qubit[{width}] q;"]),
        register(key, len(measurement.qubits), version),
        *(f"creg c{wire}[1];" if is_old else f"bit c{wire};" for wire in sorted(kept)),
        *statements,
    ]
    wires = {qubit: wire for wire, qubit in enumerate(qubits)}
    for at, qubit in enumerate(measurement.qubits):
        lines.append(measure(written[wires[qubit]], f"{key}[{at}]", version))
    return "\n".join(lines) + "\n"
