import math

import cirq
import pytest

import qamc
from qamc_backends import Dephasing, Depolarizing, Logical
from qamc_backends.sparse.noise import BlockNoise
from qamc_compile import Add, compile_fault_tolerant
from qamc_compile.clifford_t import export
from tests.shared.advice import advice, ways
from tests.support import cirq_probabilities, covers, half_width
from tests.support.noisy import assert_drawn_from
from tests.support.seeded import BARRIER

NOISY = BARRIER | {"dates": 4, "qubits": 2, "seed_qubits": 6, "epsilon": 0.01, "seed": 1}
TOLERANT = NOISY | {"fault_tolerant": True}


def test_logical_faults_agree_with_the_density_matrix_of_the_written_out_gates():
    q, rate = cirq.LineQubit.range(5), 0.3
    steps = [*cirq.H.on_each(q[:3]), Add(2, 2).on(*q), cirq.T(q[2]), *cirq.H.on_each(q[:3])]
    tolerant = compile_fault_tolerant(cirq.Circuit.from_moments(*steps, cirq.measure(*q)), 4)
    written = []
    for piece, wires, _ in tolerant.parts():
        for kind, own in piece.gates:
            on = [wires[wire] for wire in own]
            parts = [export.operation(*part) for part in export.gates.unrolled([(kind, on)])]
            if kind == "unand":
                a, b, t = (q[wire] for wire in on)
                parts = [cirq.H(t), cirq.CCZ(t, a, b), cirq.reset(t)]
            faults = [cirq.depolarize(rate, len(on)).on(*(q[wire] for wire in on))]
            written += parts + faults * (kind in ("and", "t"))
    law = cirq_probabilities(cirq.Circuit.from_moments(*written, cirq.measure(*q)))
    noise = BlockNoise([Logical(rate)])
    assert noise.exposure(tolerant.wrapped()).fault == pytest.approx(1 - (1 - rate) ** 2)
    assert_drawn_from(noise.attach(tolerant.wrapped()), law, 4000)


def test_a_toffoli_has_the_noise_of_three_two_qubit_gates():
    q, block = cirq.LineQubit.range(5), Add(2, 2)
    sizes = [len(wires) for _, wires in block.gates()]
    pairs, singles = sizes.count(2) + 3 * sizes.count(3), sizes.count(1)
    circuit = cirq.Circuit(block.on(*q), cirq.measure(*q))
    for model, sides in ((Depolarizing(0.01), 1), (Dephasing(0.01), 2)):
        wanted = sides * pairs * math.log(0.99) + singles * math.log(0.999)
        assert BlockNoise([model]).log_fidelity(circuit) == pytest.approx(wanted)


def test_the_fidelity_is_that_of_the_counted_toffolis_and_t_gates():
    options = TOLERANT | {"method": "monte-carlo", "epsilon": 0.05}
    counts = qamc.circuit(k=0, **options).to_dict()
    wanted = (1 - 1e-3) ** (counts["toffolis"] + counts["lone_t_gates"])
    assert qamc.price(noise="logical:1e-3", **options).fidelity == pytest.approx(wanted)


def test_faults_bias_mrqae_and_robust_holds_the_price():
    plain = qamc.price(noise="logical:3e-3", **TOLERANT | {"epsilon": 0.008})
    assert plain.guarantee == "none" and not covers(plain)
    options = TOLERANT | {"epsilon": 0.008} | ways(advice(plain))[0][0]
    followed = qamc.price(noise="logical:3e-3", **options)
    assert covers(followed) and half_width(followed) <= options["epsilon"]
    assert (
        0.2 * (1 - plain.fidelity)
        < plain.rounds[-1].dirty / plain.rounds[-1].shots
        < 1 - plain.fidelity
    )
    robust = qamc.price(noise="logical:2e-3", robust=True, **TOLERANT)
    assert robust.guarantee == "proved" and covers(robust) and robust.dirty_share > 0
    assert "out of reach" in " ".join(robust.warnings) and half_width(robust) > 0.01


@pytest.mark.parametrize(
    "options",
    [
        TOLERANT | {"noise": "logical:1e-5"},
        NOISY | {"noise": "depolarizing:1e-6,readout:1e-3", "backend": "sparse"},
        TOLERANT | {"noise": "logical:1e-5", "dates": 2, "seed_qubits": None, "form": "arithmetic"},
        {"qubits": 3, "noise": "logical:1e-5", "fault_tolerant": True, "epsilon": 0.01, "seed": 1},
        {"qubits": 3, "noise": "thermal:900:900", "epsilon": 0.01, "seed": 1},
    ],
    ids=["seeded", "reversible", "independent", "a fault-tolerant table", "a table"],
)
def test_robust_reaches_epsilon_under_a_little_noise(options):
    result = qamc.price(robust=True, **options)
    assert result.guarantee == "proved" and covers(result) and half_width(result) <= 0.01
    assert result.max_k <= result.k_bound and result.fidelity < 1


@pytest.mark.parametrize(
    "more", [{"method": "variance-scaled"}, {"method": "qpe", "window": "kaiser"}]
)
def test_no_sweep_finds_dirt_in_a_shot_with_no_fault(more):
    result = qamc.price(noise="logical:0", **TOLERANT | {"seed_qubits": 3, "seed": 2} | more)
    assert result.dirty_share == 0 and covers(result)


def test_compare_takes_it_like_any_backend():
    wide = qamc.compare(backend=["marginal", "sparse"], **TOLERANT)
    assert wide.rows[1].exact and wide.rows[1].largest_gap < 1e-9
    options = {"qubits": 2, "epsilon": 0.02, "noise": "dephasing:1e-3", "seed": 1}
    noisy = qamc.compare(backend=["superoperator", "sparse"], **options)
    assert not noisy.rows[1].exact and noisy.rows[1].largest_gap < 0.15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (NOISY | {"backend": "sparse", "noise": "amplitude-damping:1e-4"}, "run amplitude-damping"),
        ({"backend": "sparse", "noise": "readout:0.1:0.2"}, "cannot run readout"),
        ({"noise": "logical:1e-4"}, "add --fault-tolerant"),
        (TOLERANT | {"noise": "logical:1e-4", "backend": "qsim"}, "runs on --backend sparse"),
        (NOISY | {"backend": "sparse", "seed_qubits": 30}, r"2\^31 live.*--seed-qubits"),
        ({"robust": True}, "for a run with --noise"),
        ({"robust": True, "noise": "dephasing:0.1", "method": "iqae"}, "it is for mrqae, rqae"),
        ({"robust": True, "noise": "dephasing:0.1", "backend": cirq.ZerosSampler()}, "not known"),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(options, message):
    with pytest.raises(qamc.InputError, match=message):
        qamc.price(**options)


def test_risk_stays_proved():
    options = {"noise": "depolarizing:2e-6", "robust": True, "qubits": 3, "seed": 1}
    risk = qamc.risk(payoff="forward", level=0.8, epsilon=0.05, **options)
    assert risk.guarantee == "proved"
    assert risk.cvar_interval[0] <= risk.grid_cvar <= risk.cvar_interval[1]
