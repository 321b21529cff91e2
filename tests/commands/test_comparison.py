import cirq
import pytest

import qamc
from benchmarks.trades import ASIAN
from tests.support import BACKENDS, needs_qsim, random_problem
from tests.support.probes import KAISER


@needs_qsim
def test_every_backend_gives_the_same_estimate(cli_json):
    found = cli_json("compare --qubits 3 --seed 5")
    assert [row["backend"] for row in found["rows"]] == list(BACKENDS)
    assert len({row["price"] for row in found["rows"]}) == 1
    assert max(row["largest_gap"] for row in found["rows"]) < 1e-5


def test_compare_shows_a_backend_that_is_wrong():
    wrong = cirq.DensityMatrixSimulator(noise=cirq.bit_flip(0.3), seed=1)
    result = qamc.compare(
        random_problem(2), backend=[wrong, "qsim"], method="monte-carlo", epsilon=0.02, seed=1
    )
    assert (result.reference, result.rows[0].exact) == ("qsim", False)
    assert result.rows[0].largest_gap > 0.05


def test_compare_takes_the_backends_that_can_run_the_circuit():
    compared = qamc.compare(dates=20, epsilon=0.05, seed=1, **ASIAN)
    assert [(row.backend, row.exact) for row in compared.rows] == [
        ("marginal", True),
        ("sampled", False),
    ]
    assert compared.rows[1].price == pytest.approx(compared.rows[0].price, abs=0.1)


def test_compare_looks_at_every_outcome_of_a_counter():
    found = qamc.compare(**KAISER, qubits=2, epsilon=0.03, backend=["marginal", "qsim"], seed=1)
    assert 0 < found.rows[1].largest_gap < 1e-4
