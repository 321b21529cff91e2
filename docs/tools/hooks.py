"""MkDocs hooks: the table of options, the changelog, and mathematics that needs no script."""

import html
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from typer.main import get_command

from qamc.cli import app
from qamc.cli.help import GROUPS, is_grouped

_MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_SPACED = r'<mrow>\1<mspace width="0.17em"/></mrow>'


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if page.file.src_uri == "changelog.md":
        return (Path(__file__).parents[2] / "CHANGELOG.md").read_text().replace("](docs/", "](")
    if "<!-- every option -->" in markdown:
        markdown = markdown.replace("<!-- every option -->", _options())
    # GitHub needs a bar escaped inside a table's code, where MkDocs would show the backslash.
    return re.sub(r"`[^`\n]*`", lambda code: code[0].replace("\\|", "|"), markdown)


def on_page_content(content: str, **_: Any) -> str:
    def as_mathml(found: re.Match[str]) -> str:
        display = "block" if found[1] == "div" else "inline"
        mathml = convert(html.unescape(found[2]).strip(), display=display)
        # Browsers put no space after a function's name.
        return re.sub(r"(<m[io]>(?:ln|sin|cos|arctan)</m[io]>)(?!<m[no])", _SPACED, mathml)

    return _MATH.sub(as_mathml, content)


def _options() -> str:
    """From the command's own flags, in the groups of `--help-all`."""
    top: Any = get_command(app)
    commands = {name: each for name, each in top.commands.items() if name != "study"}
    studies = {f"study {name}": each for name, each in top.commands["study"].commands.items()}
    own = {
        p.name: None for each in commands.values() for p in each.params if not is_grouped(p.name)
    }
    sections = [_section(title, names.split(), commands) for title, names in GROUPS.items()]
    sections.append(_section("Output", list(own), commands))
    of_studies = {p.name: None for each in studies.values() for p in each.params}
    return "\n\n".join([*sections, _section("Studies", list(of_studies), studies)])


def _section(title: str, names: list[str], commands: dict[str, Any]) -> str:
    """A flag has a row for each meaning, and names its commands unless `price` is among them."""
    rows: dict[tuple[str, str], list[str]] = {}
    for name in names:
        for word, command in commands.items():
            for each in command.params:
                if each.name == name and each.opts[0].startswith("--") and name != "help_all":
                    value = "" if each.is_flag else each.metavar or ""
                    flag = f"{each.opts[0]} {value}".strip()
                    rows.setdefault((flag, each.help or ""), []).append(word)
    lines = [f"## {title}", "", "| Flag | Meaning |", "| --- | --- |"]
    for (flag, meaning), users in rows.items():
        only = "" if "price" in users else f"**In `{'`, `'.join(users)}`.** "
        meaning = re.sub(r"(?<![\w`])--[a-z][\w-]*", r"`\g<0>`", meaning)
        lines.append(f"| `{flag}` | {only}{meaning} |")
    return "\n".join(lines)
