from functools import partial
from itertools import count

import cirq
import numpy as np
import pytest

import qamc
from qamc.testing import check_loader
from tests.support.loaders import grover_rudolph, markov

exact = qamc.exact_loader


def test_sound_loaders_pass():
    check_loader(exact)
    check_loader(grover_rudolph)
    check_loader(qamc.low_rank_loader, tolerance=0.05)
    check_loader(partial(qamc.low_rank_loader, rank=4))
    check_loader(markov, tolerance=0.2)


def reversed_bits(p):
    n = len(p).bit_length() - 1
    return exact(p).transform_qubits(lambda qubit: cirq.LineQubit(n - 1 - qubit.x))


def in_place(p):
    circuit = exact(p)
    np.sqrt(p, out=p)
    return circuit


def dividing(p):
    return exact(p) + cirq.Circuit(cirq.rz(float(p[1]) / float(p[0])).on(cirq.LineQubit(0)))


def two_or_more(p):
    return exact(p) + cirq.Circuit(cirq.CZ(*cirq.LineQubit.range(2)))


@pytest.mark.parametrize("tolerance", [None, 0.05])
@pytest.mark.parametrize(
    ("loader", "remedy"),
    [
        (reversed_bits, "bit order is reversed"),
        (lambda p: exact(p[::-1]), "back to front"),
        (lambda p: exact(p**2 / (p**2).sum()), "take their square roots"),
        (lambda p: exact(p**0.5 / (p**0.5).sum()), "take them once"),
        (in_place, "changed its argument"),
        (dividing, "zeros.*ZeroDivisionError"),
        (two_or_more, r"\(2 probabilities\).*range\(1\)"),
        (lambda p: exact(p) + cirq.Circuit(cirq.measure(cirq.LineQubit(0))), "measure"),
        (lambda p: exact(p).all_operations(), "must return a cirq.Circuit"),
        (markov, "larger tolerance"),
        (3, "is a function"),
    ],
)
def test_a_wrong_loader_is_told_what_to_change(loader, remedy, tolerance):
    with pytest.raises(AssertionError, match=remedy):
        check_loader(loader, tolerance)


def test_a_slight_fault_and_a_memory_are_found():
    with pytest.raises(AssertionError, match="misses"):
        check_loader(lambda p: exact(p) + cirq.Circuit(cirq.ry(1e-4).on(cirq.LineQubit(0))))
    calls = count()
    with pytest.raises(AssertionError, match="keep no state"):
        check_loader(lambda p: exact(p[::-1] if next(calls) else p))
