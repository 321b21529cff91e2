from dataclasses import dataclass

import cirq
import pytest

import qamc
from qamc.contracts.european import European

SMALL = {"qubits": 2, "epsilon": 0.05, "seed": 1}
NOISY = {"noise": "depolarizing:1e-4"}


def test_qamcs_own_compiler_leaves_a_run_as_it_was():
    plain = qamc.price(**SMALL)
    assert qamc.price(compiler="qamc", passes=[], **SMALL) == plain
    assert not {"compiler", "passes"} & plain.inputs.keys()


def test_a_transformer_may_be_named():
    named, given = (
        qamc.circuit(qubits=2, passes=passes).compiled
        for passes in ("eject_z, Align-Right", [cirq.eject_z, cirq.align_right])
    )
    assert named == given != qamc.circuit(qubits=2).compiled


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"compiler": "quiskit"}, "did you mean 'qiskit'"),
        ({"compiler": 3}, "or give a Qiskit PassManager"),
        ({"passes": "eject"}, "did you mean 'eject-z'"),
        ({"passes": [cirq.X]}, "must be Cirq transformers"),
        ({"compiler": "qiskit", "twirl": True}, "--compiler is not supported with --twirl"),
        ({"passes": "eject_z", "fault_tolerant": True}, "--passes is not supported with --fault"),
        ({"compiler": "cirq", "method": "qpe", "variant": "iterative"}, "mid-circuit"),
        ({"compiler": "qiskit", "backend": "marginal"}, "runs blocks"),
        ({"compiler": "qiskit", "method": "noise-aware", **NOISY}, "use --method mrqae --robust"),
        ({"passes": "eject_z", "robust": True, "assume_noise": "measured"}, "cancel the echoes"),
        (
            {"compiler": "qiskit", "payoff": "asian-call", "dates": 2, "form": "arithmetic"}
            | {"qubits": None},
            "checked by a simulation, of at most 20",
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, message):
    with pytest.raises(qamc.InputError, match=message):
        qamc.price(**SMALL | options)


@pytest.mark.parametrize("command", [qamc.price, qamc.resources])
def test_a_users_own_term_wins(command):
    @dataclass(frozen=True)
    class Odd(European):
        passes: float
        compiler: tuple[float, ...]
        layout: float

        def payoff(self, price):
            return self.passes * price + sum(self.compiler) + self.layout

    result = command(payoff=Odd, passes=2, compiler=[1, 3], layout=5, **SMALL)
    assert (result.inputs["passes"], list(result.inputs["compiler"])) == (2, [1, 3])
