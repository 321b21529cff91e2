"""HTML pages that need no other file, script or network. All text is escaped."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from qamc.errors import InputError
from qamc.files.streams import is_stream
from qamc.files.text import PathLike, write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OPENING = '<!doctype html>\n<html lang="en"><head><meta name="generator" content="qamc">'
_MOST_ROWS = 300
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6rem; line-height: 1.25; overflow-wrap: anywhere; }
h2 { margin: 2.2rem 0 0; font-size: 1.2rem; break-after: avoid; }
p, li { color: #444; margin: .3rem 0 .8rem; } li { margin: .2rem 0; } h2 + p { break-after: avoid; }
img { max-width: 100%; } img, .table, .pair { break-inside: avoid; }
.verdict { color: #111; font-size: 1.15rem; border-left: 4px solid #1f77b4; padding: .3rem .9rem; }
.warning { border-left: 4px solid #d62728; padding-left: .9rem; }
.pair { display: flex; flex-wrap: wrap; gap: 0 3rem; } .pair > * { flex: auto; }
.table { overflow-x: auto; margin: .4rem 0 .8rem; }
table { border-collapse: collapse; font-size: 13px; width: 100%; }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #ddd; text-align: right;
         font-variant-numeric: tabular-nums; }
th:first-child, td:first-child, .prose th, .prose td { text-align: left; }
td:first-child, .prose td { overflow-wrap: break-word; }
.figures td { white-space: nowrap; } .figures th, .figures td { padding: .25rem .35rem; }
@media print { body { font-size: 12px; margin: 0; max-width: none; } table { font-size: 11px; }
               h2 { margin-top: 1.2rem; } .table { overflow: visible; } img { max-height: 9cm; } }
"""


def check_target(out: PathLike, flag: str) -> None:
    """Only a page of qamc's own is written over."""
    page = Path(out)
    if page.is_file() and page.stat().st_size and not is_stream(page):
        with page.open("rb") as existing:
            if existing.read(len(_OPENING)) != _OPENING.encode():
                raise InputError(
                    f"{out} is not a qamc report, so it is left alone: use another {flag}"
                )


def write_page(out: PathLike, text: str, flag: str) -> Path:
    check_target(out, flag)
    write_file(Path(out), text)
    return Path(out)


def document(title: str, parts: Iterable[str]) -> str:
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += f"<title>{escape(title)}</title><style>{_STYLE}</style>"
    body = "\n".join([f"<h1>{escape(title)}</h1>", *parts])
    return f"{_OPENING}{head}</head>\n<body>{body}</body></html>\n"


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>' if kind else f"<p>{escape(text)}</p>"


def listing(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def side_by_side(*parts: str) -> str:
    return f'<div class="pair">{"".join(parts)}</div>'


def image(figure: Figure, description: str) -> str:
    from qamc.files.figures import render

    data = base64.b64encode(render(figure, "svg")).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">'


def table(header: Sequence[str], rows: Sequence[Iterable[object]], kind: str = "") -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join(line("td", row) for row in rows[:_MOST_ROWS])
    more = paragraph(f"The first {_MOST_ROWS} of {len(rows):,} rows.") * (len(rows) > _MOST_ROWS)
    head = line("th", header) if header else ""
    return f'<div class="table {kind}"><table>{head}\n{body}</table></div>{more}'
