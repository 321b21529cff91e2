"""A module's tests are found by its name, and a registered class is reachable in every way."""

from dataclasses import fields

import grimp
import networkx as nx
import pytest

from qamc.books.columns import BOOK
from qamc.contracts import CONTRACTS
from qamc.estimators import METHODS
from qamc.models import MODELS
from qamc.options.declared import PriceOptions, declared
from tests.shared import ROOT


def test_each_test_file_is_named_for_a_module():
    strays = []
    for path in (ROOT / "tests").rglob("test_*.py"):
        top, *rest = (
            path.with_name(path.name.removeprefix("test_")).relative_to(ROOT / "tests").parts
        )
        package = [top, f"qamc_{top}"] if top in ("backends", "compile") else ["qamc", top]
        if top != "product" and not ROOT.joinpath(*package, *rest).is_file():
            strays.append(path)
    assert not strays


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions, and those for type checking alone, count too."""
    found = grimp.build_graph("qamc", "qamc_backends", "qamc_compile", cache_dir=None)
    graph = nx.DiGraph(
        {name: found.find_modules_directly_imported_by(name) for name in found.modules}
    )
    assert graph.has_edge("qamc.fault_tolerance.verdict", "qamc.fault_tolerance.report")
    assert [ring for ring in nx.strongly_connected_components(graph) if len(ring) > 1] == []


@pytest.mark.parametrize("kind", [*CONTRACTS.values(), *MODELS.values(), *METHODS.values()])
def test_each_field_has_an_option_and_each_term_a_books_column(kind):
    names = {field.name for field in fields(kind)}
    assert names <= declared(PriceOptions).keys()
    assert kind in METHODS.values() or names <= BOOK.columns.keys()


def test_no_test_imports_a_benchmark():
    graph = grimp.build_graph("tests", include_external_packages=True, cache_dir=None)
    assert "pytest" in graph.modules and "benchmarks" not in graph.modules
