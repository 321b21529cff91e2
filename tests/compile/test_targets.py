import math
from itertools import pairwise

import cirq
import pytest

import qamc
import qamc_compile
from tests.support import cirq_probabilities, random_problem, unrolled
from tests.support.compiling import Ring, assert_same_probability
from tests.support.devices import Declared


class Ions(cirq.Device):
    def __init__(self, entangler):
        qubits = cirq.LineQubit.range(4)
        self._metadata = cirq.GridDeviceMetadata(
            [(a, b) for a in qubits for b in qubits if a < b],
            cirq.Gateset(cirq.PhasedXZGate, cirq.MeasurementGate),
        )
        self.entangler = entangler

    @property
    def metadata(self):
        return self._metadata

    def validate_operation(self, op):
        if op.gate != self.entangler and op not in self._metadata.gateset:
            raise ValueError(op)


@pytest.mark.parametrize(
    "device",
    [
        Ring(cirq.CNOT, cirq.ZPowGate, cirq.YPowGate),
        Ring(cirq.SQRT_ISWAP, cirq.PhasedXZGate),
        Ring(cirq.XX**0.5, cirq.ZPowGate, cirq.XPowGate),
        Ring(cirq.CZ, cirq.ZPowGate, cirq.PhasedXPowGate),
    ],
)
def test_a_users_device_gets_its_own_gates(device):
    result = qamc.circuit(random_problem(8), k=2, device=device, ancillas=1)
    device.validate_circuit(qamc_compile.unroll(result.compiled))
    gates, _ = unrolled(result.compiled)
    assert (result.gates, result.depth) == (len(gates), len(cirq.Circuit(gates)))
    assert_same_probability(result)


@pytest.mark.parametrize(
    "entangler",
    [cirq.ms(math.pi / 4), cirq.ms(-math.pi / 4), cirq.XX**-0.5, cirq.ZZ**0.5, cirq.SQRT_ISWAP_INV],
    ids=repr,
)
def test_a_device_may_have_any_form_of_its_entangler(entangler):
    exported = qamc.circuit(qubits=2, k=1, device=(device := Ions(entangler)))
    device.validate_circuit(cirq.unroll_circuit_op(exported.compiled, tags_to_check=None))
    assert cirq_probabilities(exported.compiled)[0] == pytest.approx(
        qamc.circuit(qubits=2).probability
    )


def test_a_refusal_lists_the_very_gates_that_would_do():
    with pytest.raises(
        qamc.InputError, match=r"cirq\.ms\(np\.pi/2\*0\.5\)|cirq\.ms\(0\.5\*np\.pi/2\)"
    ):
        qamc.circuit(device=Ions(cirq.ms(0.1)))


def test_a_declared_gateset_is_honoured_with_its_durations():
    lasting = {cirq.SQRT_ISWAP: 32, cirq.PhasedXZGate: 25, cirq.MeasurementGate: 1000}
    durations = {cirq.GateFamily(gate): cirq.Duration(nanos=ns) for gate, ns in lasting.items()}
    pairs = list(pairwise(cirq.LineQubit.range(2)))
    device = Declared(pairs, cirq.Gateset(*lasting), durations)
    (row,) = qamc.resources(qubits=1, k=1, device=device).rows
    circuit = qamc_compile.unroll(qamc.circuit(qubits=1, k=1, device=device).compiled)
    assert device.metadata.gateset.validate(circuit)
    pulses = len(circuit) - 1 - row.two_qubit_gates
    assert row.duration_us == pytest.approx((32 * row.two_qubit_gates + 25 * pulses + 1000) / 1000)
    with pytest.raises(qamc.InputError, match="cannot make every rotation"):
        qamc.circuit(qubits=1, device=Declared(pairs, cirq.Gateset(cirq.CZ, cirq.ZPowGate)))
