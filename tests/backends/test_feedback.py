import math

import cirq
import pytest

from qamc_backends.feedback import deferred
from tests.support import cirq_probabilities


def test_an_earlier_outcome_becomes_the_low_bit_and_still_controls():
    q = cirq.LineQubit(0)
    reset = cirq.X(q).with_classical_controls("first")
    steps = cirq.ry(1.0)(q), cirq.measure(q, key="first"), reset, cirq.measure(q, key="m")
    found = cirq_probabilities(deferred(cirq.Circuit.from_moments(*steps)))
    assert found == pytest.approx([math.cos(0.5) ** 2, math.sin(0.5) ** 2, 0, 0])
