"""A user's own contracts and models, by name."""

import json
import re
import sys

import pytest

import qamc
from tests.shared.pricers import black
from tests.support import covers
from tests.support.plugins import OWN, write

MARKET = "--spot 100 --rate 0 --volatility 0.2"


@pytest.fixture
def own(tmp_path):
    return write(tmp_path)


def test_its_terms_are_flags(cli_json, own):
    line = f"price --plugin {own} --payoff geared-call --strike 95 --epsilon 0.05 --seed 1 {MARKET}"
    result = cli_json(f"{line} --factor -2 --short --weights-by-date 0,1 --dates=2")
    low, high = result["interval"]
    assert low <= 2 * black(100, 95, 0.2) <= high
    assert result["inputs"]["payoff"] == "GearedCall" and result["inputs"]["short"] is True


@pytest.mark.parametrize(
    "line",
    [
        "resources --epsilon 0.1",
        "resources --fault-tolerant --epsilon 0.1",
        "compare --backend statevector marginal --epsilon 0.1",
        "risk --epsilon 0.1",
        "export",
    ],
)
def test_every_command_takes_it(cli, own, line):
    terms = "--payoff GearedCall --dates 1 --model Shifted --shift-by 0.1 --qubits 2 --steps 1"
    status, out, err = cli(f"{line} {terms} --plugin", own)
    assert status == 0 and out, err


def test_it_is_listed_with_its_terms(cli_json, own):
    found = cli_json(f"list --plugin {own}")
    assert found["models"][-1] == {"name": "Shifted", "summary": "Terms: --volatility, --shift-by."}


def test_a_class_keeps_its_own_defaults(own):
    inputs = qamc.resources(plugin=own, payoff="Band", qubits=1).inputs
    assert (inputs["floor"], inputs["low"], inputs["dates"]) == (0.5, 0.9, 4)


def test_a_book_has_columns_for_its_terms_and_never_loads_code(tmp_path, own):
    book = tmp_path / "book.csv"
    book.write_text(
        "payoff,strike,spot,rate,volatility,maturity,quantity,dates,Factor (%),short,plugin\n"
        f"GearedCall,95,100,0,0.2,1,2,1,300,no,{own}\ncall,95,100,0,0.2,1,-1,,,,{own}\n"
    )
    with pytest.raises(qamc.InputError, match=r"'GearedCall' is not a payoff|--plugin|Factor"):
        qamc.price_book(book)
    assert covers(qamc.price_book(book, plugin=own, epsilon=0.2, seed=1), 5 * black(100, 95, 0.2))


def test_a_level_in_percent_is_a_price_unless_the_default_is_a_fraction(own):
    terms = {"plugin": own, "spot": 100, "qubits": 1}
    guessed = qamc.resources(payoff="GearedCall", strike="90%", **terms)
    assert guessed.inputs["strike"] == 90 and "write 0.9" in guessed.warnings[0]
    known = qamc.resources(payoff="Band", barrier="70%", **terms)
    assert known.inputs["barrier"] == 0.7 and not known.warnings
    close = qamc.resources(payoff="Band", barrier="90%", **terms | {"spot": 0.8})
    assert "write 0.9" in close.warnings[0]


def test_a_percentage_in_any_other_field_stays_a_fraction_and_warns_if_it_may_be_a_price(saved):
    plugin = saved(OWN.replace("low: float = 0.9", "low: float"), "bare.py")
    terms = {"plugin": plugin, "payoff": "Band", "spot": 100, "barrier": 80, "qubits": 1}
    guessed = qamc.resources(low="80%", **terms)
    assert guessed.inputs["low"] == 0.8 and "takes a price, write 80" in guessed.warnings[0]
    assert not qamc.resources(low=0.8, floor="60%", **terms).warnings
    geared = {"plugin": plugin, "payoff": "GearedCall", "spot": 100, "strike": 100, "dates": 2}
    assert "write 90" in qamc.resources(weights_by_date="90%,80%", qubits=1, **geared).warnings[0]
    book = saved(
        "payoff,spot,rate,volatility,maturity,qty,dates,low\nBand,100,0,.2,1,1,1,80%", "b.csv"
    )
    assert "write 80" in " ".join(qamc.price_book(book, plugin=plugin, epsilon=1).warnings)


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (None, "", "cannot be read"),
        ("import nowhere", "", "line 1 failed to import: ModuleNotFoundError"),
        ("\ndef f(:", "", "line 2 failed to import: SyntaxError"),
        ("raise SystemExit(0)", "", "failed to import: SystemExit"),
        ("x = 1", "", "has no contract or model"),
        (OWN, "--payoff Geared", "--payoff 'geared' is unknown; did you mean 'GearedCall'"),
        (OWN, "--payoff GearedCall --facter 2", "did you mean 'factor'"),
        (OWN, "--payoff GearedCall --factor two", "--factor must be a number"),
        (OWN, "--payoff GearedCall --factor 0", "refuses its terms: .*own.py, line .*no gearing"),
        (OWN, "--model Shifted", "--model Shifted needs --shift-by"),
        (OWN.replace("factor", "beta"), "--payoff GearedCall --beta 0.5", "give the term another"),
        (
            OWN.replace("@dataclass(frozen=True)\nclass Band", "class Band"),
            "--payoff Band",
            "@data",
        ),
    ],
)
def test_a_bad_plugin_or_term_gets_one_message(cli, tmp_path, text, flags, words):
    path = tmp_path / "own.py" if text is None else write(tmp_path, text)
    status, out, err = cli(f"price {flags} --plugin", path)
    assert (status, out) == (2, "") and "Traceback" not in err
    assert re.search(words, " ".join(err.split()))


def test_a_plugin_is_known_only_to_the_call_that_names_it(cli, tmp_path):
    own = write(tmp_path, OWN.replace("GearedCall", "Call") + "print('loading')\n")
    _, out, _ = cli(
        "price --factor 2 --dates 1 --qubits 2 --json --plugin", own, "--payoff", "call"
    )
    assert "takes the place of the built-in call" in json.loads(out)["warnings"][0]
    assert qamc.price(payoff="call").closed_form_price is not None


def test_an_installed_package_adds_its_own_by_an_entry_point(cli_json, tmp_path, monkeypatch):
    (tmp_path / "desk_models.py").write_text(OWN)
    (info := tmp_path / "desk_models-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: desk-models\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[qamc.contracts]\ngeared = desk_models:GearedCall\nbroken = desk_models:Gone\n"
        "[qamc.models]\nshifted = desk_models:Shifted\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    try:
        line = "resources --payoff geared --factor 2 --model shifted --shift-by 1 --qubits 1"
        assert cli_json(line)["inputs"]["factor"] == 2
        with pytest.raises(qamc.InputError, match=r"broken \(desk_models:Gone\) failed to load"):
            qamc.price(payoff="broken")
    finally:
        sys.modules.pop("desk_models", None)
