"""The docs' examples run, and their tables match the code."""

import re
import shlex
import shutil

import nbclient
import nbformat
import pytest

from qamc.checks import flag
from qamc.options import declared as options
from qamc.pipeline.catalogue import catalogue
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: .*? -->\n)?```(python|sh|toml)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for skipped, language, code in BLOCK.findall(page.read_text()):
        if skipped:
            continue
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language == "toml":
            (tmp_path / "spec.toml").write_text(code)
        else:
            for line in re.findall(r"^qamc (.*)", code.replace("\\\n", " "), re.MULTILINE):
                status, _, err = cli("", *shlex.split(line, comments=True))
                assert status == 0, (line, err)


def test_the_readme_shows_the_demos_real_output(cli):
    (arguments,) = re.findall(r"/qamc (price .*)", (ROOT / "Makefile").read_text())
    assert cli(arguments)[1] in (ROOT / "README.md").read_text()


def test_the_table_of_estimators_is_the_one_that_list_prints():
    page = (ROOT / "docs" / "estimators.md").read_text()
    for m in catalogue()["methods"]:
        cells = [f"`{m['name']}`", m["sign"], m["guarantee"], m["depth"], f"{m['cost']:,g}"]
        assert f"| {' | '.join(cells)} | {m['choose']} |" in page


def test_the_reference_has_every_option():
    page = (ROOT / "docs" / "reference.md").read_text()
    kinds = (options.RiskOptions, options.ResourceOptions, options.ExportOptions)
    assert not [
        name
        for kind in kinds
        for name in options.declared(kind)
        if not re.search(f"`{flag(name)}[ `]", page)
    ]


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    ]
    assert len(links) > 20
    assert not [link for page, link in links if not (page.parent / link).exists()]


def test_the_notebook_runs_to_a_price():
    notebook = nbformat.read(ROOT / "examples" / "walkthrough.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
    ]
    assert any("-0.486" in data.get("text/html", "") for data in shown)
