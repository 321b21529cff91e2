import sys

import pytest

import qamc
from qamc.fault_tolerance.placing import LogicalMachine
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from qamc.parts.kinds import Kinds
from qamc.pipeline.catalogue import catalogue
from tests.shared import ROOT
from tests.support.parts import PARTS, line_of
from tests.support.plugins import OWN, write

SMALL = {"qubits": 2, "epsilon": 0.05, "seed": 1}
WIDE = SMALL | {"payoff": "asian-call", "dates": 4, "form": "arithmetic"}


@pytest.fixture
def plugin(tmp_path):
    return write(tmp_path, PARTS)


def test_list_shows_each_part_with_its_fields_and_no_helper_or_import(plugin, cli):
    own = {
        title: {each["name"]: each["fields"] for each in entries if each.get("own")}
        for title, entries in catalogue([plugin]).items()
    }
    assert {title: names for title, names in own.items() if names} == {
        "methods": {"Mine": "depth=2", "deep": "depth=5"},
        "backends": {"Relay": "to=statevector", "Paths": "to=marginal"},
        "devices": {"chain": "length=8"},
        "noise": {"Flips": "rate=0.01, scale=1"},
        "passes": {"tidy": "atol=1e-09"},
        "loaders": {"one_qubit": "gain=1"},
        "machines": {"lab": own["machines"]["lab"]},
    }
    assert catalogue([plugin])["methods"][-1]["guarantee"] in ("none", "empirical")
    status, out, _ = cli("list --plugin", plugin)
    assert status == 0 and all(
        word in out for word in ("Counts hits.", "depth=5", "tket", "idle_error")
    )


def test_a_name_an_object_and_a_class_give_the_same_part(plugin):
    kinds = Kinds.of([plugin])
    named = kinds.part("method", "mine:depth=3")
    assert (named.name, named.value.depth) == ("Mine:depth=3", 3)
    assert kinds.part("method", named.value).name == named.name
    assert kinds.part("method", type(named.value)).value.depth == 2
    assert kinds.part("method", "deep:depth=7").value.depth == 7
    assert kinds.part("method", "mrqae") is None
    loader = kinds.part("loader", "one-qubit:gain=0").value
    assert abs(loader([0.5, 0.5]).final_state_vector()[0]) == 1


def test_a_backend_by_name_takes_the_shots_that_it_would_as_an_object(plugin):
    result = qamc.price(plugin=plugin, backend="relay:to=sparse", **SMALL)
    assert result.backend == "Relay:to=sparse"
    assert result.price == qamc.price(backend="sparse", **SMALL).price


def test_a_backend_runs_paths_if_it_says_so(plugin):
    ours = qamc.price(backend="marginal", **WIDE)
    assert qamc.price(plugin=plugin, backend="paths", **WIDE).interval == ours.interval
    with pytest.raises(qamc.InputError, match="Paths cannot simulate --noise"):
        qamc.price(plugin=plugin, backend="paths", noise="readout:0.1", **SMALL)


def test_a_noise_model_takes_its_place_in_a_list(plugin, cli_json):
    line = "price --qubits 2 --epsilon 0.05 --seed 1 --robust --noise"
    mine = cli_json(line, "flips:rate=0.002,scale=2,dephasing:1e-4", "--plugin", plugin)
    assert mine["inputs"]["noise"] == "Flips:rate=0.002,scale=2,dephasing:1e-4"
    rates = {"plugin": plugin, "method": "monte-carlo", **SMALL}
    flipped = qamc.price(noise="flips:0.1", **rates).price
    assert flipped == qamc.price(noise="readout:0.1", **rates).price != qamc.price(**rates).price
    assumed = qamc.price(noise="readout:0.001", assume_noise="flips", robust=True, **rates)
    assert assumed.inputs["assume_noise"] == "Flips"


def test_devices_and_passes_are_counted_under_their_names(plugin, cli_json):
    line = "resources --qubits 2 --k 1 --device chain:length=5,all-to-all chain:length=2 --passes"
    found = cli_json(line, "tidy:atol=1e-10,eject_z", "--plugin", plugin)
    assert [row["device"] for row in found["rows"]] == ["chain:length=5", "all-to-all"]
    assert "the device has 2" in found["uncounted"][0]["reason"]
    assert found["inputs"]["passes"] == "tidy:atol=1e-10,eject_z"
    on_chain, on_line = (
        qamc.circuit(plugin=plugin, device=device, qubits=3).two_qubit_gates
        for device in ("chain", "line")
    )
    assert on_chain == on_line > qamc.circuit(qubits=3).two_qubit_gates


def test_a_machine_is_a_name_or_an_object(plugin):
    machines = ["lab:logical_qubits=3,clock=5,sol", LogicalMachine("big", 300, 1e-9, 1e6)]
    options = {"fault_tolerant": True, "paths_per_second": 1e6, **SMALL}
    placed = qamc.resources(plugin=plugin, machine=machines, **options).fault_tolerant.machines
    assert [(each.name, each.fits) for each in placed] == [
        ("lab:logical_qubits=3,clock=5", False),
        ("sol", True),
        ("big", True),
    ]
    with pytest.raises(qamc.InputError, match="--machine bad: error must be a chance"):
        qamc.resources(machine=LogicalMachine("bad", 300, 2, 1e6), **options)


def test_a_book_and_its_risk_take_parts(plugin):
    parts = {"plugin": plugin, "backend": "relay", "device": "chain", "seed": 1, "qubits": 2}
    book = qamc.price_book(ROOT / "examples" / "book.csv", epsilon=1e3, **parts)
    assert "Relay" in str(book.to_dict())
    assert qamc.risk(epsilon=0.1, **parts).inputs["device"] == "chain"


@pytest.mark.parametrize(
    ("options", "words", "line"),
    [
        ({"backend": "relay:to=aer"}, "the backend Relay failed: KeyError", 'return {"state'),
        ({"noise": "flips:2"}, "Flips raised ValueError", "flip = cirq"),
        ({"passes": "tidy:atol=2"}, "tidy:atol=2 failed: AssertionError", "assert atol"),
        ({"device": "chain:length=-1"}, "--device chain:length=-1 failed", "return nx"),
    ],
)
def test_what_a_part_raises_is_told_with_its_line(plugin, options, words, line):
    with pytest.raises(qamc.InputError, match=rf"{words}.*own\.py, line {line_of(line)}\)"):
        qamc.price(plugin=plugin, **options, **SMALL)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"backend": "realy"}, "did you mean 'Relay'"),
        ({"backend": "flips"}, "give it as --noise"),
        ({"backend": "chain"}, "--backend chain must be a Backend"),
        ({"noise": "lab"}, "--noise lab must be text or a cirq.NoiseModel"),
        ({"device": "lab"}, "--device lab must be one name or a cirq.Device"),
        ({"noise": "flips:rat=1"}, "takes rate=0.01, scale=1"),
        ({"method": "mrqae:depth=1"}, "write field=value"),
        ({"method": "mrqae:q=3", "q": 2}, "q is given twice"),
        ({"method": "mrqae:beta=0.5"}, "the field beta has no effect"),
    ],
)
def test_a_wrong_name_or_field_is_refused(plugin, options, words):
    with pytest.raises(qamc.InputError, match=words):
        qamc.price(plugin=plugin, **options, **SMALL)


def test_a_built_in_methods_fields_are_its_options():
    assert Settings(PriceOptions, {"method": "MRQAE:q=3"}).given == {"method": "mrqae", "q": 3}
    assert qamc.price(method="mrqae:q=3", **SMALL).rounds == qamc.price(q=3, **SMALL).rounds


def test_an_older_plugin_keeps_the_built_in_names_and_its_own_terms(tmp_path):
    helpers = "def line(x): 1 / 0\ndef readout(x): 1 / 0\nclass Statevector: ...\nmrqae = [1]\n"
    helpers += "import functools, numpy\nexp = functools.wraps(numpy.exp)(lambda x: x)\n"
    helpers += "class Lazy:\n    def __getattr__(self, name): 1 / 0\nlazy = Lazy()\n"
    plugin = write(tmp_path, OWN.replace("factor", "passes") + helpers)
    options = SMALL | {"device": "line", "noise": "readout:0.01", "method": "mrqae"}
    assert qamc.price(plugin=plugin, **options).to_dict()["price"] == qamc.price(**options).price
    own = {"payoff": "geared-call", "passes": 2, "dates": 1, "backend": "statevector"}
    assert qamc.price(plugin=plugin, **own, **SMALL).inputs["passes"] == 2


def test_a_part_that_a_built_in_name_hides_is_warned_of(tmp_path):
    plugin = write(tmp_path, PARTS.replace("Relay", "Sparse"))
    result = qamc.price(plugin=plugin, backend="sparse", **SMALL)
    assert result.backend == "sparse" and "rename it" in result.warnings[0]


def test_an_installed_package_adds_parts_by_entry_points(tmp_path, monkeypatch):
    (tmp_path / "lab_parts.py").write_text(PARTS)
    (info := tmp_path / "lab_parts-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lab-parts\nVersion: 1\n")
    groups = {"backends": "Relay", "noise": "Flips", "devices": "chain", "passes": "tidy"}
    groups |= {"estimators": "Mine", "loaders": "one_qubit", "machines": "Gone"}
    points = (f"[qamc.{group}]\nours = lab_parts:{name}\n" for group, name in groups.items())
    (info / "entry_points.txt").write_text("".join(points))
    monkeypatch.syspath_prepend(tmp_path)
    try:
        parts = {"backend": "ours:to=sparse", "noise": "ours", "device": "ours", "passes": "ours"}
        result = qamc.price(**parts, **SMALL)
        assert {"backend": result.backend, **result.inputs}.items() >= parts.items()
        listed = catalogue()
        assert listed["methods"][-1]["name"] == listed["loaders"][-1]["name"] == "ours"
        assert "failed to load" in listed["machines"][0]["summary"]
    finally:
        sys.modules.pop("lab_parts", None)


def test_backends_by_name_are_compared(plugin, cli_json):
    line = "compare --qubits 2 --epsilon 0.05 --seed 1 --backend statevector,relay:to=sparse paths"
    rows = cli_json(line, "--plugin", plugin)["rows"]
    assert [(row["backend"], row["verdict"]) for row in rows[1:]] == [
        ("Relay:to=sparse", "agrees"),
        ("Paths", "agrees"),
    ]


def test_a_frozen_backend_may_run_gate_by_gate(tmp_path):
    plugin = write(tmp_path, PARTS.replace("runs_paths", "runs_gatewise"))
    own = qamc.price(plugin=plugin, backend="paths:to=sparse", **WIDE)
    assert own.price == qamc.price(backend="sparse", **WIDE).price


def test_a_backend_that_fails_in_mid_run_is_told_with_its_line(plugin):
    line = line_of("return get_backend")
    with pytest.raises(qamc.SamplerError, match=rf"Relay:to=lost failed.*own\.py, line {line}\)"):
        qamc.price(plugin=plugin, backend="relay:to=lost", **SMALL)


@pytest.mark.parametrize(
    ("option", "name", "other"),
    [
        ("backend", "relay", "to=sparse"),
        ("noise", "flips", "scale=2"),
        ("device", "chain", "length=9"),
        ("passes", "tidy", "atol=1e-10"),
    ],
)
def test_a_journal_resumes_only_under_the_same_part(plugin, tmp_path, option, name, other):
    options = {"plugin": plugin, "journal": tmp_path / "shots.jsonl", **SMALL, "epsilon": 0.2}
    assert len({qamc.price(**options, **{option: name}).price for _ in range(2)}) == 1
    with pytest.raises(qamc.InputError, match=f"another run: its {option} is"):
        qamc.price(**options, **{option: f"{name}:{other}"})
    plugin.write_text(PARTS.replace("atol < 1", "atol < 2"))
    with pytest.raises(qamc.InputError, match=f"its code for --{option} is not this run's"):
        qamc.price(**options, **{option: name})
