import math
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
import scipy.stats

import qamc
from qamc.commands.setups import read_setup
from qamc.commands.sharing import SharedOptions
from qamc.estimators import noise_aware
from qamc.estimators.fringes import LEAST_ONE_SIDED, Fit, Fringe
from qamc.estimators.protocol import ContradictionError, Goal
from qamc.options.settings import Settings
from qamc.pipeline.coin import IdealCoin
from qamc.pipeline.noise import hazards
from tests.shared import FORWARD
from tests.shared.coins import hard_values
from tests.shared.noisy import direct_runs
from tests.support import covers
from tests.support.estimates import DIRECT, GAMMA, SIGNED, SQUARE_ROOT, recorded, spy


def test_noise_aware_pays_for_its_looks_and_is_surer_of_its_windows(monkeypatch):
    calls = []
    monkeypatch.setattr(Fringe, "fit", spy(Fringe.fit, calls))
    recorded("noise-aware", 0.3, Goal(1e-3, GAMMA, SQUARE_ROOT))
    interval, denial, window = (2 * scipy.stats.norm.sf(s) for s in sorted({c[2] for c in calls}))
    assert interval == pytest.approx(GAMMA / 1.5)
    assert window < 1e-5 and denial < 3e-4


@pytest.mark.parametrize(
    ("multiplier", "value", "bias"),
    [
        (1, 0.5, 0.7 * (1 / 0.8 - 1)),
        (3, 0.02, math.expm1(0.01) * (0.5 + 0.01) + 0.1 * 0.25 / 9),
        (25, 0.5, math.expm1(0.01) * (0.8 / 20 + 0.01) + 0.1 * 0.25 / 625),
    ],
)
def test_the_first_revision_widens_by_the_constants_that_its_journals_were_scheduled_by(
    multiplier, value, bias
):
    ends = Fit(multiplier, (value, value), 0.8, revision=1).widened(SQUARE_ROOT, 0.01)
    assert SQUARE_ROOT.angle(np.array(ends)) - SQUARE_ROOT.angle(value) == pytest.approx(
        [-bias, bias]
    )


def exact_fit(options, multiplier, is_one_sided, revision=2):
    """(the value, its widened fit) from the simulated circuits' chances, with no sampling error."""
    settings = Settings(SharedOptions, {"method": "noise-aware", "noise": options["noise"]})
    problem = qamc.Problem.from_table(*options["table"])
    plan, runner = read_setup(settings).prepared(problem)
    circuits, shots = plan.jobs[0].circuits, 10**12
    value, quarter = circuits.part.exact(problem), math.pi / 4 / multiplier
    angles = np.clip(SQUARE_ROOT.angle(value) + np.array([-quarter, quarter]), 0, math.pi / 2)
    window = tuple(SQUARE_ROOT.value(angles))
    if is_one_sided:
        fringe = Fringe.beside(window, multiplier, SQUARE_ROOT)
    else:
        fringe = Fringe.about(window, multiplier, 0.0, SQUARE_ROOT)
    ran = (runner.circuit(circuits, multiplier // 2, shift) for shift in fringe.shifts.tolist())
    chances = np.array([runner.backend.probabilities(each)[0] for each in ran])
    fringe = replace(fringe, shots=shots, hits=shots * chances, dispersed=shots, revision=revision)
    decay = hazards(runner.noise, circuits)[1] / 2
    return value, fringe.fit(SQUARE_ROOT, 2).widened(SQUARE_ROOT, decay)


HARD = {
    "drift": ({"noise": "amplitude-damping:2e-4", "table": ([0.25] * 4, [0, 0.2, 0.45, 1])}, 701),
    "cusp": ({"noise": "dephasing:5e-4", "table": ([0.96, 0.04], [0, 1])}, 87),
    "end": ({"noise": "amplitude-damping:5e-4", "table": ([1e-6, 1 - 1e-6], [0, 1])}, 109),
}


@pytest.mark.parametrize("case", HARD)
def test_the_widening_holds_where_the_first_revisions_did_not(case):
    value, (low, high) = exact_fit(*HARD[case], is_one_sided=False, revision=1)
    assert not low <= value <= high
    for is_one_sided in (False, True):
        value, (low, high) = exact_fit(*HARD[case], is_one_sided)
        assert low <= value <= high


@pytest.mark.parametrize("value", [0.0, 0.01, 0.3, 0.5, 0.8, 1.0])
@pytest.mark.parametrize("multiplier", [LEAST_ONE_SIDED, 101])
def test_a_one_sided_fringe_keeps_clear_of_the_shift_0_and_of_the_ends(value, multiplier):
    shifts = Fringe.beside((value, value), multiplier, SQUARE_ROOT).shifts
    quarters = SQUARE_ROOT.angle(value, np.array([0, *shifts])) * 4 * multiplier / math.pi
    steps = np.diff(quarters) * np.sign(shifts[0])
    assert steps[0] > 0.999 and steps[1:] == pytest.approx(1)
    assert quarters[1] % 2 == pytest.approx(1)


@pytest.mark.parametrize("cap", [None, 8])
def test_noise_aware_goes_to_one_side_only_once_noise_limits_it(cap, monkeypatch):
    def at(epsilon):
        return run(0.2, Goal(epsilon, GAMMA, SQUARE_ROOT, cap, decay=0.08), decay=0.04)

    (found, coin), (_, coarse) = at(1e-6), at(0.05)
    assert min(coin.shifts[-5:]) > 0 > min(coarse.shifts[-4:])
    assert found.low <= 0.2 <= found.high and max(coin.asked)[0] <= (cap or 20)
    monkeypatch.setattr(noise_aware, "_one_sided", lambda *_: None)
    centred, _ = at(1e-6)
    assert found.high - found.low < 0.75 * (centred.high - centred.low)


@pytest.mark.parametrize(("qubits", "finest"), [(2, 2.5e-3), (3, 1.5e-2)])
def test_noise_aware_reaches_its_finest_prices_on_willow(qubits, finest):
    options = {"device": "willow", "noise": "device", "twirl": True, "qubits": qubits}
    result = qamc.price(method="noise-aware", epsilon=finest, seed=1, **options)
    assert covers(result) and result.guarantee == "empirical"
    assert result.errors.sampling <= finest


@pytest.mark.parametrize("payoffs", [[0, 1], [1, 0]])
def test_noise_aware_covers_a_rare_state_whose_faults_leave_the_contrast_whole(payoffs):
    problem = qamc.Problem.from_table([1 - 1e-4, 1e-4], payoffs)
    options = {"method": "noise-aware", "noise": "dephasing:3e-3", "epsilon": 4e-5}
    results = [qamc.price(problem, seed=seed, **options) for seed in range(5)]
    assert all(map(covers, results))
    assert {r.guarantee for r in results} == {"empirical"}
    assert all(r.errors.sampling < 2e-4 and "asked for" in " ".join(r.warnings) for r in results)


def test_noise_aware_covers_the_papers_forward():
    options = {"noise": "depolarizing:1e-4", "epsilon": 5e-3, "method": "noise-aware", **FORWARD}
    results = [qamc.price(seed=seed, **options) for seed in range(12)]
    assert sum(map(covers, results)) >= 11
    assert {r.guarantee for r in results} == {"empirical"}
    assert max(np.ptp(r.interval) for r in results) <= 1e-2
    (zero, one) = qamc.resources(k=[0, 1], **options).rows
    assert np.median([r.decay for r in results]) == pytest.approx(
        math.log(zero.fidelity / one.fidelity), rel=0.4
    )


@pytest.mark.parametrize("spec", ["depolarizing:3e-3", "amplitude-damping:2e-3", "dephasing:2e-3"])
@pytest.mark.parametrize("encoding", ["direct", "square-root"])
def test_noise_aware_says_when_it_falls_short_and_still_covers(spec, encoding):
    options = {"noise": spec, "encoding": encoding, "qubits": 3, "epsilon": 1e-9, "strike": 1.4}
    result = qamc.price(method="noise-aware", shot_budget=40_000, seed=1, **options)
    assert covers(result)
    assert result.shots <= 40_000
    assert 1e-9 < result.errors.sampling < 0.1
    assert "asked for" in " ".join(result.warnings)
    assert result.max_k < 30


@pytest.mark.parametrize("encoding", ["direct", "square-root"])
def test_readout_error_does_not_stop_noise_aware_from_deepening(encoding):
    options = {"noise": "readout:0.1:0.2", "encoding": encoding, "qubits": 3, "strike": 1.4}
    result = qamc.price(method="noise-aware", epsilon=1e-6, seed=1, **options)
    assert covers(result)
    assert result.errors.sampling <= 1e-6


@dataclass
class FaultyCoin(IdealCoin):
    """From k = `lies_from` its value is off by `lie`. Each call may also scramble the shot."""

    lie: float = 0.0
    lies_from: int = 0
    decay: float = 0.0
    shifts: list[float] = field(default_factory=list)

    def hits(self, shots, k, shift=0.0):
        self._note(k, shots)
        self.shifts.append(shift)
        angle = self.readout.angle(self.value + self.lie * (k >= self.lies_from), shift)
        sound = math.exp(-self.decay * (2 * k + 1))
        chance = sound * math.sin((2 * k + 1) * angle) ** 2 + (1 - sound) / 4
        return int(self.rng.binomial(shots, chance))


def run(value, goal, seed=0, shot_budget=10**7, **faults):
    rng = np.random.default_rng(seed)
    coin = FaultyCoin(value, goal.readout, rng, **faults)
    return noise_aware.NoiseAware(shot_budget).estimate(coin, goal, rng), coin


@pytest.mark.parametrize("cap", [None, 10, 3])
@pytest.mark.parametrize("value", [-0.45, 0.499])
def test_the_outward_shift_halves_noise_awares_calls_near_an_end(value, cap):
    old, new = (
        np.median([run(value, goal, seed)[1].oracle_calls for seed in range(9)])
        for goal in (Goal(2.5e-4, GAMMA, SIGNED, cap, revision=r) for r in (1, 2))
    )
    assert new < old / 2


def test_a_pushed_fit_widens_by_the_constants_that_its_coverage_was_measured_with():
    ends = Fit(25, (0.3, 0.3), 0.8, shift=0.4, misread=0.1).widened(SIGNED, 0.01)
    turns = 20 * math.sin(2 * math.asin(0.7))
    bias = math.expm1(0.01) * (0.8 / turns + 0.06) + 0.1 * 0.25 / 625 + 0.4 * 0.1 / 25
    assert SIGNED.angle(np.array(ends), 0.4) - math.asin(0.7) == pytest.approx([-bias, bias])


@pytest.mark.parametrize("noise", ["readout:0:0.05", "amplitude-damping:3e-3"])
@pytest.mark.parametrize("mean", ["0.001", "0.85"])
def test_noise_aware_covers_with_the_amplitude_pushed_towards_one(noise, mean):
    covered, _, kept = direct_runs(noise, mean, 3).T
    assert covered.all() and kept.all()


def test_noise_aware_gives_up_the_push_before_it_blames_the_noise():
    old, new = (run(0.3, Goal(1e-6, GAMMA, SIGNED, revision=r), decay=0.01) for r in (1, 2))
    assert "noise distorts" in new[0].shortfall
    assert 0.5 in new[1].shifts[3:] and max(map(abs, new[1].shifts[-4:])) < 0.1
    # The first revision allowed for a third of the drift.
    assert new[0].high - new[0].low < 1.6 * (old[0].high - old[0].low)


@pytest.mark.parametrize(("readout", "value"), [(SIGNED, 0.3), (SIGNED, -0.5), (SQUARE_ROOT, 0.3)])
def test_noise_bias_is_the_larger_side_of_the_widening(readout, value, monkeypatch):
    calls, widened = [], Fit.widened
    monkeypatch.setattr(Fit, "widened", spy_with_keywords(widened, calls))
    found, _ = run(value, Goal(1e-7, GAMMA, readout), decay=0.01)
    low, high = next(fit.values for fit, ends in calls if ends == (found.low, found.high))
    assert found.noise_bias == max(low - found.low, found.high - high) > 0


def spy_with_keywords(method, calls):
    def spied(self, *arguments, **keywords):
        calls.append((self, method(self, *arguments, **keywords)))
        return calls[-1][1]

    return spied


@pytest.mark.parametrize("budget", [2, 192, 200, 2000])
def test_noise_aware_blames_a_budget_that_ran_out(budget):
    found, coin = run(0.3, Goal(1e-6, GAMMA, SIGNED), shot_budget=budget)
    assert "budget" in found.shortfall and budget - 4 < coin.shots <= budget
    assert found.low <= 0.3 <= found.high and found.noise_bias >= 0


@pytest.mark.parametrize(
    ("readout", "value", "lie"),
    [(SIGNED, -0.3, 0.03), (SQUARE_ROOT, 0.3, 0.03), (DIRECT, 0.6, 0.03)],
)
@pytest.mark.parametrize("revision", [1, 2])
def test_an_oracle_that_lies_at_depth_is_caught(readout, value, lie, revision):
    """A lie that stays inside the window, or is a whole period, looks like the truth at a depth."""
    caught = 0
    for seed in range(10):
        goal = Goal(1e-4, GAMMA, readout, revision=revision)
        try:
            found, _ = run(value, goal, seed, lie=lie, lies_from=10)
        except ContradictionError:
            caught += 1
        else:
            caught += found.low <= value <= found.high
    assert caught >= 8


@pytest.mark.parametrize("past_the_edge", [1e-3, 5e-3])
def test_a_fit_that_is_pinned_to_the_edge_of_its_window_is_a_contradiction(past_the_edge):
    fringe = Fringe.about((0.28, 0.32), 9, 0.5, SIGNED)
    fringe.measure(IdealCoin(0.32 + past_the_edge, SIGNED, np.random.default_rng(0)), 4000)
    fit = fringe.fit(SIGNED, 2.1)
    assert fit.values[1] == 0.32
    assert noise_aware._disagree({fringe: fit}, fit, 0.0, SIGNED)


@pytest.mark.parametrize("readout", [SIGNED, SQUARE_ROOT, DIRECT])
@pytest.mark.parametrize("decay", [0, 0.02])
def test_honest_depths_do_not_contradict_each_other(readout, decay):
    goal = Goal(1e-3, GAMMA, readout)
    runs = [(v, run(v, goal, seed, decay=decay)[0]) for seed, v in enumerate(hard_values(goal))]
    assert sum(found.low - 1e-14 <= v <= found.high + 1e-14 for v, found in runs) >= len(runs) - 2
