import pytest

import qamc
from qamc.options import readers


@pytest.mark.parametrize(
    ("read", "typed", "value"),
    [
        (readers.number, "7%", 0.07),
        (readers.whole(0), "1e6", 10**6),
        (readers.whole(0), str(2**100 + 1), 2**100 + 1),
        (readers.curve, "0.5 : 2%, 2:0.03", ((0.5, 0.02), (2, 0.03))),
        (readers.matrix, "1,0.5; 0.5,1", (1, 0.5, 0.5, 1)),
        (readers.keyword, " Asian_Call ", "asian-call"),
        (readers.meanings, ["a=b = spot"], {"a=b": "spot"}),
    ],
)
def test_text_is_read(read, typed, value):
    assert read("name", typed) == value


@pytest.mark.parametrize(
    ("read", "typed"),
    [
        (readers.number, "nan"),
        (readers.number, True),
        (readers.whole(1), 1.5),
        (readers.curve, "1:"),
    ],
)
def test_a_refusal_names_the_flag(read, typed):
    with pytest.raises(qamc.InputError, match="--long-name must be"):
        read("long_name", typed)
