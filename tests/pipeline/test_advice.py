import re

import pytest

import qamc
from tests.shared import ROOT
from tests.shared.advice import CONTRACTS, advice, advised, noise, ways
from tests.support import covers, half_width


def followed(given, options, runs=6):
    results = [qamc.price(seed=seed, **{**given, **options}) for seed in range(runs)]
    epsilon = options.get("epsilon", given["epsilon"])
    assert all(half_width(r) <= epsilon * 1.000001 and r.guarantee != "none" for r in results)
    assert sum(map(covers, results)) >= runs - 1


@pytest.mark.parametrize(
    ("contract", "name", "rate", "count"),
    [
        ("forward", "depolarizing", 1e-3, 1),
        ("call", "depolarizing and readout", 1e-4, 1),
        ("put", "dephasing", 5e-3, 2),
        ("digital", "over-rotation", 1e-3, 2),
    ],
)
def test_following_the_advice_covers_at_the_epsilon_that_it_names(contract, name, rate, count):
    given = CONTRACTS[contract]
    found = ways(advice(qamc.price(noise=noise(name, rate), seed=0, **given)))
    assert len(found) == count
    for options, times in found:
        followed({**given, "noise": noise(name, rate * times)}, options)


def test_the_gate_error_that_is_named_is_enough_and_not_far_too_small():
    given = {**CONTRACTS["forward"], "seed": 0}
    warning = advice(qamc.price(noise="depolarizing:1e-2", **given))
    rate = float(re.search(r"gate error of ([\d.e-]+),", warning)[1])
    for times, words in ((1, "For ±0.01"), (2, "No method")):
        assert words in advice(qamc.price(noise=f"depolarizing:{times * rate}", **given))


def test_a_cap_is_lifted_only_if_nothing_reaches_epsilon_within_it():
    given = {"qubits": 2, "epsilon": 0.01, "noise": "readout:0.05"}
    tight, loose = (advice(qamc.price(max_k=k, seed=0, **given)) for k in (0, 20))
    assert "max_k" not in advised(loose) and advised(tight)["max_k"] > 0
    followed(given, advised(tight))


def test_a_devices_coherent_noise_gets_a_twirl():
    given = {"qubits": 2, "epsilon": 0.01, "device": "willow", "noise": "device"}
    options = advised(advice(qamc.price(seed=0, **given)))
    assert options["twirl"]
    followed(given, options, 2)


def test_robust_that_falls_short_is_told_what_would_not():
    given = {**CONTRACTS["forward"], "noise": "depolarizing:1e-3"}
    assert advised(advice(qamc.price(robust=True, seed=0, **given)))["method"] == "noise-aware"


def test_a_book_gets_one_piece_of_advice_for_its_total():
    given = {"qubits": 2, "epsilon": 5, "noise": "depolarizing:1e-3", "seed": 1}
    first = qamc.price_book(ROOT / "examples" / "book.csv", **given)
    assert first.noise_bias == pytest.approx(sum(r.noise_bias for r in first.estimates))
    (text,) = (warning for warning in first.warnings if "--method" in warning)
    second = qamc.price_book(ROOT / "examples" / "book.csv", **given, **advised(text))
    assert covers(second) and half_width(second) <= 5 and not second.warnings


def test_risk_is_told_of_a_way_whose_intervals_hold():
    given = {"payoff": "forward", "qubits": 2, "epsilon": 0.2, "noise": "depolarizing:1e-3"}
    result = qamc.risk(seed=1, **given, **advised(qamc.risk(seed=1, **given).warnings[-1]))
    assert result.guarantee == "proved"
    assert result.cvar_interval[0] <= result.grid_cvar <= result.cvar_interval[1]
