"""Runs the notebook and the manual's examples, and keeps the pictures that they draw."""

import re
import shutil
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

import nbformat

from benchmarks.harness import DOCS, QAMC
from tests.shared import notebook, pages


def _run(arguments: list[str]) -> str:
    return subprocess.check_output([*QAMC, *arguments], text=True)


def main() -> None:
    nbformat.write(notebook.executed(), notebook.PATH)
    for page in pages.PAGES:
        text = page.read_text()
        shown = re.findall(r"figures/([\w-]+\.png)", text)
        if drawn := [name for name in shown if re.search(f"--(plot|output) {name}", text)]:
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                pages.run_examples(page, _run)
                for name in drawn:
                    shutil.copy(Path(name), DOCS / "figures")
