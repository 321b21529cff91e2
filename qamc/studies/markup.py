"""A table's cells as LaTeX and as Markdown, in which text stays text."""

from __future__ import annotations

import re
from collections.abc import Sequence

import pandas as pd

Lines = Sequence[Sequence[str]]
Headings = Sequence[tuple[str, str]]
"""For each column of figures: its value's name, and its settings, which may be empty."""

_GREEK = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi"
_GREEK += " pi rho sigma tau upsilon varphi chi psi omega"
_LATEX = str.maketrans(
    {each: f"\\{each}" for each in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    # In LaTeX's default encoding these come out as other signs.
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}
    | {"–": "--", "≤": r"$\le$", "≥": r"$\ge$", "−": "$-$"}
    | {a: f"$\\{b}$" for a, b in zip("αβγδεζηθικλμνξπρστυφχψω", _GREEK.split(), strict=True)}
)


def _one_line(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def _as_latex(text: str) -> str:
    """Pandas' own escaping knows neither < and |, nor what may follow the end of a row."""
    escaped = re.sub(r"-(?=-)", "-\0", _one_line(text)).translate(_LATEX).replace("\0", "{}")
    return "{}" * escaped.lstrip().startswith(("[", "*")) + escaped


def _figures_as_latex(cell: str) -> str:
    def power(found: re.Match[str]) -> str:
        return f"${found[1]}" + rf"\times10^{{{found[2]}}}" * bool(found[2]) + "$"

    cell = re.sub(r"(-?[\d.]+)e(-?\d+)", power, cell)
    cell = re.sub(r"(?<![{$])-(?=[\di])", "$-$", cell)
    return cell.replace("–", "--").replace("inf", r"$\infty$")


def latex(names: Sequence[str], stubs: Lines, headings: Headings, body: Lines, caption: str) -> str:
    """A tabular for booktabs. The caption is the author's to place, so it is a comment."""
    # A row's own settings are ordinary columns, so that their names share the line of headings.
    tops = [("", name) for name in names]
    tops += [(value, where) if where else ("", value) for value, where in headings]
    frame = pd.DataFrame(
        [
            [*map(_as_latex, stub), *map(_figures_as_latex, line)]
            for stub, line in zip(stubs, body, strict=True)
        ],
        columns=pd.MultiIndex.from_tuples([tuple(map(_as_latex, top)) for top in tops]),
    )
    if not any(value for value, _ in tops):
        frame = frame.droplevel(0, axis="columns")
    tabular = frame.style.hide(axis="index").to_latex(
        column_format="l" * len(names) + "r" * len(headings),
        hrules=True,
        multicol_align="c",
        sparse_columns=True,
    )
    return f"% {_one_line(caption)}\n% It needs \\usepackage{{booktabs}}.\n{tabular}"


def _as_markdown(text: str) -> str:
    """An underscore within a word is no emphasis, and stays as it is."""
    return re.sub(r"[\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", _one_line(text))


def markdown(
    names: Sequence[str], stubs: Lines, headings: Headings, body: Lines, caption: str
) -> str:
    is_one_value = len({value for value, _ in headings}) == 1 and all(w for _, w in headings)
    tops = [where if is_one_value else ", ".join(filter(None, [v, where])) for v, where in headings]
    lines = [list(map(_as_markdown, [*names, *tops]))]
    lines += [[*map(_as_markdown, stub), *line] for stub, line in zip(stubs, body, strict=True)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * (w - 1) + "-:"[place >= len(names)] for place, w in enumerate(widths)])
    padded = (
        [
            cell.ljust(width) if place < len(names) else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(line, widths, strict=True))
        ]
        for line in lines
    )
    return "".join(f"| {' | '.join(line)} |\n" for line in padded) + f"\n{_as_markdown(caption)}\n"
