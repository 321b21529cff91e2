"""A circuit's blocks as LaTeX, for the quantikz package."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, zip_longest
from typing import NamedTuple

import cirq

from qamc_compile.errors import CompileError
from qamc_compile.lowering import block_of
from qamc_compile.segments import Segment, split

_MOST_WIRES, _MOST_BLOCKS = 16, 40
"""Past either, there is a wire for each register, and a box for each run of like blocks."""
_MOST_COLUMNS = 250
"""TeX's lengths end at under six metres."""
_MATHS = {
    **{name: name for name in ("H", "X", "Y", "Z", "S", "T", "h", "U_S", "U_Z", "U_F")},
    "U_√F": r"U_{\sqrt{F}}",
    "U_Δt": r"U_{\Delta t}",
    "R0": "R_0",
    "R1": "R_1",
}
_LETTERS = {"π": r"$\pi$", "θ": r"$\theta$", "Δ": r"$\Delta$", "×": r"$\times$", "·": r"$\cdot$"}
_CONTROL, _METER = "@", r"\meter{}"
Column = dict[int, str]
"""What stands on each wire that has something: a label in maths mode, a control or a meter."""


class _Wires(NamedTuple):
    labels: list[str]
    sizes: list[int]
    of: dict[cirq.Qid, int]


def to_quantikz(circuit: cirq.AbstractCircuit, registers: Mapping[str, Sequence[cirq.Qid]]) -> str:
    """One `quantikz` environment, with each loop drawn once in a frame.

    `registers` must name every qubit.
    """
    segments, measurement = split(circuit)
    segments = [each for each in segments if each.ops and each.repetitions != 0]
    qubits, blocks = sum(map(len, registers.values())), sum(len(each.ops) for each in segments)
    is_small = qubits <= _MOST_WIRES and blocks <= _MOST_BLOCKS
    wires = _wires(registers, is_small)
    cells: list[list[str]] = []
    for segment in segments:
        drawn = [_cells(column, len(wires.labels)) for column in _columns(segment, wires, is_small)]
        if segment.is_loop:
            drawn[0][0] += (
                f"\\gategroup[wires={len(wires.labels)},steps={len(drawn)},style={{dashed}}]"
                f"{{$\\times {segment.repetitions}$}}"
            )
        # A gap keeps two frames apart.
        cells += drawn + [_cells({}, len(wires.labels))] * segment.is_loop
    if len(cells) > _MOST_COLUMNS:
        raise CompileError(f"its {len(cells):,} columns are past the {_MOST_COLUMNS} that TeX sets")
    cells.append(_cells({wires.of[q]: _METER for q in measurement.qubits}, len(wires.labels)))
    rows = []
    for at, (label, size) in enumerate(zip(wires.labels, wires.sizes, strict=True)):
        start = f"\\qw\\qwbundle{{{size}}}" if size > 1 else r"\qw"
        rows.append(" & ".join([f"\\lstick{{{label}}}", start, *(each[at] for each in cells)]))
    body = " \\\\\n".join(rows)
    return f"% Needs \\usepackage{{quantikz}}.\n\\begin{{quantikz}}\n{body}\n\\end{{quantikz}}\n"


def _wires(registers: Mapping[str, Sequence[cirq.Qid]], is_small: bool) -> _Wires:
    if not is_small:
        of = {qubit: at for at, each in enumerate(registers.values()) for qubit in each}
        return _Wires([*map(_text, registers)], [*map(len, registers.values())], of)
    named = {
        qubit: _text(name) + f"$_{{{at}}}$" * (len(each) > 1)
        for name, each in registers.items()
        for at, qubit in enumerate(each)
    }
    order = sorted(named)
    return _Wires(
        [*map(named.__getitem__, order)], [1] * len(order), {q: at for at, q in enumerate(order)}
    )


def _columns(segment: Segment[cirq.Operation], wires: _Wires, is_small: bool) -> Iterator[Column]:
    if segment.condition:
        (op,), condition = segment.ops, f"\\mbox{{ if {_text(segment.condition)}}}"
        yield from [{wires.of[op.qubits[0]]: _METER}] * segment.measures
        yield {wires.of[op.qubits[0]]: _maths(_symbols(op)[0]) + condition}
    elif is_small:
        for op in segment.ops:
            symbols = (each if each == _CONTROL else _maths(each) for each in _symbols(op))
            yield dict(zip((wires.of[qubit] for qubit in op.qubits), symbols, strict=True))
    else:
        yield from _runs(segment.ops, wires)


def _runs(operations: Sequence[cirq.Operation], wires: _Wires) -> Iterator[Column]:
    """All that prepares the state is one box. It is being undone if it follows the payoff."""
    before = ""
    for kind, run in groupby(operations, _kind):
        ops = list(run)
        if kind == "preparation":
            label = _maths("U_S" + "†" * (before == "payoff"))
        else:
            symbols = [each for each in _symbols(ops[0]) if each not in (_CONTROL, "·")]
            label = _maths(symbols[-1] if len(ops) == 1 and symbols else kind)
        yield {wires.of[qubit]: label for op in ops for qubit in op.qubits}
        before = kind


def _kind(op: cirq.Operation) -> str:
    """A lone Z is the sign of a controlled step."""
    block = block_of(op)
    if block == "other" and op.gate == cirq.Z:
        return "sign"
    return block if block in ("payoff", "reflection", "fourier", "taper") else "preparation"


def _symbols(op: cirq.Operation) -> Sequence[str]:
    args = cirq.CircuitDiagramInfoArgs(op.qubits, len(op.qubits), True, 3, None)
    info = cirq.circuit_diagram_info(op.untagged, args, default=None)
    if info is None:
        return [str(op.gate)] * len(op.qubits)
    *others, last = info.wire_symbols
    if info.exponent != 1:
        last = f"{'Z' if last == _CONTROL else last}^{float(info.exponent):.3g}"
    return [*others, last]


def _cells(column: Column, count: int) -> list[str]:
    """Neighbours with one label share a box, and a line joins each part to the next."""
    cells, parts = [r"\qw"] * count, list[list[int]]()
    for wire in sorted(column):
        is_box = column[wire] not in (_CONTROL, _METER)
        if is_box and column.get(wire - 1) == column[wire]:
            parts[-1].append(wire)
        else:
            parts.append([wire])
    for part, following in zip_longest(parts, parts[1:]):
        label, gap = column[part[0]], following[0] - part[-1] if following else 0
        if label == _METER:
            cells[part[0]] = label
        elif label == _CONTROL:
            cells[part[0]] = f"\\ctrl{{{gap}}}" if gap else r"\control{}"
        else:
            cells[part[0]] = f"\\gate{f'[{len(part)}]' * (len(part) > 1)}{{{label}}}"
            cells[part[-1]] += f"\\vqw{{{gap}}}" * bool(gap)
    return cells


def _maths(label: str) -> str:
    if power := re.fullmatch(r"(\w+)\^(-?[\d.]+(?:e-\d+)?)", label):
        return f"{{{_maths(power[1])}}}^{{{power[2]}}}"
    name = label.removesuffix("†")
    return (_MATHS.get(name) or f"\\mbox{{{_text(name)}}}") + r"^\dagger" * (name != label)


def _text(text: str) -> str:
    """A gate's name may be the user's own, and must not be read as commands."""

    def written(letter: str) -> str:
        if letter.isascii() and (letter.isalnum() or letter in " ()+-=./*:"):
            return letter
        if letter.isascii() and letter.isprintable():
            return f"{{\\ttfamily\\char{ord(letter)}}}"
        return _LETTERS.get(letter, "?")

    return "".join(map(written, text))
