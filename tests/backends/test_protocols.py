"""The two packages do not import each other, so these hold one's blocks to the other's terms."""

import inspect
import typing
from dataclasses import dataclass

import cirq
import numpy as np
import pytest

from qamc_backends import BackendError, get_backend, protocols
from qamc_compile import Add, Arithmetic, Loader, Multiplexor, PayoffRotation, Reflection
from qamc_compile.clifford_t.wrapped import Wrapped
from qamc_compile.seeded import FreshLookup, Spread
from qamc_compile.sweep import Sweep

Q = cirq.LineQubit.range(40)


@pytest.mark.parametrize(
    ("protocol", "kind"),
    [
        (protocols.SupportsClassicalAction, Arithmetic),
        (protocols.SupportsDisplacement, Add),
        *((protocols.SupportsGateList, kind) for kind in (Arithmetic, FreshLookup, Sweep, Wrapped)),
        (protocols.SupportsYAngles, Multiplexor),
        (protocols.SupportsYAngles, PayoffRotation),
        (protocols.SupportsChances, Multiplexor),
        (protocols.SupportsReflection, Reflection),
        (protocols.SupportsExactDecomposition, Loader),
        (protocols.SupportsSeed, Spread),
    ],
)
def test_a_block_has_its_protocols_names_and_types(protocol, kind):
    for flag in inspect.get_annotations(protocol):
        assert getattr(kind, flag) is True
    for name, wanted in vars(protocol).items():
        if inspect.isfunction(wanted) and not name.startswith("__"):
            assert typing.get_type_hints(getattr(kind, name)) == typing.get_type_hints(wanted)


@dataclass(frozen=True)
class Parity(cirq.Gate):
    """It has no matrix, no decomposition and no base class of qamc's."""

    bits: int

    def _num_qubits_(self):
        return self.bits + 1

    def _classical_action_(self):
        return (self.bits, 1), lambda x, flag: flag ^ np.bitwise_count(x).astype(int) % 2

    def _gate_list_(self, fault_tolerant):
        return [("cnot", (wire, self.bits)) for wire in range(self.bits)]


@pytest.mark.parametrize("backend", ["marginal", "sparse"])
def test_a_strangers_gate_runs_by_the_protocols_alone(backend):
    chance = 0.1
    turns = cirq.ry(2 * np.arcsin(np.sqrt(chance))).on_each(Q[:3])
    circuit = cirq.Circuit(turns, Parity(39).on(*Q), cirq.measure(Q[39]))
    odd = (1 - (1 - 2 * chance) ** 3) / 2
    assert get_backend(backend).probabilities(circuit) == pytest.approx([1 - odd, odd])


def test_a_rotation_in_a_gate_list_is_not_mistaken_for_a_gradient():
    class Turned(Parity):
        def _gate_list_(self, fault_tolerant):
            return [("h", (0,)), ("rz 3", (0,)), ("cnot", (0, 1))]

    circuit = cirq.Circuit(Turned(1).on(*Q[:2]), cirq.measure(Q[1]))
    with pytest.raises(BackendError, match="phase-gradient"):
        get_backend("sparse").probabilities(circuit)
