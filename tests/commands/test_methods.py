"""--method takes a user's estimator, or a built-in one as an object, in every command."""

from dataclasses import dataclass

import pytest

import qamc
from qamc.commands.methods import read_method
from qamc.estimators import METHODS, VARIANTS
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from tests.shared import ROOT
from tests.support.estimators import PARTS, Ladder, Shifting

SMALL = {"qubits": 2, "epsilon": 0.01, "seed": 1}
FLAGS = "--qubits 2 --epsilon 0.01 --seed 1"


def test_an_object_and_a_plug_ins_name_are_the_same_run(cli_json):
    printed = cli_json(f"price {FLAGS} --method ladder:shots=70 --plugin", PARTS)
    result = qamc.price(method=Ladder(70), **SMALL)
    assert (printed["price"], printed["method"]) == (result.price, "Ladder:shots=70")
    assert result.rounds[0].shots == 70


@pytest.mark.parametrize("method", [Ladder, Shifting()])
def test_every_command_takes_one(method):
    assert not qamc.compare(
        method=method, backend=["statevector", "superoperator"], **SMALL
    ).warnings
    book = qamc.price_book(ROOT / "examples" / "book.csv", method=method, **SMALL | {"epsilon": 5})
    assert book.interval[0] <= book.grid_price <= book.interval[1]
    risk, usual = (qamc.risk(qubits=3, epsilon=0.01, seed=1, method=m) for m in (method, "mrqae"))
    assert risk.var == pytest.approx(usual.var, abs=0.02)
    bound, typical = qamc.resources(method=method, **SMALL).totals
    assert typical.shots and (bound.max_k is None) == (method is Ladder)
    assert qamc.resources(method=method, fault_tolerant=True, **SMALL).fault_tolerant.t_count
    twin = "miqae" if method is Ladder else "mrqae"
    ours, theirs = (qamc.circuit(method=m, qubits=2, k=1).to_text("qasm2") for m in (method, twin))
    assert [line for line in ours.splitlines() if line[:2] != "//"] == [
        line for line in theirs.splitlines() if line[:2] != "//"
    ]


def test_its_fields_are_apart_from_qamcs_options():
    @dataclass(frozen=True)
    class Clashing(Ladder):
        epsilon: float = 7.0
        batch: int = 1

    inputs = qamc.price(method=Clashing(batch=3), **SMALL).inputs
    assert (inputs["epsilon"], inputs["method"]) == (0.01, "Clashing:batch=3")
    assert not {"batch", "shots"} & inputs.keys()
    with pytest.raises(qamc.InputError, match=r"--batch has no effect .* Clashing:field=value"):
        qamc.price(method=Clashing, batch=3, **SMALL)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (METHODS["miqae"](batch=30), {"method": "miqae", "batch": 30}),
        (VARIANTS["mrqae", "staged"], {"variant": "staged"}),
    ],
)
def test_a_built_in_object_is_its_name_and_options(method, options):
    assert qamc.price(method=method, **SMALL).to_dict() == qamc.price(**options, **SMALL).to_dict()


@pytest.mark.parametrize("name", METHODS)
def test_each_built_in_class_is_taken(name):
    assert read_method(Settings(PriceOptions, {"method": METHODS[name]}), only_circuits=False) == (
        name,
        METHODS[name](),
    )


def test_what_cannot_be_run_is_refused():
    class Mine(METHODS["mrqae"]):
        pass

    for method, options, said in [
        (Mine, {}, "not of one of qamc's own methods"),
        (METHODS["qcoin"](batch=-1), {}, "--batch must be"),
        (METHODS["qpe"](variant="iterative"), {"fault_tolerant": True}, "iterative cannot be"),
        (METHODS["qpe"](), {"variant": "iterative"}, "--variant has no effect"),
        (Shifting, {"encoding": "square-root"}, "loses the sign that Shifting reads"),
    ]:
        with pytest.raises(qamc.InputError, match=said):
            qamc.price(method=method, **options, **SMALL)


def test_a_journal_resumes_only_under_the_same_code_and_fields(cli, tmp_path):
    plugin, journal = tmp_path / "parts.py", tmp_path / "run.jsonl"

    def run(source, method="ladder"):
        plugin.write_text(source)
        return cli(f"price {FLAGS} --method {method} --plugin", plugin, "--journal", journal)

    source = PARTS.read_text()
    first, whole = run(source), journal.read_text()
    journal.write_text("".join(whole.splitlines(keepends=True)[:-1]))
    assert "its method is Ladder, and not Ladder:shots=99" in run(source, "ladder:shots=99")[2]
    # Neither edit changes the circuits that are asked for.
    for old, new in [("gamma /= 2", "gamma *= 0.5"), ("(2 * k + 1) *", "(1 + 2 * k) *")]:
        assert "the fields of Ladder have changed" in run(source.replace(old, new))[2]
    assert first[0] == 0 and run(f"# A comment.\n{source}") == first
    assert journal.read_text() == whole


def test_a_journal_sees_a_field_that_has_no_spelling(tmp_path):
    @dataclass(frozen=True)
    class Weighted(Ladder):
        weights: object = None

    options = {"journal": tmp_path / "run.jsonl", **SMALL}
    assert qamc.price(method=Weighted(weights={1: 2}), **options).price
    with pytest.raises(qamc.InputError, match="the fields of Weighted have changed"):
        qamc.price(method=Weighted(weights={1: 3}), **options)
