import numpy as np
import pytest
from scipy import stats

from qamc.models.laws import Lognormal, NormalLaw


@pytest.mark.parametrize(
    ("law", "scipys"),
    [
        (Lognormal(1.1, 0.4), stats.lognorm(0.4, scale=1.1 * np.exp(-0.08))),
        (NormalLaw(1.1, 0.4), stats.norm(1.1, 0.4)),
    ],
)
def test_quantiles_and_tails_are_scipys(law, scipys):
    assert law.at(stats.norm.ppf(0.9)) == pytest.approx(scipys.ppf(0.9))
    chances, means = law.tail(np.array([1.3, 1.3]), np.array([1, -1]))
    assert chances == pytest.approx([scipys.sf(1.3), scipys.cdf(1.3)])
    assert means == pytest.approx([scipys.expect(lb=1.3), scipys.expect(ub=1.3)])
