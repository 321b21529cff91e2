from dataclasses import dataclass, field
from enum import Enum
from typing import Literal

import pytest

from qamc import InputError
from qamc.parts.fields import fields_of, read_fields, split_list, usage, written


class Side(Enum):
    LOW = 1
    HIGH = 2


@dataclass
class Mine:
    rate: float = 0.5
    max_depth: int | None = 3
    exact: bool = False
    mode: Literal["fast", "Slow"] = "fast"
    ks: tuple[int, ...] = (1, 2)
    weights: list[float] = field(default_factory=list)
    label: str = "a"
    side: Side = Side.LOW


def bare(probabilities, rank=2, cutoff=None): ...


@pytest.mark.parametrize(
    ("text", "values", "name"),
    [
        ("mine", {}, "mine"),
        ("mine:0.25", {"rate": 0.25}, "mine:rate=0.25"),
        (
            "mine: Max-Depth = 1e2, rate=1",
            {"max_depth": 100, "rate": 1.0},
            "mine:rate=1,max_depth=100",
        ),
        ("mine:max_depth=none,rate=50%", {"max_depth": None, "rate": 0.5}, "mine:max_depth=none"),
        ("mine:exact=YES,mode=slow", {"exact": True, "mode": "Slow"}, "mine:exact=true,mode=Slow"),
        ("mine:ks=1,2,4,label=007", {"ks": (1, 2, 4), "label": "007"}, "mine:ks=1/2/4,label=007"),
        ("mine:weights=1/.5", {"weights": [1.0, 0.5]}, "mine:weights=1/0.5"),
        ("mine:side=high", {"side": Side.HIGH}, "mine:side=high"),
    ],
)
def test_fields_are_read_by_their_annotations_and_have_one_spelling(text, values, name):
    fields = fields_of(Mine)
    assert repr(read_fields(text, fields)) == repr(values)
    assert written("mine", fields, values) == name
    assert Mine(**read_fields(name, fields)) == Mine(**values)


def test_with_no_annotation_a_field_is_what_it_looks_like():
    fields = fields_of(bare)
    found = read_fields("f:probabilities=x,rank=2.5,cutoff=3", fields)
    assert repr(found) == repr({"probabilities": "x", "rank": 2.5, "cutoff": 3})
    assert usage(fields) == "probabilities (needed), rank=2, cutoff=none"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("mine:", "write mine:field=value"),
        ("mine:rate=", "write mine:field=value"),
        ("mine:1,2", "write mine:field=value"),
        ("mine:rat=1", "did you mean 'rate'"),
        ("mine:rate=1,rate=2", "sets rate twice"),
        ("mine:rate=nan", "rate must be a number"),
        ("mine:rate=none", "rate must be a number"),
        ("mine:max_depth=2.5", "must be a whole number"),
        ("mine:max_depth=1e999999999", "must be a whole number"),
        ("mine:exact=2", "true or false"),
        ("mine:mode=x", "one of fast, Slow"),
        ("mine:ks=1/x", "must be a whole number"),
    ],
)
def test_bad_fields_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        read_fields(text, fields_of(Mine))


def test_a_list_is_split_between_names_and_not_between_fields():
    text = "a:x=1e+3,y=1,2, b:0.1+c,d:e=f"
    assert split_list(text) == ["a:x=1e+3,y=1,2", "b:0.1", "c", "d:e=f"]
