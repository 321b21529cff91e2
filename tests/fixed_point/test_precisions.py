import numpy as np

from qamc.fixed_point.graph import Function, Threshold
from qamc.fixed_point.precisions import Resolution
from qamc.models import CEV
from tests.support.traced import stepper_of


def test_each_qubit_halves_a_smooth_step_and_quarters_an_exact_one():
    coarse, fine = Resolution(6, 0.2), Resolution(7, 0.1)
    assert (coarse.unit(3) / fine.unit(3), coarse.exact(3) / fine.exact(3)) == (2, 4)


def test_a_number_is_as_fine_as_a_small_difference_made_of_it_needs():
    model = CEV(100, 0, 2, 0.5)
    stepper = stepper_of(lambda n, s, before: n + (s / before > 1.001), dates=100, model=model)
    pairs = list(zip(stepper.analysis.graph.nodes, stepper.analysis.scales, strict=True))
    *_, last = (s for node, s in pairs if isinstance(node, Function) and node.name == "power")
    assert last.rounding < last.spread / 5


def test_a_threshold_knows_whether_paths_can_be_at_its_level():
    def is_tied(level):
        stepper = stepper_of(lambda t, s, _: t + np.maximum(s - 100, 0), lambda t, s: t > level)
        pairs = zip(stepper.analysis.graph.nodes, stepper.analysis.scales, strict=True)
        return [scale.is_tied for node, scale in pairs if isinstance(node, Threshold)]

    assert (is_tied(0), is_tied(5)) == ([True], [False])
