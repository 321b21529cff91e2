import qamc


def test_depth_at_a_trillion_steps_continues_the_line():
    a, b, far = qamc.resources(k=[10, 11, 10**12]).rows
    assert far.depth == a.depth + (10**12 - 10) * (b.depth - a.depth)
