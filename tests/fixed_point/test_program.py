import numpy as np

from qamc.fixed_point.noise import NormalDraw
from qamc.fixed_point.program import Addition, Bits, Choice, Draw, IntegerProgram, Multiplication
from qamc.fixed_point.scheduling import in_time

TWO_BITS = Draw(NormalDraw((0.25,) * 4))
A, B = np.indices((4, 4)).reshape(2, -1)
BOTH = Bits(0, 0, 2), Bits(1, 0, 2)


def test_signed_numbers_are_held_with_an_offset():
    assert (Addition(BOTH, 4, 0, 1, subtract=True).run([A, B]) - 8 == (A - 2) - 2 * (B - 2)).all()
    assert (Multiplication(BOTH).run([A, B]) - 8 == (A - 2) * (2 * (B - 2) + 1)).all()
    choice = Choice((Bits(0, 0, 1), BOTH[1]), 4, 1, 5, when=0)
    assert (choice.run([A, B]) - 8 == np.where(A % 2, 5, 2 * (B - 2))).all()


def test_a_program_drops_what_its_index_does_not_need():
    nodes = TWO_BITS, TWO_BITS, Multiplication(BOTH), TWO_BITS, Addition(BOTH, 3, 0, 0, False)
    program = in_time(IntegerProgram(nodes, (Bits(4, 0, 3),), (None,) * 5))
    assert len(program.nodes) == 3 and (program.run([A, B]) == A + B).all()
