import numpy as np

from qamc.arithmetic.program import Bits, Draw, Product, Program, Sum

TWO_BITS = Draw((0.25,) * 4)
A, B = np.indices((4, 4)).reshape(2, -1)
BOTH = Bits(0, 0, 2), Bits(1, 0, 2)


def test_signed_numbers_are_held_with_an_offset():
    assert (Sum(BOTH, 4, 1, subtract=True).run([A, B]) - 8 == (A - 2) - 2 * (B - 2)).all()
    assert (Product(BOTH).run([A, B]) - 8 == (A - 2) * (2 * (B - 2) + 1)).all()


def test_a_program_drops_what_its_index_does_not_need():
    nodes = [TWO_BITS, TWO_BITS, Product(BOTH), TWO_BITS, Sum(BOTH, 3, 0, False)]
    program = Program.of(nodes, [Bits(4, 0, 3)])
    assert len(program.nodes) == 3 and (program.run([A, B]) == A + B).all()
