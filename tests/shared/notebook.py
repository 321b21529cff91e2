"""Running the example notebook."""

import nbclient
import nbformat

from tests.shared import ROOT

PATH = ROOT / "examples" / "walkthrough.ipynb"


def executed() -> nbformat.NotebookNode:
    notebook = nbformat.read(PATH, as_version=4)
    return nbclient.NotebookClient(notebook, timeout=300, record_timing=False).execute()
