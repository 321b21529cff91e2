"""Each public name says what it takes and returns, and its examples run."""

import doctest
import inspect
import re
import sys

import pytest

import qamc
from tests.shared import ROOT
from tests.support import MODULES

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
}
PUBLIC["qamc.Problem.from_table"] = qamc.Problem.from_table
FUNCTIONS = [name for name, each in PUBLIC.items() if inspect.isfunction(each)]
MAIN = "price resources compare circuit plan risk price_book build_problem studies.run"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_names_each_argument_and_its_result(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    arguments = re.search(r"(?s)Args:\n(.*?)(\n\n|$)", text)
    assert re.findall(r"(?m)^    \**(\w+): ", arguments[1] if arguments else "") == [
        *signature.parameters
    ]
    assert ("Returns:" in text) == (signature.return_annotation not in (None, "None"))


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in str(PUBLIC[name].__doc__)])
def test_an_example_runs(name):
    (example,) = doctest.DocTestFinder(recurse=False).find(PUBLIC[name], module=False, globs={})
    example.globs["__name__"] = __name__
    assert doctest.DocTestRunner().run(example, out=sys.stdout.write).failed == 0


def test_the_main_functions_have_examples():
    assert all(">>>" in PUBLIC[f"qamc.{name}"].__doc__ for name in MAIN.split())


def test_the_site_has_a_place_for_each_name():
    pages = "".join(page.read_text() for page in ROOT.glob("docs/reference/api/*.md"))
    shown = set()
    for name, options in re.findall(r"(?m)^::: (\S+)\n((?: .*\n)*)", pages):
        listed = re.search(r"members: \[(.*)\]", options)
        shown |= {f"{name}.{each}" for each in listed[1].split(", ")} if listed else {name}
    assert not [name for name in PUBLIC if not {name, name.rpartition(".")[0]} & shown]
