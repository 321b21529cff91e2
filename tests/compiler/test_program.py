import numpy as np

from qamc.compiler.noise import Noise
from qamc.compiler.program import Bits, Choice, Draw, Product, Program, Sum
from qamc.compiler.scheduling import in_time

TWO_BITS = Draw(Noise((0.25,) * 4))
A, B = np.indices((4, 4)).reshape(2, -1)
BOTH = Bits(0, 0, 2), Bits(1, 0, 2)


def test_signed_numbers_are_held_with_an_offset():
    assert (Sum(BOTH, 4, 0, 1, subtract=True).run([A, B]) - 8 == (A - 2) - 2 * (B - 2)).all()
    assert (Product(BOTH).run([A, B]) - 8 == (A - 2) * (2 * (B - 2) + 1)).all()
    choice = Choice((Bits(0, 0, 1), BOTH[1]), 4, 1, 5, when=0)
    assert (choice.run([A, B]) - 8 == np.where(A % 2, 5, 2 * (B - 2))).all()


def test_a_program_drops_what_its_index_does_not_need():
    nodes = TWO_BITS, TWO_BITS, Product(BOTH), TWO_BITS, Sum(BOTH, 3, 0, 0, False)
    program = in_time(Program(nodes, (Bits(4, 0, 3),), (None,) * 5))
    assert len(program.nodes) == 3 and (program.run([A, B]) == A + B).all()
