"""The docs' examples run, and their tables match the code."""

import re
import shlex
import shutil

import pytest

import qamc
from qamc.checks import flag
from qamc.options import declared as options
from qamc.options.planning import PlanOptions
from qamc.pipeline.catalogue import catalogue
from qamc.sizing import constants
from tests.shared import ROOT
from tests.shared.notebook import executed
from tests.support import MODULES

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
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


def test_the_readmes_first_screen_shows_real_output(cli):
    readme, makefile = ((ROOT / name).read_text() for name in ("README.md", "Makefile"))
    (session,) = re.findall(r"```console\n(.*?)```", readme, re.DOTALL)
    price, cost = (part.splitlines() for part in session.split("$ qamc ")[1:])
    assert price[0] in makefile
    for command, *shown in (price, cost):
        printed = cli(command)[1].splitlines()
        assert shown and set(filter(None, shown)) <= set(printed)


def test_the_first_price_shows_real_output(cli):
    (session,) = re.findall(
        r"```console\n(.*?)```", (ROOT / "docs/first-price.md").read_text(), re.S
    )
    command, shown = session.removeprefix("$ qamc ").replace("\\\n", "").split("\n", 1)
    # The simulator's own error is at the level of rounding, which varies with the processor.
    shown, printed = (re.sub(r"simulation \S+", "", text) for text in (shown, cli(command)[1]))
    assert shown.split() == printed.split()


def test_the_paths_page_shows_real_decisions_and_the_sizes_own_rules(cli):
    page = (ROOT / "docs/paths.md").read_text()
    command, shown = re.search(r"\$ qamc (.*--format sizing)\n((?s:.*?))```", page).groups()
    assert shown == cli(command)[1]
    rules = re.findall(r"(?m)\| (√2|[\d.]+) \| ([\d.]+)(?:, for a simulator)? \|$", page)
    sizes = [each for each in vars(constants).values() if isinstance(each, constants.Size)]
    assert {(float(a.replace("√2", str(2**0.5))), float(b)) for a, b in rules} == {
        (each.error_falls, each.cost_grows) for each in sizes
    }


def test_the_table_of_estimators_is_the_one_that_list_prints():
    page = (ROOT / "docs" / "estimators.md").read_text()
    for m in catalogue()["methods"]:
        cells = [f"`{m['name']}`", m["sign"], m["guarantee"], m["depth"], f"{m['cost']:,g}"]
        assert f"| {' | '.join(cells)} | {m['choose']} |" in page


def test_the_reference_has_every_option():
    page = (ROOT / "docs" / "reference.md").read_text()
    kinds = (options.RiskOptions, options.ResourceOptions, options.ExportOptions, PlanOptions)
    assert not [
        name
        for kind in kinds
        for name in options.declared(kind)
        if not re.search(f"`{flag(name)}[ `]", page)
    ]


def test_the_reference_has_every_python_name():
    sections = (ROOT / "docs" / "python.md").read_text().split("\n## ")[1:]
    for section, module in zip(sections, MODULES, strict=True):
        assert section.startswith(f"`{module.__name__}`")
        assert not [name for name in module.__all__ if not re.search(f"`{name}[`(]", section)]


def test_the_changelog_starts_with_this_version():
    assert re.search(r"(?m)^## (.*)", (ROOT / "CHANGELOG.md").read_text())[1] == qamc.__version__


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    links = [
        (page.parent / path if path else page, anchor)
        for page in PAGES
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())
    ]
    assert len(links) > 20
    assert not [target for target, _ in links if not target.exists()]
    assert not [link for link in links if link[1] and link[1] not in anchors(link[0])]


def test_the_notebook_runs_from_terms_to_a_price_and_a_cost_with_pictures():
    shown = [output["data"] for cell in executed().cells for output in cell.get("outputs", [])]
    tables = "".join(data.get("text/html", "") for data in shown)
    assert sum("image/png" in data for data in shown) == 5 and "logical_qubits" in tables
    quantum, classical = map(float, re.findall(r">price</th><td[^>]*>([^<]*)", tables))
    assert abs(quantum - classical) < 2e-3


def test_the_experiment_shows_its_own_files_which_are_short():
    page = (ROOT / "docs" / "extending.md").read_text()
    texts = [(ROOT / "examples/research" / name).read_text() for name in ("parts.py", "study.toml")]
    assert all(text in page for text in texts)
    assert sum(len(text.splitlines()) for text in texts) < 80
