"""The manual's pages, and running their examples."""

import re
import shlex
import shutil
from pathlib import Path

from tests.shared import ROOT

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), *MANUAL]
BLOCK = re.compile(
    r'(<!-- not run: [^\n]* -->\n)?```(python|sh|toml|console)(?: title="([^"]*)")?\n(.*?)```',
    re.DOTALL,
)


def run_examples(page, run, edit=lambda code: code):
    """In the present folder. `run` takes qamc's arguments, and returns what it prints.

    A block with a title is saved as that file, after any `edit`. A console block's lines must all
    be printed.
    """
    shutil.copytree(ROOT / "examples", "examples")
    namespace = {}
    for skipped, language, title, code in BLOCK.findall(page.read_text()):
        if title:
            Path(title).write_text(edit(code))
        code = "" if skipped else code.replace("\\\n", " ")
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language == "sh":
            for line in re.findall(r"(?m)^qamc (.*)", code):
                run(shlex.split(line, comments=True))
        elif language == "console":
            for session in code.split("$ qamc ")[1:]:
                line, *shown = filter(None, session.splitlines())
                printed = run(shlex.split(line)).splitlines()
                assert shown and [each for each in shown if not _is_among(each, printed)] == []


def _is_among(line, printed):
    """An ellipsis stands for a figure that varies with the machine."""
    pattern = r"\s+".join(map(re.escape, line.split())).replace("…", r"\S+")
    return any(re.fullmatch(pattern, each.strip()) for each in printed)
