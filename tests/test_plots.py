import numpy as np
import pytest
from matplotlib.figure import Figure

import qamc
from qamc import plots

PNG = b"\x89PNG"


def test_a_result_draws_each_stages_interval_and_half_width():
    result = qamc.price(payoff="forward", strike=1.5, seed=1)
    figure = result.plot()
    by_round, by_calls = figure.axes
    drawn = np.array(by_round.collections[0].get_segments())
    intervals = np.array([stage.interval for stage in result.narrowing])
    assert drawn[:, 0, 0].tolist() == [stage.round for stage in result.narrowing]
    assert drawn[:, :, 1] == pytest.approx(intervals)
    marks = [float(each.get_text().replace("−", "-")) for each in by_round.get_yticklabels()]
    assert by_round.get_ylabel().startswith("price ") and marks == by_round.get_yticks().tolist()
    assert len(marks) >= 5 and min(abs(mark - result.price) for mark in marks) < 1e-3
    assert by_calls.lines[0].get_ydata() == pytest.approx(np.ptp(intervals, axis=1) / 2)
    assert figure._repr_png_().startswith(PNG)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{"epsilon": 10}, {"volatility": 0}, {"method": "qpe"}])
def test_a_result_with_one_round_or_none_draws_too(options):
    assert qamc.price(qubits=1, **{"epsilon": 0.1} | options).plot()._repr_png_().startswith(PNG)


def test_a_circuit_draws_a_mark_for_each_qubit_of_each_block():
    shown = qamc.circuit(payoff="barrier-call", barrier=1.5, form="arithmetic", qubits=3, k=0)
    (panel,) = shown.plot().axes
    marks = {each.get_label(): len(each.get_segments()) for each in panel.collections}
    *blocks, _ = (op for op in shown.logical.all_operations() if not hasattr(op, "repetitions"))
    assert sum(marks.values()) == sum(len(op.qubits) for op in blocks)
    assert {"loader", "adder", "comparator", "payoff"} <= marks.keys()


def test_the_command_writes_the_plot_and_refuses_a_format(cli, tmp_path):
    assert cli("price --qubits 2 --plot", tmp_path / "rounds.png")[0] == 0
    assert (tmp_path / "rounds.png").read_bytes().startswith(PNG)
    status, out, err = cli("price --plot rounds.doc")
    assert (status, out) == (2, "") and ".png, .svg or .pdf" in err


CURVES = {"line": [(0, 10, 4), (1, 30, 12)]}
DRAWINGS = [
    (
        plots.narrowing,
        ([(1, 10, 0.0, 1.0), (2, 90, 0.4, 0.5)], "price", 0.1, {"a": 0.45, "b": None}),
        2,
    ),
    (plots.blocks, ([("load", [0, 1]), ("payoff", [1])],), 1),
    (plots.size_against_k, (CURVES, {"line": 1}), 2),
    (plots.size_on_each_grid, ({"3": (CURVES, 1), "4": (CURVES, 2)},), 6),
    (plots.size_against_qubits, (CURVES, "k = 1"), 2),
    (plots.time_against_epsilon, (0.1, {"classical": (1, 2)}, {"quantum": [(0.1, 9)]}), 1),
]


@pytest.mark.parametrize(("draw", "numbers", "count"), DRAWINGS)
def test_a_plot_draws_on_the_callers_axes_and_leaves_the_rest_alone(draw, numbers, count):
    assert len(draw(*numbers).axes) == count
    for used in {1, count}:
        figure = Figure(figsize=(5, 4))
        spare, *axes = figure.subplots(1, used + 1)
        assert draw(*numbers, ax=axes if used > 1 else axes[0]) is figure
        assert all(panel.has_data() for panel in axes) and axes[0].get_legend()
        assert not spare.has_data() and not figure.legends
        assert figure.get_size_inches().tolist() == [5, 4]
    with pytest.raises(qamc.InputError, match="ax has 7 axes"):
        draw(*numbers, ax=Figure().subplots(7))
    with pytest.raises(qamc.InputError, match="must be Matplotlib's axes"):
        draw(*numbers, ax=Figure())


@pytest.mark.parametrize("command", [qamc.price, qamc.resources, qamc.circuit])
def test_each_results_plot_takes_the_callers_axes(command):
    mine, other = (figure := Figure()).subplots(1, 2)
    assert command(qubits=2, epsilon=0.05, seed=1).plot(ax=mine) is figure
    assert mine.has_data() and not other.has_data()


def test_the_rounds_plot_says_that_its_axis_is_not_linear():
    draw, numbers, _ = DRAWINGS[0]
    assert "non-linear" in draw(*numbers).axes[0].get_ylabel()
