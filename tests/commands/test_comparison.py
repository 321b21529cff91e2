import cirq
import numpy as np
import pytest

import qamc
from qamc_backends import Backend, ExactBackend, get_backend
from qamc_backends.base import draw_counts
from qamc_backends.program import Program
from tests.shared.trades import ASIAN
from tests.support import BACKENDS, needs_qsim, random_problem
from tests.support.probes import KAISER


@needs_qsim
def test_every_backend_gives_the_same_estimate(cli_json):
    found = cli_json("compare --qubits 3 --seed 5")
    assert [row["backend"] for row in found["rows"]] == [*BACKENDS, "aer"]
    assert [row["verdict"] for row in found["rows"]] == ["reference", *["agrees"] * 4]
    assert {row["sampling_error"] for row in found["rows"]} == {0} and not found["warnings"]
    assert len({row["price"] for row in found["rows"]}) == 1
    assert max(row["largest_gap"] for row in found["rows"]) < 1e-5


def test_compare_shows_a_backend_that_is_wrong():
    wrong = cirq.DensityMatrixSimulator(noise=cirq.bit_flip(0.3), seed=1)
    result = qamc.compare(
        random_problem(2), backend=[wrong, "qsim"], method="monte-carlo", epsilon=0.02, seed=1
    )
    assert (result.reference, result.rows[0].exact) == ("qsim", False)
    assert result.rows[0].largest_gap > 0.05 and result.rows[0].verdict == "differs"


def test_compare_takes_the_backends_that_can_run_the_circuit():
    compared = qamc.compare(dates=20, epsilon=0.05, seed=1, **ASIAN)
    assert [(row.backend, row.exact) for row in compared.rows] == [
        ("marginal", True),
        ("sampled", False),
    ]
    assert compared.rows[1].price == pytest.approx(compared.rows[0].price, abs=0.1)
    assert (compared.rows[1].verdict, compared.false_alarm) == ("agrees", 0.011)


def test_compare_looks_at_every_outcome_of_a_counter():
    found = qamc.compare(**KAISER, qubits=2, epsilon=0.03, backend=["marginal", "qsim"], seed=1)
    assert 0 < found.rows[1].largest_gap < 1e-4


SMALL = {"qubits": 2, "epsilon": 0.01, "seed": 1}


class Tilted(Backend):
    """Each call of the oracle turns too far, by `tilt` radians."""

    def __init__(self, tilt=0.0):
        self.tilt, self.exact = tilt, get_backend("statevector")

    def probabilities(self, circuit):
        law = self.exact.probabilities(circuit)
        calls = 1 + 2 * sum(run.repetitions for run in Program.of(circuit).runs if run.is_loop)
        good = np.sin(np.arcsin(np.sqrt(law[0])) + calls * self.tilt) ** 2
        return np.array([good, 1 - good])

    def sample(self, circuit, shots, rng):
        return draw_counts(self.probabilities(circuit), shots, rng)


class TiltedExact(Tilted, ExactBackend):
    pass


def test_a_backend_whose_price_looks_right_can_still_differ():
    backends = ["statevector", TiltedExact(), TiltedExact(1e-9), Tilted(), Tilted(4e-3)]
    result = qamc.compare(backend=backends, **SMALL)
    assert [row.verdict for row in result.rows[1:]] == ["agrees", "differs", "agrees", "differs"]
    assert all(abs(row.price - result.grid_price) < 0.02 for row in result.rows)
    assert result.rows[2].price == result.rows[0].price
    assert result.rows[4].p_value < result.false_alarm == 0.01 < result.rows[3].p_value
    assert ["differs from statevector" in each for each in result.warnings] == [True, True]


def test_an_exact_backend_is_held_to_the_precision_that_it_states():
    coarse = TiltedExact(1e-9)
    coarse.resolution = 2e-9
    assert qamc.compare(backend=["statevector", coarse], **SMALL).rows[1].verdict == "agrees"


def test_the_sampling_error_is_that_of_the_largest_gaps_circuit():
    rounds, options = [], SMALL | {"method": "monte-carlo"}
    result = qamc.compare(backend=["statevector", Tilted()], on_round=rounds.append, **options)
    row, last = result.rows[1], rounds[-1]
    p = last.hits / last.shots
    assert row.sampling_error == pytest.approx(np.sqrt(p * (1 - p) / last.shots), rel=0.05)
    assert 0 < row.largest_gap < 4 * row.sampling_error


@pytest.mark.parametrize("method", ["mrqae", "iqae", "bayesian"])
def test_a_sound_backends_p_values_are_no_smaller_than_chance(method):
    options = SMALL | {"method": method, "backend": ["statevector", Tilted()]}
    found = [qamc.compare(**options | {"seed": seed}).rows[1].p_value for seed in range(20)]
    assert min(found) > 0.01 and np.mean(np.less_equal(found, 0.25)) <= 0.25


def test_twirls_that_go_astray_together_are_not_taken_for_a_fault():
    options = {"noise": "over-rotation:0.2", "twirl": True, "method": "monte-carlo", "qubits": 1}
    sampler, rounds = cirq.DensityMatrixSimulator(seed=1), []
    result = qamc.compare(
        backend=[sampler, sampler],
        on_round=rounds.append,
        twirls=8,
        epsilon=0.002,
        seed=1,
        **options,
    )
    assert [row.verdict for row in result.rows] == ["agrees"] * 2
    assert max(row.largest_gap for row in result.rows) > 5 * 0.5 / np.sqrt(rounds[0].shots)


def test_what_was_not_compared_is_not_said_to_agree():
    idle = qamc.compare(backend=["statevector", "superoperator"], qubits=2, epsilon=10)
    assert idle.rows[1].verdict == "inconclusive" and "nothing was compared" in idle.warnings[0]
    counted = qamc.compare(backend=["statevector", Tilted()], method="qpe", **SMALL)
    assert counted.rows[1].verdict == "inconclusive" and "such as mrqae" in counted.warnings[0]


def test_aer_is_left_out_by_default_of_what_it_cannot_run():
    result = qamc.compare(method="qpe", variant="iterative", qubits=1, epsilon=0.2, seed=1)
    assert "aer" not in [row.backend for row in result.rows]
    assert result.warnings[-1].startswith("aer was left out: --variant iterative")


def test_aer_is_compared_under_noise_by_default():
    last = qamc.compare(noise="amplitude-damping:1e-3", **SMALL | {"epsilon": 0.05}).rows[-1]
    assert (last.backend, last.verdict) == ("aer", "agrees")


def test_an_approximate_backend_is_never_the_reference():
    result = qamc.compare(backend=["aer:method=mps,bond=1", "statevector"], **SMALL)
    assert [row.verdict for row in result.rows] == ["differs", "reference"]


@needs_qsim
@pytest.mark.parametrize("between", [" ", ",", " --backend "])
def test_a_backends_options_stay_with_it_in_a_list(cli, between):
    names = ["statevector", "qsim:threads=2,fused=4", "aer:threads=1,fusion=false", "superoperator"]
    status, out, _ = cli(f"compare --qubits 2 --epsilon 0.05 --backend {between.join(names)}")
    verdicts = [line.split() for line in out.splitlines() if line.endswith(("agrees", "reference"))]
    assert status == 0 and [words[0] for words in verdicts] == names
    assert "sampling error" in out
