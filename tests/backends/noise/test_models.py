import math

import cirq
import pytest

from qamc_backends import Noise, get_backend, parse_noise
from tests.support.noisy import Q


def outcome(spec, *moments):
    circuit = cirq.Circuit.from_moments(*moments, cirq.measure(*Q, key="m"))
    return get_backend("superoperator").probabilities(Noise(parse_noise(spec)).attach(circuit))


def test_each_parameter_means_what_the_docs_say():
    x, h = cirq.X(Q[0]), cirq.H(Q[0])
    assert outcome("depolarizing:0.15", cirq.CZ(*Q))[0] == pytest.approx(1 - 0.15 * 12 / 15)
    assert outcome("depolarizing:0.3", x)[0] == pytest.approx(0.03 * 2 / 3)
    assert outcome("amplitude-damping:0.2:0", x, cirq.CZ(*Q))[0] == pytest.approx(0.2)
    assert outcome("dephasing:0.2:0", h, cirq.CZ(*Q), h)[2] == pytest.approx(0.2)
    assert outcome("over-rotation:0.1", cirq.rx(1)(Q[0]))[2] == pytest.approx(math.sin(0.55) ** 2)
    assert outcome("readout:0.1:0.3", x) == pytest.approx([0.27, 0.03, 0.63, 0.07])
    idle = [cirq.Z(Q[1])] * 3
    assert outcome("thermal:2:1:100:0", x, *idle)[2] == pytest.approx(math.exp(-0.4 / 2))
    excited = (1 - math.exp(-0.4)) / 2 * math.exp(-0.1 / 2)
    assert outcome("thermal:2:1:100:0", h, *idle, h)[2] == pytest.approx(excited)


@pytest.mark.parametrize(("one", "two"), [(100, 300), (300, 100)])
def test_a_moment_relaxes_for_as_long_as_its_slowest_gate(one, two):
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit.from_moments([cirq.X(a), cirq.CZ(b, c)], cirq.measure(a, key="m"))
    noisy = Noise(parse_noise(f"thermal:2:1:{one}:{two}")).attach(circuit)
    assert get_backend("superoperator").probabilities(noisy)[1] == pytest.approx(math.exp(-0.3 / 2))
