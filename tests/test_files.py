import math

import numpy as np
import pytest

import qamc
from qamc.finance.books import read_trades
from tests.support import ROOT, covers

HEADER = "id,payoff,strike,spot,rate,volatility,maturity,quantity\n"
CLEAN = HEADER + "é1,call,1050,1000.5,0.03,0.2,1,10\nb,digital-put,950,1000.5,0.03,0.2,0.5,-4\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(e)
            for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n,,,\n\n"),
        CLEAN.replace(HEADER, HEADER.upper()),
        "Rates desk, 2025\n\n" + CLEAN + "# checked\n",
        CLEAN.replace("0.2", "20%")
        .replace("0.03", "3 %")
        .replace("call", "Call")
        .replace("digital-put", "Digital Put"),
        CLEAN.replace("1050", '"1,050"').replace("1000.5", '"$1,000.50"').replace("-4", "(4)"),
        CLEAN.replace("-4", "−4").replace("1050", "1.05E+03"),
        "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1050", "1.050").replace("1000,5", "1\u00a0000,5"),
        CLEAN.replace("quantity", "quantity,side")
        .replace(",10\n", ",10,Buy\n")
        .replace("-4", "4,sell"),
    ],
)
def test_a_book_as_people_save_it_reads_as_the_clean_one(saved, content):
    call, digital = read_trades(saved(CLEAN, "clean.csv"))[0]
    assert (call.contract, call.model, digital.quantity) == (
        qamc.contracts.Call(1050),
        qamc.models.BlackScholes(1000.5, 0.03, 0.2),
        -4,
    )
    assert read_trades(saved(content)) == ([call, digital], [])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("0.2,1,", "20,1,"), "row 2, column volatility.*did you mean 20 percent"),
        (CLEAN.replace("0.03", "3"), "row 2, column rate.*percent"),
        (CLEAN.replace("950", "n/a"), "row 3, column strike.*not a number"),
        (CLEAN.replace("950", "nan"), "row 3, column strike"),
        (CLEAN.replace("950", "95%"), "row 3, column strike.*percentage"),
        (CLEAN.replace(",-4", ""), "row 3, column quantity.*empty"),
        (CLEAN.replace(",0.5,", ",2026-06-30,"), "row 3, column maturity"),
        (CLEAN.replace(",0.5,", ",-1,"), "row 3, column maturity.*negative"),
        (CLEAN.replace("call", "cal"), "row 2, column payoff"),
        (CLEAN.replace("0.03", "0,03"), "row 2, column 9"),
        (CLEAN.replace("é1", '"é1'), "row 2.*quote"),
        (CLEAN + "Total,,,,,,,6\n", "row 4, column payoff"),
        (CLEAN.replace("spot,", ""), "lacks the column spot"),
        (CLEAN.replace("quantity", "quantity,Qty"), "two columns"),
        ("a,call,1,1,0,0.2,1,1\n" + CLEAN, "row 1: data stands above"),
        (
            HEADER.replace(",", ";") + "a;call;1.050;1000;0;20%;1;1",
            "row 2, column strike.*ambiguous",
        ),
        (HEADER, "no rows"),
        ("", "no header"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_a_wrong_or_ambiguous_book_names_the_cell(saved, content, words):
    with pytest.raises(qamc.InputError, match=words):
        qamc.price_book(saved(content))


def test_nothing_in_a_book_is_ignored_in_silence(saved):
    result = qamc.price_book(
        saved(CLEAN.replace("quantity", "quantity,fx").replace("\nb,", "\né1,")), epsilon=1
    )
    assert result.trades == 2
    assert "fx" in result.warnings[0]
    assert "more than once" in result.warnings[1]


def test_a_book_is_the_sum_of_its_trades_to_one_epsilon():
    path = ROOT / "examples" / "book.csv"
    expected = sum(
        t.quantity * qamc.build_problem(t.model, t.contract).closed_form_price
        for t in read_trades(path)[0]
    )
    result = qamc.price_book(path, epsilon=0.01, confidence=0.9, seed=1)
    assert (result.trades, len(result.estimates)) == (6, 2)
    assert result.grid_price == pytest.approx(expected, abs=1e-9)
    assert covers(result, expected)
    assert sum(r.inputs["epsilon"] for r in result.estimates) == pytest.approx(0.01)
    assert sum(1 - r.inputs["confidence"] for r in result.estimates) == pytest.approx(0.1)


def test_the_saving_from_netting_is_what_separate_estimates_would_cost():
    model = qamc.models.BlackScholes(1, 0.01, 0.5)
    trades = [
        qamc.Trade(str(i), model, qamc.contracts.Call(1 + i / 50), (-1) ** i * (2 + i % 2))
        for i in range(6)
    ]
    apart = [qamc.Trade(t.id, t.model, t.contract, t.quantity, underlying=t.id) for t in trades]
    netted, separate = (qamc.price_book(book, seed=1) for book in (trades, apart))
    assert 0.3 < netted.trade_by_trade_calls / separate.oracle_calls < 1.2
    assert netted.oracle_calls < separate.oracle_calls / 10


def test_ten_thousand_strikes_take_one_exact_estimate(saved):
    strikes = np.random.default_rng(0).uniform(0.5, 2, 5000)
    lines = [
        f"{kind}{k},{kind},{k},1,0.01,0.5,1,{size}\n"
        for k in strikes
        for kind, size in (("call", 1), ("put", -1))
    ]
    result = qamc.price_book(saved(HEADER + "".join(lines)), seed=1)
    assert (result.trades, len(result.estimates)) == (10_000, 1)
    assert covers(result, (1 - strikes * math.exp(-0.01)).sum())


def test_a_flat_or_expired_book_needs_no_circuit(saved):
    result = qamc.price_book(
        saved(HEADER + "a,call,1,1,0,0.2,1,3\nb,call,1,1,0,0.2,1,-3\nc,put,3,1,0,0.2,0,2\n")
    )
    assert (result.price, result.oracle_calls) == (4, 0)


@pytest.mark.parametrize(
    "content",
    [
        "value,probability\n0.5,0.25\n2,0.75\n",
        "Probability;Price\n25%;0,5\n75%;2\n".encode("utf-16"),
        "0.5,0.25\n2,0.5\n2,0.25\n",
        "sample\n2\n0,5\n2\n2\n",
        "S_T\n2\n0.5\n2\n2\n",
        "2.0e+00\n5.0e-01\n2.0e+00\n2.0e+00\n",
    ],
)
def test_a_distribution_comes_as_probabilities_or_samples(saved, content):
    result = qamc.price(distribution=saved(content), payoff="forward", strike=2, rate=0, seed=1)
    assert result.grid_price == pytest.approx(-0.375)
    assert covers(result)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("value,probability\n1,0.5\n2,0.4\n", "sum to 0.9"),
        ("value,probability\n1,50\n2,50\n", "row 2, column probability"),
        ("value,chance\n1,0.5\n2,0.5\n", "chance"),
        ("value\n1\nmany\n", "row 3, column value"),
        ("value\n1\n#DIV/0!\n2\n", "row 3, column value"),
        ("1\nmany\n2\n", "row 2, column value"),
    ],
)
def test_a_wrong_distribution_is_refused(saved, content, words):
    with pytest.raises(qamc.InputError, match=words):
        qamc.price(distribution=saved(content))


def test_many_samples_are_pooled_without_moving_the_price():
    samples = np.random.default_rng(0).lognormal(size=5000)
    problem = qamc.build_problem(qamc.models.Distribution(samples), qamc.contracts.Put(1), qubits=4)
    assert len(problem.payoffs) == 16
    assert problem.grid_price == pytest.approx(np.maximum(1 - samples, 0).mean())
