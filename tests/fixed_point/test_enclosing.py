"""Each rule's bounds hold the values that NumPy gives, and the slopes between them."""

import numpy as np
import pytest

from qamc.fixed_point import enclosing
from qamc.fixed_point.forms import Builder, Form
from qamc.fixed_point.formulas import relative_change
from qamc.fixed_point.graph import Normal, Term
from qamc.fixed_point.tracing import Interpolation

LINE = Interpolation(np.array([-1, 0.2, 0.21, 0.22, 1]), np.array([3.0, 0, 9, -2, 1]))


@pytest.mark.parametrize("function", [*enclosing._rules(), LINE])
def test_bounds_hold(function):
    builder = Builder()
    x = Form.of(Term(builder.write(Normal((), 0))))
    count = {np.where: 3, relative_change: 2}.get(function, getattr(function, "nin", 1))
    operands = [x * 0.9, x * -0.3 + 0.4, x + 2.0][:count]
    form = builder.compose(function, "", *operands)
    low = np.random.default_rng(0).uniform(-2, 2, 300)
    points = np.linspace(low, low + 0.1, 41)
    found = enclosing.enclose_form(form, 0, {}, points[0], points[-1])
    with np.errstate(all="ignore"):
        values = form.at({0: points})
        slopes = np.diff(values, axis=0) / np.diff(points, axis=0)
    defined = np.isfinite(values).all(axis=0)
    assert defined.any()
    for seen, (least, most) in ((values, found[:2]), (slopes, found.slopes)):
        assert ((least - 1e-8 <= seen) & (seen <= most + 1e-8))[:, defined].all()
