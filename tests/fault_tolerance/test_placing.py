import json

import pytest

import qamc
from tests.support.tolerant import report

CALL = {"qubits": 4, "epsilon": 1e-3, "method": "qpe", "window": "kaiser"}


@pytest.fixture
def placed(saved):
    def place(machines, **options):
        rows = [{"logical_qubits": 999, "clock": 1e4} | each for each in machines]
        return report(machine=saved(json.dumps(rows), "m.json"), **CALL | options)

    return place


def test_a_machine_fits_if_it_has_the_qubits(placed):
    qubits = report(**CALL).logical_qubits
    narrow, exact = placed([{"logical_qubits": qubits - n, "error": 0} for n in (1, 0)]).machines
    assert (narrow.fits, narrow.k_max, narrow.finest_epsilon, narrow.seconds) == (
        False,
        *[None] * 3,
    )
    assert exact.fits and exact.reaches_epsilon


def test_errors_cost_first_depth_and_time_and_then_precision(placed):
    found = placed([{"error": error} for error in (1e-12, 1e-7, 1e-6, 1e-4)])
    sound, shallow, shallower, poor = found.machines
    assert (sound.method, sound.seconds) == ("qpe --window kaiser", found.t_count / 1e4)
    assert shallow.method == "mrqae --robust" and shallow.reaches_epsilon
    assert shallow.seconds > 3 * sound.seconds and shallow.shots > 100 * sound.shots
    assert shallow.k_max / shallower.k_max == pytest.approx(10, rel=0.3)
    assert 0.02 < shallow.k_max * 2 * found.step_t_count * 1e-7 < 0.5
    assert poor.fits and not poor.reaches_epsilon and poor.finest_epsilon > 1e-2


def test_idle_qubits_count_if_the_machine_says_so(placed):
    qubits = report(**CALL).logical_qubits
    busy, idle = placed([{"error": 1e-6}, {"error": 0, "idle_error": 1e-6 / qubits}]).machines
    assert idle.finest_epsilon == pytest.approx(busy.finest_epsilon, rel=1e-4)


def test_a_noisy_run_comes_near_the_finest_epsilon_that_is_promised(placed):
    """A Toffoli is four T gates, so it fails four times as often."""
    (row,) = placed([{"error": 1e-4}], qubits=2, epsilon=5e-3).machines
    options = {"qubits": 2, "fault_tolerant": True, "robust": True, "epsilon": 5e-3, "seed": 1}
    low, high = qamc.price(noise="logical:4e-4", **options).interval
    assert 0.3 < (high - low) / 2 / row.finest_epsilon < 1.2


def test_the_cheapest_method_is_shown_and_is_what_that_method_costs(cli):
    default = report(qubits=4)
    assert default.cheapest.method == "qpe --window kaiser"
    assert default.cheapest.t_count == report(**CALL).t_count
    assert default.cheapest.t_count < default.t_count / 30
    assert "--method qpe --window kaiser takes" in cli("resources --fault-tolerant --qubits 4")[1]
