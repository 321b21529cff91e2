import pytest

from qamc_backends import BackendError, fields

FIELDS = {
    "max_size": fields.whole(1, 9, "n"),
    "on": fields.switch(),
    "share": fields.fraction(),
    "kind": fields.one_of("very_long", "plain", long="very_long"),
}


@pytest.mark.parametrize(
    ("text", "spelling"),
    [
        ("x", "x"),
        ("x:on=NO,Max-Size=3", "x:max_size=3,on=false"),
        ("x: kind = long , n = 09 ", "x:max_size=9,kind=very_long"),
        ("x:share=1E-3,kind=Very-Long", "x:share=0.001,kind=very_long"),
        ("x:share=0", "x:share=0.0"),
    ],
)
def test_what_is_read_has_one_spelling_that_reads_the_same(text, spelling):
    values = fields.read_fields(text, FIELDS)
    assert fields.written("x", values) == spelling
    assert fields.read_fields(spelling, FIELDS) == values


@pytest.mark.parametrize(
    "rest",
    [
        ",",
        "n",
        "n=",
        "=2",
        "n=2,",
        "n=2;on=1",
        "n=0",
        "n=10",
        "n=-1",
        "n=2.5",
        "n=²",
        "on=maybe",
        "share=nan",
        "share=1",
        "kind=x",
        "y=1",
    ],
)
def test_what_cannot_be_read_is_told_the_fields(rest):
    with pytest.raises(BackendError, match=r"x takes max_size=N, on=true\|false, share=X, kind="):
        fields.read_fields(f"x:{rest}", FIELDS)


def test_a_field_is_set_once():
    with pytest.raises(BackendError, match="sets max_size twice"):
        fields.read_fields("x:n=1,max_size=2", FIELDS)
