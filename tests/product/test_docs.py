"""The docs' examples run, and their tables match the code."""

import re

import pytest

import qamc
from qamc.pipeline.catalogue import catalogue
from qamc.sizing import constants
from tests.shared import ROOT
from tests.shared.notebook import executed
from tests.shared.pages import BLOCK, MANUAL, PAGES, run_examples
from tests.support.studies import briefly

DOCS = ROOT / "docs"


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text())],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_the_examples_run_and_print_what_is_shown(page, cli, tmp_path, monkeypatch):
    def run(arguments):
        status, out, err = cli("", *arguments)
        assert status == 0, (arguments, err)
        return out

    monkeypatch.chdir(tmp_path)
    run_examples(page, run, edit=briefly)


def test_the_readmes_first_price_is_the_demos():
    command = re.search(r"\$ qamc (.*)", (ROOT / "README.md").read_text())[1]
    assert f"qamc {command}" in (ROOT / "Makefile").read_text()


def test_the_paths_page_has_the_sizes_own_rules():
    page = (DOCS / "explanation/paths.md").read_text()
    rules = re.findall(r"(?m)\| (√2|[\d.]+) \| ([\d.]+)(?:, for a simulator)? \|$", page)
    sizes = [each for each in vars(constants).values() if isinstance(each, constants.Size)]
    assert {(float(a.replace("√2", str(2**0.5))), float(b)) for a, b in rules} == {
        (each.error_falls, each.cost_grows) for each in sizes
    }


def test_the_table_of_estimators_is_the_one_that_list_prints():
    page = (DOCS / "reference/estimators.md").read_text()
    for m in catalogue()["methods"]:
        cells = [f"`{m['name']}`", m["sign"], m["guarantee"], m["depth"], f"{m['cost']:,g}"]
        assert f"| {' | '.join(cells)} | {m['choose']} |" in page


def test_each_benchmark_has_a_place_for_what_it_publishes():
    source = "".join(path.read_text() for path in ROOT.glob("benchmarks/*.py"))
    places = re.findall(r"<!-- ([a-z-]+) -->\n\n.*?<!-- end", "".join(map(read, MANUAL)), re.S)
    assert sorted(places) == sorted(re.findall(r'publish\(\s*"([a-z-]+)"', source))


def read(page):
    return page.read_text()


def test_the_changelog_and_the_citation_have_this_version():
    assert re.search(r"(?m)^## (.*)", read(ROOT / "CHANGELOG.md"))[1] == qamc.__version__
    assert f"\nversion: {qamc.__version__}\n" in read(ROOT / "CITATION.cff")


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", read(page))
    found = (re.sub(r"[^\w -]", "", heading).lower() for heading in headings)
    return {re.sub("[ -]+", "-", heading) for heading in found}


def test_links_lead_somewhere():
    """`make docs` checks those into the API reference, whose headings come from the source."""
    links = [
        (page.parent / path if path else page, anchor)
        for page in [*PAGES, ROOT / "examples/walkthrough.ipynb"]
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page))
    ]
    assert len(links) > 20
    assert not [target for target, _ in links if not target.exists()]
    assert not [(to, at) for to, at in links if at and "." not in at and at not in anchors(to)]


def test_the_notebook_runs_from_terms_to_a_price_and_a_cost_with_pictures():
    shown = [output["data"] for cell in executed().cells for output in cell.get("outputs", [])]
    tables = "".join(data.get("text/html", "") for data in shown)
    assert sum("image/png" in data for data in shown) == 5 and "logical_qubits" in tables
    quantum, classical = map(float, re.findall(r">price</th><td[^>]*>([^<]*)", tables))
    assert abs(quantum - classical) < 2e-3


def test_the_experiment_shows_its_own_files_which_are_short():
    page = read(DOCS / "how-to/own-parts.md")
    texts = [read(ROOT / "examples/research" / name) for name in ("parts.py", "study.toml")]
    assert all(text in page for text in texts)
    assert sum(len(text.splitlines()) for text in texts) < 80
