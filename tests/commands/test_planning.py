"""A plan is held to real runs of what it recommends, and of the settings that it passed over."""

import json
import re
import shlex
import statistics
from functools import cache

import cirq
import pytest

import qamc
from qamc.estimators import METHODS
from tests.shared import ROOT

MACHINES = {
    "depth": {"max_qubits": 5, "max_depth": 600, "epsilon": 2e-3},
    "line": {"payoff": "forward", "max_qubits": 4, "max_depth": 900, "device": "line"},
    "noise": {"payoff": "put", "max_qubits": 4, "noise": "depolarizing:3e-4", "epsilon": 3e-3},
    "proof": {"max_qubits": 3, "noise": "dephasing:1e-4", "guarantee": "proved", "epsilon": 5e-3},
    "shots": {"max_qubits": 4, "max_depth": 300, "shot_budget": 500, "qubits": 3},
    "echoes": {"max_qubits": 3, "noise": "depolarizing:2e-4", "assume_noise": "measured"}
    | {"epsilon": 0.01},
    "grid": {"grid": (0.01, 5), "max_qubits": 6, "max_depth": 2000, "epsilon": 4e-3},
    "paths": {"payoff": "asian-call", "dates": 2, "max_qubits": 5, "epsilon": 4e-3},
}


@cache
def planned(name):
    return qamc.plan(**MACHINES[name])


def runs(options, count=8):
    return [qamc.price(**options, seed=seed) for seed in range(count)]


def calls(results):
    return statistics.fmean(each.oracle_calls for each in results)


def half_width(result):
    return (result.interval[1] - result.interval[0]) / 2


@pytest.mark.parametrize("name", MACHINES)
def test_a_plans_runs_are_as_it_forecasts_and_keep_within_the_machine(name):
    plan, machine = planned(name), MACHINES[name]
    results = runs(plan.options)
    assert calls(results) == pytest.approx(plan.oracle_calls, rel=0.33)
    widths = [half_width(each) + plan.model_error for each in results]
    assert statistics.median(widths) == pytest.approx(plan.half_width, rel=0.25)
    assert plan.reaches_epsilon == (name != "shots")
    assert (statistics.median(widths) <= plan.epsilon * (1 + 1e-9)) == plan.reaches_epsilon
    model = results[0].grid_price - results[0].errors.grid
    assert sum(abs(r.price - model) <= w for r, w in zip(results, widths, strict=True)) >= 7
    for result in results:
        assert result.guarantee == plan.guarantee == machine.get("guarantee", plan.guarantee)
        assert result.qubits <= machine["max_qubits"]
        assert result.shots <= machine.get("shot_budget", result.shots)
        assert all(r.depth <= machine.get("max_depth", r.depth) for r in result.rounds)
    if "max_depth" in machine:
        deepest = max((done for each in results for done in each.rounds), key=lambda r: r.k)
        assert (plan.depth, plan.two_qubit_gates) == (deepest.depth, deepest.two_qubit_gates)


def test_no_other_method_encoding_or_ancilla_is_clearly_cheaper():
    plan = planned("depth")
    own, tried = calls(runs(plan.options)), 0
    same = {"qubits": plan.grid_qubits, "max_depth": 600, "epsilon": 2e-3}
    for method in [*({"method": name} for name in METHODS), {"variant": "staged"}]:
        for encoding in "direct", "square-root":
            try:
                others = runs(same | method | {"encoding": encoding}, 2)
            except qamc.InputError:
                continue
            tried += 1
            if others[0].qubits <= 5 and others[0].guarantee != "none":
                assert own <= 1.25 * calls(others), (method, encoding)
    assert tried >= 20
    assert calls(runs(same, 1)) > 10 * own


def test_it_recommends_the_largest_size_that_reaches_epsilon_or_the_one_named():
    options = {"noise": "depolarizing:3e-3", "max_qubits": 5, "epsilon": 5e-3}
    plan = qamc.plan(**options)
    reaching = [row.grid_qubits for row in plan.rows if row.reaches_epsilon]
    assert [row.grid_qubits for row in plan.rows] == [1, 2, 3, 4]
    assert 1 < plan.grid_qubits == max(reaching) < 4
    named = qamc.plan(**options, qubits=4)
    assert (named.options["qubits"], named.reaches_epsilon, named.binds) == (4, False, "noise")
    assert "out of reach" in named.warnings[0]
    # The last relief is the noise at which ε is reached.
    times = int(re.fullmatch(r"1/(\d+) of the noise", named.reliefs[-1].change)[1])
    quieter = qamc.plan(**options | {"noise": f"depolarizing:{3e-3 / times}"}, qubits=4)
    assert half_width(qamc.price(**quieter.options, seed=1)) <= 5e-3


def test_twice_the_depth_buys_what_the_plan_says():
    plan = planned("depth")
    (relief,) = (each for each in plan.reliefs if each.limit == "depth")
    deeper = qamc.plan(**MACHINES["depth"] | {"max_depth": 1200}, qubits=plan.grid_qubits)
    assert plan.binds == "depth"
    assert relief.gain == pytest.approx(2, rel=0.25)
    assert calls(runs(deeper.options)) == pytest.approx(relief.oracle_calls, rel=0.3)


def test_runners_up_are_other_methods_or_encodings_that_run():
    plan = planned("line")
    assert plan.runners_up
    for other in plan.runners_up:
        assert other.options != plan.options
        assert other.oracle_calls > 0.8 * plan.oracle_calls
        assert calls(runs(other.options, 3)) == pytest.approx(other.oracle_calls, rel=0.4)


def test_spare_qubits_are_used_where_they_pay():
    plan = qamc.plan(qubits=6, max_qubits=9, max_depth=1200, epsilon=0.01)
    assert calls(runs(plan.options)) < 0.75 * calls(runs(plan.options | {"ancillas": 0}))
    assert "loader_rank" not in plan.options


def test_a_low_rank_is_used_where_only_it_fits():
    depth = qamc.circuit(qubits=5, encoding="square-root", loader_rank=1, k=0).depth
    plan = qamc.plan(qubits=5, max_qubits=6, max_depth=depth + 2, epsilon=0.02)
    result = qamc.price(**plan.options, seed=1)
    assert plan.options["loader_rank"] == 1
    assert plan.options["epsilon"] < half_width(result) + 1e-3 < 0.021


def test_a_counter_is_used_only_where_it_fits():
    wide = qamc.plan(qubits=2, guarantee="proved", max_qubits=20)
    assert wide.options["method"] in ("qpe", "variance-scaled")
    assert qamc.price(**wide.options, seed=1).qubits <= 20
    assert qamc.plan(qubits=2, guarantee="proved", max_qubits=9).options["variant"] == "staged"


def test_the_users_own_options_are_kept():
    plan = qamc.plan(method="miqae", encoding="direct", max_qubits=4, max_depth=9000, max_k=3)
    result = qamc.price(**plan.options, seed=1)
    assert (result.method, result.inputs["encoding"], result.k_cap) == ("miqae", "direct", 3)
    assert plan.binds == "steps"


def test_a_users_loader_is_tried(tmp_path):
    """Any table of its own is exact, and this one's is a single layer of Hadamards."""
    (plugin := tmp_path / "own.py").write_text(
        "import cirq\n"
        "def flat(probabilities) -> cirq.Circuit:\n"
        "    qubits = cirq.LineQubit.range(len(probabilities).bit_length() - 1)\n"
        "    return cirq.Circuit(cirq.H.on_each(qubits))\n"
    )
    weights = [1 + 1e-4 * (i * i % 7) for i in range(32)]
    problem = qamc.Problem.from_table([w / sum(weights) for w in weights], [0, 1] * 16)
    options = {"max_depth": 900, "max_qubits": 6, "epsilon": 0.01, "loader_rank": None}
    plan = qamc.plan(problem, plugin=plugin, **options)
    assert plan.options.keys() & {"loader", "loader_rank"}
    assert plan.command is None
    forced = qamc.plan(problem, plugin=plugin, loader="flat", **options)
    assert plan.oracle_calls <= 1.1 * forced.oracle_calls
    assert qamc.price(**plan.options, seed=1).interval[0] < problem.grid_price


def test_a_users_estimator_is_tried():
    plugin = ROOT / "examples/research/parts.py"
    plan = qamc.plan(plugin=plugin, qubits=1, max_qubits=2, max_depth=400, epsilon=0.01)
    assert any("ladder" in each.flags.lower() for each in (plan, *plan.runners_up))


class Hardware(cirq.Sampler):
    def run_sweep(self, program, params, repetitions=1):
        pytest.fail("a shot was sent")


def test_no_shot_is_sent_to_a_machine_and_an_unknown_noise_is_warned_of():
    plan = qamc.plan(backend=Hardware(), max_qubits=2, epsilon=0.05)
    assert plan.options["assume_noise"] == "measured"
    assert "has no calibration" in plan.warnings[-1]
    json.dumps(plan.to_dict())
    told = qamc.plan(backend=Hardware(), max_qubits=2, assume_noise="depolarizing:0.3")
    assert not told.reaches_epsilon
    assert not any("calibration" in each for each in told.warnings)


def test_a_vendors_calibration_forecasts_its_run(monkeypatch):
    fake = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeManilaV2
    with monkeypatch.context() as patched:
        patched.setattr(fake, "run", lambda *_, **__: pytest.fail("a shot was sent"))
        plan = qamc.plan(backend=fake(), epsilon=0.03, qubits=1, max_qubits=2, guarantee="proved")
    result = qamc.price(**plan.options, seed=1)
    assert result.guarantee == "proved"
    assert result.oracle_calls == pytest.approx(plan.oracle_calls, rel=0.4)
    assert result.interval[0] < result.closed_form_price < result.interval[1]


@pytest.mark.parametrize(
    "options",
    [
        {"max_qubits": 1},
        {"max_depth": 2, "max_qubits": 2},
        {"qubits": 4, "max_qubits": 3, "max_depth": 20},
        {"method": "bayesian", "guarantee": "proved", "max_qubits": 2},
        {"shot_budget": 4, "max_depth": 30, "max_qubits": 2},
    ],
)
def test_what_would_fit_does(options):
    with pytest.raises(qamc.LimitError, match="nothing fits") as caught:
        qamc.plan(**options)
    remedy = str(caught.value).partition(". With ")[2].partition(" it reaches")[0]
    changes = {n.replace("-", "_"): v for n, v in re.findall(r"--([\w-]+) (\w+)", remedy)}
    assert changes
    assert qamc.price(**qamc.plan(**options | changes).options, seed=1).rounds


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": "bogus"}, "unknown noise model"),
        ({"barrier": 2}, "--barrier has no effect"),
        ({"guarantee": "sure"}, "--guarantee"),
        ({"max_qubits": 0}, "--max-qubits must be"),
        ({"max_qubit": 4}, "did you mean"),
        ({"noise": "depolarizing:1e-3", "mitigate": "zne"}, "not supported in a plan"),
        ({"noise": "depolarizing:1e-3", "method": "iqae", "max_qubits": 2}, "Leave out --method"),
        ({"noise": "depolarizing:0.5", "max_qubits": 2}, "of the noise it reaches"),
        ({"robust": True, "max_qubits": 2}, "--robust has no effect"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(qamc.InputError, match=message):
        qamc.plan(**options)


def test_it_says_that_a_table_has_already_priced_the_trade():
    plan = planned("depth")
    assert plan.classical_price == pytest.approx(0.201444, abs=1e-6)
    assert "already priced" in plan.notes[0]
    wide = qamc.plan(payoff="barrier-call", barrier=1.8, dates=30, epsilon=0.02, max_qubits=40 * 9)
    assert wide.classical_price is None
    assert not any("already priced" in note for note in wide.notes)


def test_the_command_that_it_prints_runs_the_plan(cli, cli_json):
    trade = "--payoff 2*max(S-1,0) --rate 0.5:0.02,1:0.03 --grid 0.1 4"
    command = f"plan {trade} --max-qubits 5 --max-depth 900 --epsilon 0.05"
    (status, shown, _), data = cli(command), cli_json(command)
    assert (status, shown.splitlines()[0]) == (0, data["command"])
    ran = cli_json("", *shlex.split(data["command"])[1:], "--seed", 3)
    assert ran["price"] == qamc.price(**data["options"], seed=3).price


@pytest.mark.parametrize(
    "options",
    [
        {"spot": 100, "initial": 110, "strike": "95%", "epsilon": 0.5},
        {"method": "noise-aware:shot_budget=5000", "noise": "depolarizing:1e-3", "epsilon": 0.01},
    ],
)
def test_options_that_are_rewritten_as_they_are_read_still_run(options):
    plan = qamc.plan(**options, max_qubits=2)
    result = qamc.price(**plan.options, seed=1)
    assert result.grid_price == pytest.approx(qamc.price(**options, qubits=1).grid_price)
