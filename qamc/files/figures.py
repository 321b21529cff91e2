"""Figures: one style, no display, and no markup in users' labels."""

from __future__ import annotations

import io
import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qamc.errors import InputError
from qamc.files.figure_formats import format_of
from qamc.files.text import PathLike, write_file

Panels = Axes | Sequence[Axes] | None
"""Where to draw: on one of the caller's axes, on one for each panel, or on a new figure."""
_MAKER = "qamc, with Matplotlib"
_SIGNED: dict[str, dict[str, Any]] = {
    "png": {"Software": _MAKER},
    "svg": {"Creator": _MAKER, "Date": None},
    "pdf": {"Creator": _MAKER, "CreationDate": None},
}
"""With no date, the same figure is the same file."""
_EMBEDDED: Any = {
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.fonttype": "path",
    "svg.hashsalt": "qamc",
}
"""Journals refuse Matplotlib's usual Type 3 fonts."""


class Picture(Figure):
    """A notebook shows a plain `Figure` only once pyplot is loaded, which needs a display."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=90)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with rc_context(_EMBEDDED):
            super().savefig(*args, **kwargs)


def panels(rows: int = 1, columns: int = 1, height: float = 3.6) -> tuple[Figure, list[Axes]]:
    figure = Picture(
        figsize=(6.4 if columns == 1 else 4.6 * columns, height * rows), layout="constrained"
    )
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.grid(color="0.9")
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def given(ax: Panels, count: int) -> list[Axes]:
    """The caller's axes: one for each of `count` panels, or one alone. None gives none."""
    if ax is None:
        return []
    axes = list(np.array(ax, dtype=object).flat)
    if not all(isinstance(panel, Axes) for panel in axes):
        raise InputError(
            f"ax must be Matplotlib's axes, as from `figure, ax = plt.subplots()`, not {ax!r:.60}"
        )
    if len(axes) not in (1, count):
        wanted = "one panel: give one" if count == 1 else f"{count} panels: give {count}, or one"
        raise InputError(f"ax has {len(axes)} axes, and this plot has {wanted}")
    return axes


def canvas(ax: Panels, rows: int = 1, columns: int = 1, height: float = 3.6) -> list[Axes]:
    """The caller's axes, or else those of a new figure."""
    return given(ax, rows * columns) or panels(rows, columns, height)[1]


def finished(axes: Sequence[Axes], ax: Panels) -> Figure:
    """The figure, with a legend. The caller's keeps its size, so there the legend is in a panel."""
    figure = axes[0].figure.figure
    if ax is None:
        legend(figure, axes)
    elif entries := entries_of(axes):
        axes[0].legend(entries.values(), entries, fontsize="small")
    return figure


def styles() -> Iterator[dict[str, Any]]:
    """Ten colours and seven markers, so seventy series differ, in print too."""
    for index, marker in zip(cycle(range(10)), cycle("osD^vPX")):
        yield {"color": colormaps["tab10"](index), "marker": marker, "markersize": 4}


def plain(label: str) -> str:
    """Matplotlib would read $...$ as mathematics, and hide a label that starts with _."""
    label = label if len(label) <= 90 else label[:89] + "…"
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


class _Wrapper(textwrap.TextWrapper):
    """It breaks "amplitude-damping:1e-4" at the hyphen or the colon, and never in the number."""

    wordsep_re = re.compile(r"(\s+|(?<=:)|(?<=[a-z]{2}-)(?=[a-z]))")


def wrapped(label: str, width: int) -> str:
    """All of it, as plain text in lines of that many characters."""
    printable = "".join(each if each.isprintable() else " " for each in label)
    lines = _Wrapper(min(max(width, 8), 90)).wrap(printable)
    return "\n".join(map(plain, lines)) or " "


def legend(figure: Figure, axes: Sequence[Axes]) -> None:
    """One legend under all the panels, which grows the figure and does not squeeze them."""
    if not (entries := entries_of(axes)):
        return
    width, height = figure.get_size_inches()
    columns = max(min(int(width * 13 / (max(map(len, entries)) + 7)), len(entries)), 1)
    figure.set_size_inches(width, height + 0.2 * -(-len(entries) // columns))
    figure.legend(
        entries.values(),
        entries,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=8,
    )


def entries_of(axes: Sequence[Axes]) -> dict[str, Any]:
    return {label: h for a in axes for h, label in zip(*a.get_legend_handles_labels(), strict=True)}


def render(figure: Figure, format: str, dpi: int = 130) -> bytes:
    buffer = io.BytesIO()
    with rc_context(_EMBEDDED):
        figure.savefig(buffer, format=format, dpi=dpi, metadata=_SIGNED[format])
    return buffer.getvalue()


def save(figure: Figure, path: PathLike, dpi: int = 130) -> None:
    write_file(path, render(figure, format_of(path), dpi))


def is_ours(content: bytes) -> bool:
    """Whether it is a figure that `save` wrote."""
    fields = ("Software\0{}", "<dc:title>{}</dc:title>", "/Creator ({})")
    is_picture = content.startswith((b"\x89PNG", b"<?xml", b"%PDF"))
    return is_picture and any(each.format(_MAKER).encode() in content for each in fields)
