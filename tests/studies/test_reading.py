"""A results file that another program has saved, or that a person has edited."""

import csv
import io
import re
import shutil

import pandas as pd
import pytest

import qamc
from qamc import studies
from qamc.studies.running import Study
from tests.shared import ROOT

SPEC = {"repetitions": 2, "base": {"qubits": 1, "epsilon": 0.05, "label": "é"}}
MORE = SPEC | {"repetitions": 3}
WIDER = MORE | {"sweep": {"strike": [0.9]}}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    out = tmp_path_factory.mktemp("written") / "results.csv"
    studies.run(SPEC, out, workers=1)
    return out.read_text(encoding="utf-8"), studies.load(out)


def edited(text, change=lambda number, row: row, **dialect):
    rows = (change(number, row) for number, row in enumerate(csv.reader(io.StringIO(text)), 1))
    csv.writer(buffer := io.StringIO(), **dialect).writerows(rows)
    return buffer.getvalue()


def noted(text, place):
    notes = ["notes", 'by Zoë,\n"twice"', "=A1+1"]
    return edited(text, lambda number, row: [*row[:place], notes[number - 1], *row[place:]])


def with_cell(text, number, name, cell):
    place = text.split("\n")[0].split(",").index(name)
    return edited(
        text, lambda n, row: [*row[:place], *cell, *row[place + 1 :]] if n == number else row
    )


SAVED = {
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "CR, unended": lambda text: text.replace("\n", "\r")[:-1].encode(),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "mixed ends": lambda text: text.replace("\n", "\r", 1).encode(),
    "marked": lambda text: text.encode("utf-8-sig"),
    "UTF-16, tabs": lambda text: edited(text, delimiter="\t").encode("utf-16"),
    "UTF-16, unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: noted(text, 99).encode("cp1252"),
    "semicolons": lambda text: edited(text, delimiter=";").encode(),
    "all quoted": lambda text: edited(text, quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "notes first": lambda text: noted(text, 0).encode(),
    "notes within": lambda text: noted(text, 20).encode(),
    "notes last": lambda text: noted(text, 99).encode(),
    "only a heading": lambda text: text.replace("\n", ",notes\n", 1).encode(),
    "no heading": lambda text: (text[:-1] + ",see me\n").encode(),
    "reversed": lambda text: edited(text, lambda _, row: row[::-1]).encode(),
    "blank rows": lambda text: ("\n" + text + ",,,\n\n").encode(),
    "header again": lambda text: (text + text.split("\n")[0] + "\n").encode(),
    "pandas": lambda text: (
        pd.read_csv(io.StringIO(text), float_precision="round_trip").to_csv().encode()
    ),
    "NULs": lambda text: text.encode() + bytes(100_001),
    "NULs for the line end": lambda text: text.encode()[:-1] + bytes(9),
    "UTF-16, NULs": lambda text: text.encode("utf-16") + bytes(7),
    "Ctrl-Z": lambda text: text.encode() + b"\x1a",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_that_was_saved_again_loads_and_resumes(written, saved, form):
    text, expected = written
    out = saved(before := SAVED[form](text))
    for spec, ran, rows in ((SPEC, 0, 2), (MORE, 1, 3), (MORE, 0, 3)):
        pd.testing.assert_frame_equal(studies.load(out)[expected.columns][:2], expected)
        assert Study.of(spec).complete(out, 1).ran == ran
        assert len(frame := studies.load(out)) == rows and (frame["label"] == "é").all()
        assert out.read_bytes().startswith(before.rstrip(b"\0\x1a"))


@pytest.mark.parametrize("form", SAVED)
def test_an_older_file_that_was_saved_again_gains_columns(written, saved, form):
    out = saved(SAVED[form](without(written[0], "method_used").replace("\r\n", "\n")))
    assert Study.of(WIDER).complete(out, 1).ran == 3
    frame, expected = studies.load(out), written[1].drop(columns="method_used")
    pd.testing.assert_frame_equal(frame[expected.columns][:2], expected)
    assert frame["method_used"].fillna("").tolist() == ["", "", "mrqae", "mrqae", "mrqae"]
    if form.startswith(("notes", "code page")):
        table = pd.read_csv(out, encoding="cp1252" if form == "code page" else "utf-8")
        assert table["notes"][:2].tolist() == ['by Zoë,\n"twice"', "=A1+1"]
        assert table["strike"][2:].tolist() == [0.9] * 3 and (table["label"] == "é").all()
        assert frame["notes"][0] == table["notes"][0]
    assert form != "CR" or b"\n" not in out.read_bytes()
    assert form != "no heading" or b'}",see me\n' in out.read_bytes()


def test_the_command_keeps_and_reports_a_file_with_cr_line_ends(written, saved, cli, tmp_path):
    out = saved(before := SAVED["CR"](written[0]))
    assert (
        cli("study run", saved("[base]\nqubits = 1\nepsilon = 0.1", "s.toml"), "--out", out)[0] == 0
    )
    assert out.read_bytes().startswith(before)
    assert cli("study report", out, "--out", tmp_path / "page.html")[0] == 0
    assert "3 tasks, 0 failed" in (tmp_path / "page.html").read_text()


def test_a_file_that_libreoffice_saved_resumes(tmp_path):
    stored = ROOT / "tests" / "stored"
    out = shutil.copy(stored / "results-1-libreoffice.csv", tmp_path)
    assert Study.of(stored / "spec-1.toml").complete(out).ran == 0
    pd.testing.assert_frame_equal(studies.load(out), studies.load(stored / "results-1.csv"))


def test_a_seed_that_a_spreadsheet_rounded_is_restored(written, saved):
    out = saved(with_cell(written[0], 2, "seed", ["1.18756E+14"]))
    assert studies.load(out)["seed"].tolist() == written[1]["seed"].tolist()


def test_a_cell_may_be_longer_than_the_csv_modules_limit(written, saved):
    out = saved(with_cell(written[0], 3, "warnings", ["x" * 200_000]))
    assert len(studies.load(out)["warnings"][1]) == 200_000 > csv.field_size_limit()


def without(text, name):
    place = text.split("\n")[0].split(",").index(name)
    return edited(text, lambda _, row: row[:place] + row[place + 1 :])


DAMAGED = [
    (lambda t: with_cell(t, 2, "price", ["n/a"]), "row 2, column price has 'n/a'"),
    (lambda t: with_cell(t, 3, "price", ["n/a"]).rstrip(), "row 3, column price has 'n/a'"),
    (lambda t: with_cell(t, 3, "price", [""]), "row 3, column price has ''"),
    (lambda t: with_cell(t, 3, "shots", ["2,915"]), "row 3, column shots has '2,915'"),
    (lambda t: with_cell(t, 3, "status", ["n/a"]), "row 3, column status"),
    (lambda t: with_cell(t, 3, "task", ["n/a"]), "row 3, column task"),
    (lambda t: with_cell(t, 3, "ladder", ["n/a"]), "row 3, column ladder"),
    (lambda t: with_cell(t, 3, "definition", ["n/a"]).rstrip(), "row 3, column definition"),
    (lambda t: with_cell(t, 3, "definition", [""]), "row 3, column definition"),
    (lambda t: with_cell(t, 3, "low", []).rstrip(), "row 3 is damaged, as it has"),
    (lambda t: t.replace('""repetition"":1', "").rstrip(), "row 3, column definition"),
    (lambda t: t[:-30] + "\n", "row 3 is damaged, as a quote"),
    (lambda t: t + "checked by Ann", "row 4 is damaged"),
    (lambda t: t + "1,000 more to come", "row 4 is damaged"),
    (lambda t: t + "\0\0" + t.split("\n")[1][:50], "row 4 is damaged"),
    (lambda t: t.replace('}"\n', '}","open\n', 1), "row 2 is damaged, as a quote"),
    (lambda t: t.replace("\n", ",price\n", 1), "two columns named price"),
    *(
        (lambda t, name=name: without(t, name), f"row 1 has no column {name}")
        for name in ("qamc_format", "task", "method", "price", "seconds", "definition")
    ),
]


@pytest.mark.parametrize(("damage", "words"), DAMAGED)
def test_damage_is_named_alike_by_all_and_nothing_is_cut(written, saved, tmp_path, damage, words):
    out = saved(before := damage(written[0]).encode())
    for attempt in (
        lambda: studies.run(MORE, out, workers=1),
        lambda: studies.load(out),
        lambda: studies.report(out, tmp_path / "page.html"),
    ):
        with pytest.raises(qamc.InputError, match=words) as caught:
            attempt()
    assert out.read_bytes() == before
    if "delete that row" in str(caught.value):
        lines = before.splitlines(keepends=True)
        del lines[int(re.search(r"row (\d+)", words)[1]) - 1]
        assert len(studies.run(MORE, saved(b"".join(lines)), workers=1)) == 3


@pytest.mark.parametrize("form", ["CR", "marked", "UTF-16, tabs", "semicolons", "notes first"])
def test_a_row_added_to_such_a_file_and_torn_anywhere_is_passed_over(written, saved, form):
    out = saved(before := SAVED[form](written[0]))
    studies.run(MORE, out, workers=1)
    whole = out.read_bytes()
    for cut in range(len(before), len(whole) - 6, 5):
        assert len(studies.load(saved(whole[:cut] + bytes(cut % 2 * 4)))) == 2
    assert Study.of(MORE).complete(out, 1).ran == 1
    assert out.read_bytes().startswith(before) and len(studies.load(out)) == 3
