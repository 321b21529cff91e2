import numpy as np
import pytest

from qamc.fixed_point.formulas import Formula, apply, change, tabled
from qamc.fixed_point.mistakes import Untraceable

POINTS = np.array([[1.0, 0.0, -2.0], [3.0, 5.0, -1.0]])


def test_a_formula_is_called_once_however_often_it_runs():
    calls = []
    formula = Formula(lambda noise: calls.append(1) or next(noise) * next(noise))
    assert [formula.run(POINTS).tolist() for _ in range(2)] == [[3, 0, 2]] * 2
    assert calls == [1]


def test_one_that_cannot_be_traced_runs_on_arrays_and_has_no_graph():
    formula = Formula(lambda noise: np.interp(next(noise), [0, 1], [0, 10]))
    assert formula.run(POINTS).tolist() == [10, 0, 0]
    with pytest.raises(Untraceable, match="use `apply`"):
        _ = formula.graph


def test_apply_makes_any_function_one_node():
    formula = Formula(lambda noise: apply(lambda x: np.interp(x, [0, 1], [0, 10]), next(noise)))
    assert len(formula.graph.nodes) == 2 and formula.run(POINTS).tolist() == [10, 0, 0]


def test_each_result_of_a_table_is_its_own():
    formula = Formula(lambda noise: np.subtract(*tabled(lambda x: (x**2, 3 * x), next(noise))))
    assert formula.run(POINTS).tolist() == [-2, 0, 10]
    assert formula.run(POINTS[::-1]).tolist() == [0, 10, 4]


def test_a_price_of_zero_has_no_return():
    formula = Formula(lambda noise: change(old=next(noise), new=next(noise)))
    assert formula.run(POINTS).tolist() == [2, 0, -0.5]
