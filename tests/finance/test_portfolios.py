import pytest

import qamc


@pytest.mark.parametrize(
    "text",
    [
        "Loans, March\n\nPD;Asset Correlation;EAD\n15%;0,1;1\n25%;0,05;2\n",
        "name,exposure,probability,correlation,LGD\nA,$2,0.15,0.1,50%\nB,2,0.25,0.05,1\n",
        "exposure\tprobability\tcorrelation\trecovery\n4\t.15\t10%\t0.75\n2\t.25\t5%\t0\n",
    ],
)
def test_a_portfolio_is_read_as_tolerantly_as_a_book(text, tmp_path):
    (path := tmp_path / "loans.csv").write_text(text, encoding="utf-16")
    assert qamc.price(portfolio=path, epsilon=0.1).closed_form_price == pytest.approx(-0.65)


@pytest.mark.parametrize(
    ("row", "more", "words"),
    [
        ("1,15,0.1", "", "row 2, column probability: '15' must be between 0 and 1"),
        ("1,0.1,-0.1", "", "row 2, column correlation"),
        ("-1,0.1,0.1", "", "cannot be negative"),
        ("1,,0.1", "", "row 2, column probability"),
        ("1,0.1,0.1", "--rate 0.05", "--rate has no effect"),
        ("1,0.1,0.1", "--payoff put", "--payoff has no effect"),
        ("1,0.1,0.1\n" * 1025, "", "at most 1,024 obligors"),
    ],
    ids=range(7),
)
def test_a_bad_portfolio_gets_one_clear_message(cli, tmp_path, row, more, words):
    (path := tmp_path / "loans.csv").write_text(f"exposure,probability,correlation\n{row}\n")
    status, _, err = cli(f"risk --portfolio {path} {more}")
    assert (status, err.count("\n")) == (2, 1)
    assert words in err


@pytest.mark.parametrize("name", ["Total", ""])
def test_a_row_of_totals_is_not_taken_for_an_obligor(name, tmp_path):
    (path := tmp_path / "loans.csv").write_text(
        f"id,ead,pd,rho\nA,1,.1,.1\nB,2,.2,.1\n{name},3,.3,.2\n"
    )
    with pytest.raises(qamc.InputError, match=r"row 4.*totals"):
        qamc.risk(portfolio=path)


def test_a_portfolio_takes_units_and_refuses_what_it_does_not_know(tmp_path):
    path = tmp_path / "p.csv"
    path.write_text("Name,EAD (000s),PD (%),Rho,Haircut\na,2,10,0.2,0.5\nb,1,5,0.2,0.5\n")
    with pytest.raises(qamc.InputError, match="'Haircut' is not known"):
        qamc.price(portfolio=path)
    result = qamc.price(portfolio=path, column="Haircut=recovery", epsilon=20)
    assert result.closed_form_price == pytest.approx(-125)
    assert "PD (%) as probability, in %" in result.inputs["columns"]
