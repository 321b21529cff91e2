"""Runs the notebook, and keeps its tables and pictures for those who only read it."""

import nbclient
import nbformat

from benchmarks.harness import ROOT

PATH = ROOT / "examples" / "walkthrough.ipynb"


def executed() -> nbformat.NotebookNode:
    notebook = nbformat.read(PATH, as_version=4)
    return nbclient.NotebookClient(notebook, timeout=300, record_timing=False).execute()


def main() -> None:
    nbformat.write(executed(), PATH)
