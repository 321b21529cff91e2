"""A loader's price is held to Cirq's own simulation of the circuit that it made."""

import inspect
import json
from dataclasses import dataclass
from functools import partial

import cirq
import numpy as np
import pytest
import sympy
from scipy.special import ndtri
from typer.testing import CliRunner

import qamc
from qamc.circuits import loading
from qamc.circuits.distributions import index_on
from qamc.circuits.loader_error import joint_distance
from qamc.cli.commands import app
from qamc.contracts import Call
from qamc.models import BlackScholes
from qamc_compile import Loader, Multiplexor
from tests.support.loaders import grover_rudolph, markov

MARKET = BlackScholes(1, 0.01, 0.5)
Q = cirq.LineQubit.range(4)
CALL = {"qubits": 3, "epsilon": 1e-3, "seed": 1}
PATHS = {"payoff": "asian-call", "dates": 2, "qubits": 2, "epsilon": 2e-3, "seed": 1}


def law(circuit, size):
    qubits = Q[: size.bit_length() - 1]
    return np.abs(circuit.final_state_vector(qubit_order=qubits, dtype=np.complex128)) ** 2


def tilted(p):
    return grover_rudolph(p * np.linspace(0.8, 1.2, len(p)))


def phased(p):
    return tilted(p) + cirq.Circuit(cirq.T(Q[0]), cirq.CZ(Q[0], Q[1]) ** 0.3, cirq.S(Q[1]))


class Borrowing(cirq.Gate):
    """Turns its last qubit if the others are 1, by way of a work qubit."""

    def _num_qubits_(self):
        return 3

    def _decompose_(self, qubits):
        work = cirq.NamedQubit("work")
        flip = cirq.TOFFOLI(*qubits[:2], work)
        return [flip, cirq.ry(0.4).on(qubits[2]).controlled_by(work), flip]


def borrowing(p):
    return tilted(p) + cirq.Circuit(Borrowing().on(*Q[:3]))


def borrowing_by_hand(p):
    return tilted(p) + cirq.Circuit(cirq.ry(0.4).on(Q[2]).controlled_by(*Q[:2]))


ODD = {
    "approximate": markov,
    "phases": phased,
    "idle qubits": lambda p: cirq.Circuit(cirq.H(Q[0])),
    "no gates": lambda p: cirq.Circuit(),
    "flips": lambda p: cirq.Circuit(cirq.X(Q[0]), cirq.H(Q[1]), cirq.CNOT(Q[1], Q[0])),
    "blocks": lambda p: cirq.Circuit(
        Multiplexor((1.0,)).on(Q[0]), Multiplexor((0.5, 2.0)).on(Q[0], Q[1])
    ),
    "an unnormalised block": lambda p: cirq.Circuit(Loader((1.0, 2.0, 3.0, 1.0)).on(*Q[:2])),
}


def holds(result, loaded_price):
    slack = result.errors.sampling + result.errors.rotations + result.errors.simulation
    assert abs(result.price - loaded_price) <= 2 * slack
    assert abs(loaded_price - result.grid_price) <= result.errors.loader + 1e-12
    assert result.interval[0] <= result.grid_price <= result.interval[1]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ODD),
        ("phases", {"device": "line"}),
        ("phases", {"fault_tolerant": True}),
        ("phases", {"method": "miqae"}),
        ("phases", {"method": "variance-scaled"}),
        ("idle qubits", {"backend": "marginal"}),
    ],
)
def test_the_price_is_that_of_what_is_loaded(name, options):
    problem = qamc.build_problem(MARKET, Call(maturity=1, strike=1), qubits=3)
    loaded = law(ODD[name](problem.probabilities), 8)
    result = qamc.price(problem, loader=ODD[name], epsilon=1e-4, seed=1, **options)
    holds(result, problem.discount_factor * loaded @ problem.payoffs)
    assert any("adds ±" in warning for warning in result.warnings)


def path_price(loader, qubits=2):
    """By running the integer program on every pair of draws. Also the problem."""
    options = {"steps": 2, "form": "arithmetic", "qubits": qubits}
    contract = qamc.contracts.AsianCall(strike=1, maturity=1, dates=2)
    problem = qamc.build_problem(MARKET, contract, **options)
    program = problem.loading.program
    wanted = np.array(program.draws[0].noise.probabilities)
    assert len(program.draws) == 2

    middles = ndtri(np.cumsum(wanted) - wanted / 2)
    index = index_on(program, np.array(np.meshgrid(middles, middles)).reshape(2, -1))
    loaded = law(loader(wanted), len(wanted))
    return problem, problem.discount_factor * np.kron(loaded, loaded) @ problem.payoffs[index]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ODD),
        ("phases", {"backend": "sampled"}),
        ("flips", {"backend": "sampled"}),
        ("phases", {"fault_tolerant": True}),
        ("phases", {"backend": "sparse", "noise": "depolarizing:1e-12", "epsilon": 0.01}),
        ("flips", {"fault_tolerant": True, "noise": "logical:1e-12", "epsilon": 0.02}),
    ],
)
def test_a_path_circuit_answers_from_the_loaders_own_draws(name, options):
    problem, wanted = path_price(ODD[name])
    holds(qamc.price(problem, loader=ODD[name], **{"epsilon": 1e-3, "seed": 1} | options), wanted)


def test_a_gates_work_qubits_are_added_for_each_draw():
    problem, wanted = path_price(borrowing_by_hand, qubits=3)
    holds(qamc.price(problem, loader=borrowing, epsilon=1e-3, seed=1), wanted)
    widths = [qamc.circuit(problem, loader=each).registers for each in (tilted, borrowing)]
    assert len(widths[1]["work"]) == len(widths[0]["work"]) + 2


def test_the_bound_holds_where_the_paths_are_too_many_to_sum(monkeypatch):
    problem, wanted = path_price(tilted)
    summed = qamc.price(problem, loader=tilted, epsilon=1e-3, seed=1)
    monkeypatch.setattr(loading, "QUICK_WORK", 0)
    holds(unsummed := qamc.price(problem, loader=tilted, epsilon=1e-3, seed=1), wanted)
    assert summed.errors.loader < unsummed.errors.loader


@pytest.mark.parametrize("draws", [1, 2, 7])
def test_the_joint_distance_bounds_the_true_one(draws):
    wanted, loaded = np.array([0.1, 0.4, 0.5, 0.0]), np.array([0.12, 0.4, 0.47, 0.01])
    joint = [np.ones(1), np.ones(1)]
    for _ in range(draws):
        joint = [np.kron(joint[0], wanted), np.kron(joint[1], loaded)]
    true = np.abs(joint[0] - joint[1]).sum() / 2
    assert true - 1e-15 <= joint_distance([(wanted, loaded)] * draws) < 2 * true


@pytest.mark.parametrize("form", ["compact", "registers"])
def test_each_draw_of_a_table_of_paths_is_loaded(form):
    exact = qamc.price(form=form, loader=grover_rudolph, **PATHS)
    assert exact.errors.loader == 0 and abs(exact.price - exact.grid_price) < 2e-3
    off = qamc.price(form=form, loader=tilted, **PATHS)
    assert 4e-3 < off.price - off.grid_price < off.errors.loader + 2e-3


def test_qamcs_own_loaders_give_what_it_gives_without():
    usual, named = qamc.price(**CALL), qamc.price(loader="exact", **CALL)
    assert (named.price, named.rounds, named.errors.loader) == (usual.price, usual.rounds, 0)
    ranked, named = qamc.price(loader_rank=1, **CALL), qamc.price(loader="low-rank:rank=1", **CALL)
    assert named.errors.loader == pytest.approx(ranked.errors.loader)
    assert named.inputs["loader"] == "low-rank:rank=1"


def test_a_loader_that_is_random_and_spoils_its_argument_is_called_once():
    made, rng = [], np.random.default_rng(0)

    def fickle(p):
        p *= rng.uniform(0.5, 1.5, len(p))
        made.append(grover_rudolph(p))
        return made[-1]

    problem = qamc.build_problem(MARKET, Call(maturity=1, strike=1), qubits=3)
    result = qamc.price(problem, loader=fickle, fault_tolerant=True, epsilon=1e-4, seed=1)
    (circuit,) = made
    holds(result, problem.discount_factor * law(circuit, 8) @ problem.payoffs)


@pytest.mark.parametrize(
    ("loader", "message"),
    [
        (lambda p: None, "returned None"),
        (lambda p: [cirq.H(Q[0])], "returned a list"),
        (lambda p: 1 / 0, r"ZeroDivisionError.*test_loaders.py, line \d+"),
        (lambda p: cirq.Circuit(cirq.H(Q[3])), r"LineQubit.range\(3\)"),
        (lambda p: cirq.Circuit(cirq.H(cirq.GridQubit(0, 0))), "GridQubit"),
        (lambda p: cirq.Circuit(cirq.measure(Q[0])), "measure"),
        (lambda p: cirq.Circuit(cirq.ry(sympy.Symbol("a")).on(Q[0])), "symbol"),
        (lambda p: cirq.Circuit(cirq.ry(np.nan).on(Q[0])), "not finite"),
        (cirq.Circuit(), "must be a name or a function"),
        ("low-rank:rank=0", "at least 1"),
        ("exakt", "exact"),
    ],
)
def test_a_wrong_loader_is_named(loader, message):
    with pytest.raises(qamc.InputError, match=f"--loader.*{message}"):
        qamc.price(loader=loader, **CALL)


def test_what_has_no_register_to_load_is_refused():
    with pytest.raises(qamc.InputError, match="--draws independent"):
        qamc.circuit(loader=markov, draws="seeded", **PATHS)
    with pytest.raises(qamc.InputError, match="give one of them"):
        qamc.price(loader=markov, loader_rank=2)
    with pytest.raises(qamc.InputError, match="has a loader already"):
        qamc.price(qamc.problem_from_circuit(cirq.Circuit(cirq.H(Q[0])), [0, 1]), loader=markov)


def test_a_fault_tolerant_path_circuit_keeps_its_draws_for_the_loader():
    options = {"payoff": "asian-call", "dates": 24, "epsilon": 0.05, "fault_tolerant": True}
    assert "seed" in {
        tag for op in qamc.circuit(**options).logical.all_operations() for tag in op.tags
    }
    assert len(qamc.circuit(loader="exact", **options).registers["grid"]) >= 24


def test_every_command_takes_it():
    error = qamc.price(loader=markov, **CALL).errors.loader
    costs, shown = qamc.resources(loader=markov, **CALL), qamc.circuit(loader=markov, **CALL)
    assert costs.loader_error == shown.loader_error == error
    assert all(any("markov adds" in w for w in each.warnings) for each in (costs, shown))
    both = qamc.compare(loader=tilted, backend=["statevector", "marginal"], **CALL)
    assert both.rows[1].verdict == "agrees" and both.rows[1].price > both.grid_price + 5e-3
    trade = qamc.Trade("a", MARKET, Call(maturity=1, strike=1), 2)
    book = qamc.price_book([trade], loader=tilted, **CALL)
    assert 5e-3 < book.price - book.grid_price < book.errors.loader + 1e-3
    risk = qamc.risk(payoff="forward", loader=tilted, qubits=4, epsilon=0.01, seed=1)
    assert risk.cvar_interval[0] <= risk.grid_cvar <= risk.cvar_interval[1]
    assert [w for w in risk.warnings if "loader" in w][-1].startswith("CVaR is known only to")
    delta = qamc.price(greek="delta", loader=tilted, **CALL)
    assert 5e-3 < delta.price - delta.grid_price < delta.errors.loader + 1e-3


def test_a_plug_ins_loader_has_fields_and_prints_beside_the_json(tmp_path):
    source = inspect.getsource(markov).replace("    n = ", "    print('loading')\n    n = ")
    (file := tmp_path / "mine.py").write_text(f"import cirq\nimport numpy as np\n\n\n{source}")
    flags = f"price --plugin {file} --loader markov:memory=2 --qubits 4 --seed 1 --json"
    found = json.loads(CliRunner().invoke(app, flags.split()).stdout)
    assert found["inputs"]["loader"] == "markov:memory=2"
    assert found["price"] == qamc.price(loader=partial(markov, memory=2), qubits=4, seed=1).price


def test_a_contracts_own_term_wins():

    @dataclass(frozen=True)
    class Loaded(Call):
        loader: float = 1.0

        def payoff(self, prices):
            return self.loader * super().payoff(prices)

    prices = [qamc.price(payoff=Loaded, loader=each, **CALL).grid_price for each in (1, 2)]
    assert prices[1] == pytest.approx(2 * prices[0])


def test_a_journal_resumes_only_on_the_same_gates(tmp_path):
    def named_alike(loader):
        return lambda p: loader(p)

    options = CALL | {"journal": tmp_path / "shots.jsonl"}
    first = qamc.price(loader=named_alike(tilted), **options)
    assert qamc.price(loader=named_alike(tilted), **options).rounds == first.rounds
    for other in (named_alike(markov), named_alike(phased), None):
        with pytest.raises(qamc.InputError, match="its loader"):
            qamc.price(loader=other, **options)
