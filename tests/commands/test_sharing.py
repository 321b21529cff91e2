import pytest
from typer.testing import CliRunner

import qamc
from qamc.cli.commands import app

BASE = {"qubits": 3, "epsilon": 0.01, "seed": 2}
NOISY = {"noise": "depolarizing:1e-6"}


@pytest.mark.parametrize(
    "more",
    [
        {},
        NOISY | {"twirl": True, "device": "line"},
        NOISY | {"robust": True, "backend": "density-matrix", "max_k": 2},
        {
            "payoff": "asian-call",
            "dates": 2,
            "qubits": None,
            "epsilon": 2e-3,
            "backend": "statevector",
        },
        {"method": "qpe", "confidence": 0.9},
        {"loader": "low-rank:rank=1", "method": "miqae", "batch": 50},
    ],
)
def test_the_three_agree_on_counts(more):
    last = qamc.price(**BASE | more).rounds[-1]
    options = BASE | more | ({} if more.get("method") == "qpe" else {"k": last.k})
    (row,), shown = qamc.resources(**options).rows, qamc.circuit(**options)
    sizes = [(each.depth, each.gates, each.two_qubit_gates) for each in (last, row, shown)]
    assert sizes[0] == sizes[1] == sizes[2]


def test_a_backends_device_and_a_twirl_are_honoured():
    from qiskit.providers.fake_provider import GenericBackendV2

    backend = GenericBackendV2(5, coupling_map=[[i, i + 1] for i in range(4)], seed=1)
    options = {"qubits": 2, "k": 1}
    plain, routed = qamc.circuit(**options), qamc.circuit(device=backend, **options)
    shown, costs = (
        qamc.circuit(backend=backend, **options),
        qamc.resources(backend=backend, **options),
    )
    assert shown.gates == costs.rows[0].gates == routed.gates != plain.gates
    assert shown.ignored == costs.ignored == ()
    twirled = qamc.circuit(twirl=True, **options)
    assert twirled.gates == qamc.resources(twirl=True, **options).rows[0].gates > plain.gates


def test_each_lists_the_rest(tmp_path):
    journal = tmp_path / "shots.jsonl"
    options = BASE | NOISY | {"robust": True, "backend": "superoperator", "journal": journal}
    options |= {"k": 2, "shift_value": 0.1}
    assert qamc.resources(**options).ignored == ("backend", "journal", "robust", "shift_value")
    assert qamc.circuit(**options).ignored == (
        *("backend", "epsilon", "journal", "noise", "robust", "seed"),
    )
    assert not journal.exists()
    assert qamc.price(**options).ignored == ("k", "shift_value")


@pytest.mark.parametrize("command", [qamc.price, qamc.resources, qamc.circuit])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bakend": "qsim"}, "unknown option"),
        ({"backend": "qsin"}, "--backend"),
        ({"noise": "depolarizing:2"}, "--noise"),
        ({"k": -1}, "--k"),
        ({"robust": True}, "--robust has no effect"),
        ({"twirls": 8}, "--twirls has no effect"),
        (NOISY | {"twirl": True, "twirls": 8}, "--twirls has no effect"),
        (NOISY | {"backend": "statevector"}, "cannot simulate --noise"),
        ({"batch": 5}, "--batch has no effect"),
        ({"method": "qpe", "k": 2}, "--k has no effect"),
        ({"method": "iqae", "shift_value": 0.1}, "--shift-value has no effect"),
        ({"cycle_time": 1e-6}, "--cycle-time has no effect"),
    ],
)
def test_a_wrong_option_is_an_error_in_all(command, options, message):
    with pytest.raises(qamc.InputError, match=message):
        command(**BASE | options)


@pytest.mark.parametrize(
    "flags", ["price --k 2", "resources --backend qsim", "export --twirl", "export --epsilon 0.1"]
)
def test_the_command_line_refuses_them_even_beside_a_plug_in(flags, tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "from qamc.contracts import Call\n\n\nclass Mine(Call):\n    pass\n"
    )
    found = CliRunner().invoke(app, [*flags.split(), "--plugin", str(file)]).exception
    assert isinstance(found, qamc.InputError) and flags.split()[1][2:] in str(found)
