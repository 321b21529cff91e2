from dataclasses import dataclass

import pytest
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import qamc
from qamc.contracts import Call
from tests.shared import FORWARD
from tests.support import covers

ROBUST = {**FORWARD, "qubits": 3, "epsilon": 0.01, "robust": True}
STAGED = {**ROBUST, "variant": "staged"}
SEEDED = {"payoff": "barrier-call", "barrier": 1.8, "dates": 4, "seed_qubits": 5, "epsilon": 0.05}


def echoes(result):
    return [r for r in result.rounds if r.is_echo]


def aer():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(2e-3, 2), ["cz"])
    return SamplerV2(seed=1, options={"backend_options": {"noise_model": model}})


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"encoding": "square-root"},
        {"shift": "hadamard", "device": "willow"},
        {"encoding": "square-root", "device": "line", "ancillas": 1},
        {"fault_tolerant": True, "backend": "sparse"},
    ],
    ids=str,
)
def test_with_no_noise_an_echo_always_hits(options):
    result = qamc.price(assume_noise="measured", seed=1, **STAGED, **options)
    assert max(r.k for r in echoes(result)) > 10 and all(r.hits == r.shots for r in echoes(result))
    assert (result.guarantee, result.warnings, result.noise_bias) == ("empirical", (), 0)
    assert covers(result) and result.oracle_calls == sum(r.oracle_calls for r in result.rounds)


def test_an_echo_has_the_gates_of_the_steps_that_it_stands_for():
    deepest = echoes(qamc.price(assume_noise="measured", seed=1, **STAGED))[-1]
    (row,) = qamc.resources(k=deepest.k, **FORWARD, qubits=3).rows
    assert 1 < deepest.two_qubit_gates / row.two_qubit_gates < 1.05


@pytest.mark.parametrize("options", [ROBUST, STAGED], ids=["mrqae", "staged"])
@pytest.mark.parametrize("model", ["depolarizing:{:g}", "dephasing:{:g}", "readout:{:g}"])
def test_a_rate_three_times_the_assumed_is_refuted_and_a_true_one_is_not(options, model):
    rate = 0.03 if "readout" in model else 6e-4
    for seed in range(4):
        true, low = (
            qamc.price(noise=model.format(rate), assume_noise=model.format(r), seed=seed, **options)
            for r in (rate, rate / 3)
        )
        assert true.guarantee == "proved"
        assert low.guarantee == "none" and "use --assume-noise measured" in low.warnings[0]
    followed = qamc.price(noise=model.format(rate), assume_noise="measured", seed=0, **options)
    assert followed.guarantee == "empirical" and covers(followed)


def test_by_default_the_simulated_noise_is_believed_and_needs_no_check():
    result = qamc.price(noise="depolarizing:1e-4", seed=1, **STAGED)
    assert result.guarantee == "proved" and not echoes(result)


def test_robust_runs_on_a_noisy_sampler_once_its_noise_is_assumed():
    options = {"qubits": 2, "epsilon": 0.02, "variant": "staged", "robust": True, "seed": 1}
    with pytest.raises(qamc.InputError, match="give --assume-noise"):
        qamc.price(backend=aer(), **options)
    ample, low, measured = (
        qamc.price(backend=aer(), assume_noise=assumed, **options)
        for assumed in ("depolarizing:3e-3", "depolarizing:2e-4", "measured")
    )
    assert [r.guarantee for r in (ample, low, measured)] == ["proved", "none", "empirical"]
    assert low.noise_bias is None and ample.noise_bias > 0
    assert "--twirl" in measured.warnings[0]


def test_a_path_circuits_logical_noise_is_checked_too():
    options = {**SEEDED, "fault_tolerant": True, "robust": True, "noise": "logical:4e-4", "seed": 1}
    true, low = (qamc.price(assume_noise=f"logical:{r}", **options) for r in (4e-4, 5e-5))
    assert true.guarantee != "none" and "worse than --assume-noise" in low.warnings[0]


def test_noise_aware_takes_its_decay_from_what_is_assumed():
    options = {"method": "noise-aware", "qubits": 2, "noise": "depolarizing:1e-3", "seed": 1}
    usual, feared = (qamc.price(assume_noise=a, **options) for a in (None, "depolarizing:1e-2"))
    assert feared.errors.sampling > 2 * usual.errors.sampling and echoes(feared)


def test_measuring_claims_nothing_under_coherent_noise():
    result = qamc.price(noise="over-rotation:1e-3", assume_noise="measured", seed=1, **STAGED)
    assert result.guarantee == "none" and "coherent" in result.warnings[0]


@pytest.mark.parametrize("assumed", ["measured", "depolarizing:1e-5"])
def test_echoes_keep_to_the_caps(assumed):
    options = {**STAGED, "noise": "depolarizing:1e-5", "assume_noise": assumed, "seed": 1}
    assert qamc.price(max_k=5, **options).max_k == 5
    assert max(r.depth for r in qamc.price(max_depth=600, **options).rounds) <= 600


def test_a_cap_that_leaves_no_room_for_an_echo_is_not_passed_over_in_silence():
    options = {**STAGED, "noise": "depolarizing:1e-5", "max_depth": 30, "seed": 1}
    assert "not checked" in qamc.price(assume_noise="depolarizing:1e-5", **options).warnings[0]
    with pytest.raises(qamc.InputError, match="raise --max-depth"):
        qamc.price(assume_noise="measured", **options)


def test_a_journal_replays_its_echoes_and_knows_its_assumption(tmp_path):
    options = {**STAGED, "noise": "depolarizing:1e-4", "journal": tmp_path / "run.jsonl"}
    first, written = qamc.price(assume_noise="measured", **options), options["journal"].read_bytes()
    assert qamc.price(assume_noise="measured", **options).rounds == first.rounds
    with pytest.raises(qamc.InputError, match="its assume-noise is measured"):
        qamc.price(**options)
    assert options["journal"].read_bytes() == written


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"assume_noise": "measured"}, "for --robust and noise-aware"),
        ({"assume_noise": "measured,readout:0.1", "robust": True}, "not both"),
        ({"assume_noise": "depolarising:x", "robust": True}, "--assume-noise: "),
        ({"assume_noise": 3.5, "robust": True}, "--assume-noise must be"),
        ({"assume_noise": "measured", "robust": True, "backend": "marginal"}, "runs blocks"),
    ],
)
def test_an_assumption_that_cannot_be_used_is_refused(options, words):
    with pytest.raises(qamc.InputError, match=words):
        qamc.price(**options)


def test_a_users_term_of_the_same_name_wins():
    @dataclass(frozen=True)
    class Padded(Call):
        assume_noise: float = 0.0

        def payoff(self, prices):
            return super().payoff(prices) + self.assume_noise

    options = {"payoff": Padded, "noise": "depolarizing:1e-6", "robust": True, "epsilon": 0.05}
    plain, padded = (qamc.price(assume_noise=x, qubits=2, seed=1, **options) for x in (0, 1))
    assert padded.grid_price - plain.grid_price == pytest.approx(0.99005, abs=1e-5)
    assert not echoes(padded)
