import qamc
from tests.support.markets import MONTHLY


def test_long_work_reports_its_dates():
    lines = []
    qamc.price(on_progress=lines.append, epsilon=0.007, **MONTHLY | {"barrier": 127.3})
    assert any(line.startswith("writing") and line.endswith("date 7 of 12") for line in lines)
    assert any(line.startswith("summing") and line.endswith("date 12 of 12") for line in lines)
