import cirq
import cirq_google
import pytest

import qamc
from qamc_backends import SamplerBackend, get_backend
from tests.shared import FORWARD
from tests.shared.advice import BLIND
from tests.support import covers, half_width, random_problem, with_qsims_sampler
from tests.support.twirls import Lopsided


class Wrapped(cirq.Simulator):
    pass


AWARE = {"qubits": 2, "method": "noise-aware", "epsilon": 5e-3}


def test_mrqae_under_noise_disowns_its_interval():
    options = {"noise": "depolarizing:1e-4", "epsilon": 5e-3, "seed": 1, **FORWARD}
    result = qamc.price(**options)
    assert (result.guarantee, result.backend) == ("none", "superoperator")
    assert "assumes no noise" in result.warnings[0]
    deepest = result.rounds[-1]
    one_qubit = deepest.gates - deepest.two_qubit_gates
    assert result.fidelity == pytest.approx(
        (1 - 1e-4) ** deepest.two_qubit_gates * (1 - 1e-5) ** one_qubit
    )


@pytest.mark.parametrize("method", [*BLIND, {"method": "bayesian"}], ids=str)
@pytest.mark.parametrize("noise", ["depolarizing:3e-4", "readout:0.02", "over-rotation:2e-3"])
def test_noise_bias_bounds_how_far_the_interval_misses(method, noise):
    options = {**FORWARD, "qubits": 3, "epsilon": 5e-3, "max_k": 4, "noise": noise, **method}
    result = qamc.price(seed=1, **options)
    assert abs(result.price - result.grid_price) <= half_width(result) + result.noise_bias


def test_noise_bias_is_in_the_prices_units_and_follows_the_noise_and_not_the_fidelity():
    options = {"variant": "staged", "qubits": 2, "payoff": "forward", "seed": 1}
    weak, strong, shallow = (
        qamc.price(noise=f"depolarizing:{rate}", max_k=k, epsilon=2e-3, **options)
        for rate, k in ((1e-6, 20), (1e-5, 20), (1e-5, 1))
    )
    dear = qamc.price(
        noise="depolarizing:1e-6", max_k=20, epsilon=0.2, spot=100, strike=100, **options
    )
    assert strong.noise_bias == pytest.approx(10 * weak.noise_bias, rel=0.3)
    assert (
        dear.noise_bias == pytest.approx(100 * weak.noise_bias, rel=0.01) and dear.noise_bias < 0.02
    )
    assert shallow.fidelity > strong.fidelity and shallow.noise_bias > strong.noise_bias / 2
    assert qamc.price(**options).noise_bias is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"noise": "over-rotation:1e-3"}, "coherent"),
        ({"noise": "depolarizing:0.2"}, "too low"),
        ({"noise": "dephasing:1e-3", "max_k": 0}, "cannot measure"),
    ],
)
def test_noise_aware_warns_where_it_may_not_cover(options, words):
    result = qamc.price(method="noise-aware", qubits=3, epsilon=1e-2, seed=1, **options)
    assert result.guarantee == "none"
    assert words in result.warnings[0]


@pytest.mark.parametrize(
    ("backend", "guarantee"),
    [
        (cirq.Simulator(seed=1), "proved"),
        (cirq.DensityMatrixSimulator(seed=1), "proved"),
        with_qsims_sampler("proved"),
        (SamplerBackend(Wrapped(seed=1), is_noisy=False), "proved"),
        (Wrapped(seed=1), "none"),
    ],
)
def test_only_a_sampler_known_or_declared_noiseless_has_a_guarantee(backend, guarantee):
    result = qamc.price(random_problem(2), epsilon=0.1, backend=backend, seed=1)
    assert (result.guarantee, result.fidelity) == (guarantee, None)
    assert any("is_noisy=False" in text for text in result.warnings) == (guarantee == "none")


def test_googles_noisy_virtual_machine_has_no_guarantee():
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", simulator_class=cirq.DensityMatrixSimulator, seed=1
    )
    options = {"device": "willow", "method": "monte-carlo", "epsilon": 0.2, "seed": 1}
    result = qamc.price(random_problem(2), backend=engine.get_sampler("willow_pink"), **options)
    assert result.shots
    assert result.guarantee == "none"
    assert "is_noisy=False" in result.warnings[0]


def test_a_known_model_does_not_vouch_for_a_backends_own_noise():
    backend = get_backend("superoperator")
    options = {"noise": "depolarizing:1e-5", "method": "noise-aware", "qubits": 2, "seed": 1}
    assert qamc.price(backend=backend, **options).guarantee == "empirical"
    backend.is_noisy = True
    assert qamc.price(backend=backend, **options).guarantee == "none"


@pytest.mark.parametrize("payoff", ["call", "put"])
def test_twirling_removes_willows_bias(payoff):
    options = {**AWARE, "payoff": payoff, "device": "willow", "noise": "device"}
    # On other qubits the coherent errors may happen to cancel.
    options["layout"] = "4_10,4_11,4_12"
    plain = qamc.price(seed=0, **options)
    assert not covers(plain) and plain.guarantee == "none" and "--twirl" in plain.warnings[0]
    for result in (qamc.price(seed=seed, twirl=True, **options) for seed in range(3)):
        assert covers(result) and half_width(result) <= 5e-3
        assert (result.guarantee, result.warnings) == ("empirical", ())


@pytest.mark.parametrize(
    "options",
    [
        {"noise": "over-rotation:1e-3"},
        {"noise": "device", "device": "sycamore"},
        {"noise": Lopsided()},
    ],
)
def test_no_guarantee_is_claimed_where_twirling_is_not_known_to_be_enough(options):
    small = {"qubits": 1, "epsilon": 0.05, "method": "noise-aware", "shot_budget": 2000}
    result = qamc.price(twirl=True, seed=0, **small, **options)
    assert result.guarantee == "none" and "coherent" in result.warnings[0]
