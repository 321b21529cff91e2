from qamc import contracts as c
from qamc.circuits.seeded import schedule_of
from tests.support.seeded import short
from tests.support.traced import MARKET


def schedule(model, contract):
    return schedule_of(short(model, contract).lowered.program, 2, 0)


def test_a_barriers_width_grows_as_the_logarithm_of_its_dates():
    few, many = (schedule(MARKET, c.BarrierCall(dates, 100, 120)).qubits for dates in (16, 128))
    assert many <= few + 16


def test_a_running_maximum_that_cannot_be_run_backwards_gets_checkpoints():
    found = schedule(MARKET, c.LookbackCall(24))
    assert any(move.kind == "save" for move in found.moves) and found.qubits < 200
