import pytest

from tests.support.desk_files import CALLS, HEADER, ROW


@pytest.mark.parametrize(
    ("name", "header", "cell", "options"),
    [
        ("volatility", "Volatility (%)", "20", {}),
        ("volatility", "Volatility (%)", "20%", {}),
        ("volatility", "vol_pct", "20", {}),
        ("volatility", "IV %", "20", {}),
        ("volatility", "Annualised Volatility [% p.a.]", "20", {}),
        ("rate", "Rate (bps)", "300", {}),
        ("maturity", "Maturity (days)", "182.5", {}),
        ("maturity", "maturity in months", "6", {}),
        ("maturity", "DaysToExpiry", "182.5", {}),
        ("maturity", "Tenor", "6M", {}),
        ("maturity", "Life", "126", {"column": "Life=maturity (trading days)"}),
        ("maturity", "Life (months)", "6", {"column": {"Life (months)": "maturity"}}),
        ("spot", "Px", "100", {"column": ["spot=Px"]}),
        ("spot", "Spot (EUR)", "€100", {}),
        ("quantity", "Quantity ('000)", "0.01", {}),
        ("rate", "FX", "7", {"column": "FX=ignore", "rate": "3%"}),
    ],
)
def test_units_and_names_come_from_the_header(priced, name, header, cell, options):
    cells = dict(zip(HEADER.split(","), ROW.split(","), strict=True))
    del cells[name]
    result = priced(f"{','.join([*cells, header])}\n{','.join([*cells.values(), cell])}", **options)
    assert result.grid_price == pytest.approx(CALLS) and not result.warnings
