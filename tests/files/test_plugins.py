"""A plug-in's price follows the modules that it imports and the files that it reads."""

import importlib
import os
import pickle
import sqlite3
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster

import qamc
from qamc import studies
from qamc.files import imports
from qamc.files.plugins import Plugin
from qamc.studies.running import Study
from tests.support.studies import LOOPBACK

PLUGIN = """
import functools, importlib, json, pathlib
import numpy as np
from qamc.contracts import PathContract
HERE = pathlib.Path(__file__).parent
{}
class Fee(PathContract):
    def observe(self, total, fixing):
        return total + fee()
"""
TERMS = {"payoff": "Fee", "dates": 1, "qubits": 1, "rate": 0}
WAYS = {
    "a module beside it": ("from flat import FEE\nfee = lambda: FEE", "flat.py"),
    "a package's module": ("from desklib.fees import FEE\nfee = lambda: FEE", "desklib/fees.py"),
    "a relative import": ("from desklib import FEE\nfee = lambda: FEE", "desklib/fees.py"),
    "the package's file": ("import desklib\nfee = lambda: desklib.OWN", "desklib/__init__.py"),
    "a bare folder": ("from bare import fees\nfee = lambda: fees.FEE", "bare/fees.py"),
    "on the path": ("from afar import FEE\nfee = lambda: FEE", "lib/afar.py"),
    "in a function": (
        "def fee():\n    from desklib import fees\n    return fees.FEE",
        "desklib/fees.py",
    ),
    "by name": ("fee = lambda: importlib.import_module('afar').FEE", "lib/afar.py"),
    "data": ("FEE = json.loads((HERE / 'fee.txt').read_text())\nfee = lambda: FEE", "fee.txt"),
    "data, cached": (
        "fee = functools.cache(lambda: float(np.loadtxt(HERE / 'fee.txt')))",
        "fee.txt",
    ),
    "a package's data": ("from desklib.stored import fee", "desklib/fee.txt"),
}
FILES = {
    "flat.py": "FEE = 1\n",
    "desklib/__init__.py": "from .fees import FEE\nOWN = 1\n",
    "desklib/fees.py": "FEE = 1\n",
    "desklib/stored.py": "from importlib.resources import files\n"
    "fee = lambda: int((files('desklib') / 'fee.txt').read_text())\n",
    "desklib/fee.txt": "1",
    "bare/fees.py": "FEE = 1\n",
    "lib/afar.py": "FEE = 1\n",
    "fee.txt": "1",
}


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """Writes a plug-in, among files that all give a fee of 1."""
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path / "lib")
    monkeypatch.setattr(sys, "dont_write_bytecode", False)

    def write(text):
        (tmp_path / "desk.py").write_text(PLUGIN.format(text))
        return tmp_path / "desk.py"

    yield write
    for name in [name for name in sys.modules if name.startswith(("desklib", "bare", "afar"))]:
        del sys.modules[name]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("dask")
    with (
        LocalCluster(n_workers=1, local_directory=scratch, **LOOPBACK) as cluster,
        Client(cluster) as found,
    ):
        yield found


def double(path):
    """It keeps its size and its time, by which Python would trust its bytecode."""
    before = path.stat()
    path.write_text(path.read_text().replace("1", "2"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("way", WAYS)
def test_an_edit_moves_the_price_here_and_on_a_worker_that_stays_up(desk, tmp_path, client, way):
    plugin, out = desk(WAYS[way][0]), tmp_path / "out.csv"
    for fee in (1, 2):
        assert qamc.price(plugin=plugin, **TERMS).price == pytest.approx(fee)
        for file, where in ((out, {"workers": 1}), (tmp_path / "dask.csv", {"client": client})):
            tally = (study := Study.of({"base": TERMS}, plugin)).complete(file, **where)
            assert study.rows(file)["price"].tolist() == pytest.approx([fee])
            assert (tally.ran, len(tally.warnings)) == (1, fee - 1)
        assert Study.of({"base": TERMS}, plugin).complete(out, 1).ran == 0
        double(tmp_path / WAYS[way][1])


def test_a_worker_needs_no_copy_of_the_modules(desk, tmp_path, client):
    text = "import afar, bare.fees, desklib\nfee = lambda: afar.FEE + bare.fees.FEE + desklib.FEE"
    study = Study.of({"base": TERMS}, desk(text))
    for name in FILES:
        (tmp_path / name).unlink()
    study.complete(tmp_path / "out.csv", client=client)
    assert study.rows(tmp_path / "out.csv")["price"].tolist() == pytest.approx([3])


@pytest.mark.parametrize("change", [double, os.remove])
def test_a_worker_with_other_data_fails_the_task_until_it_has_the_same(
    desk, tmp_path, client, change
):
    text = "fee = lambda: int(FILE.read_text()) if FILE.exists() else 0\nFILE = HERE / 'fee.txt'"
    study, out = Study.of({"base": TERMS}, desk(text)), tmp_path / "out.csv"
    change(tmp_path / "fee.txt")
    assert study.complete(out, client=client).failed == 1
    assert "fee.txt, which desk.py uses, is not as it was" in study.rows(out)["reason"][0]
    (tmp_path / "fee.txt").write_text("1")
    assert study.complete(out, client=client, retry_failed=True).failed == 0
    assert study.rows(out)["price"].tolist() == pytest.approx([1])


def test_a_file_that_the_hash_missed_fails_the_task_until_it_is_read_at_the_top(desk, tmp_path):
    text = "fee = lambda: int((HERE / 'fee.txt').read_text()) if (HERE / 'late').exists() else 1\n"
    for top, failed in (("", 1), ("(HERE / 'fee.txt').read_bytes()", 0)):
        (tmp_path / "late").unlink(missing_ok=True)
        study = Study.of({"base": TERMS}, desk(text + top))
        (tmp_path / "late").touch()
        assert study.complete(tmp_path / "out.csv", 1).failed == failed
    assert "read or import it at the top" in studies.load(tmp_path / "out.csv")["reason"][0]


def test_the_hash_ignores_a_log_and_unused_files_and_sees_a_database(desk, tmp_path):
    plugin = desk(
        "import sqlite3\nprint('run', file=open(HERE / 'log', 'a'))\n(HERE / 'log').read_text()\n"
        "FEE, = sqlite3.connect(HERE / 'fees.db').execute('pragma user_version').fetchone()\n"
        "TABLE = 'curve.h5'"
    )

    def digest(fee=None):
        with closing(sqlite3.connect(tmp_path / "fees.db")) as database:
            database.execute("pragma user_version" + (f" = {fee}" if fee else ""))
        return Plugin.read(plugin, afresh=True).pinned().digest

    first = digest(1)
    double(tmp_path / "flat.py")
    assert digest() == first != (second := digest(2))
    (tmp_path / "curve.h5").write_text("opened in C")
    assert digest() != second


def test_it_is_run_once_until_a_folder_that_it_lists_changes(desk, tmp_path):
    plugin = desk("FEE = len(list((HERE / 'bare').iterdir()))")
    assert Plugin.read(plugin).module is Plugin.read(plugin).module
    (tmp_path / "bare" / "more").touch()
    assert Plugin.read(plugin).module.FEE == 2


def test_the_programs_own_import_is_left_alone_and_is_not_used_once_edited(desk, tmp_path):
    plugin, ours = desk("from afar import FEE\nfee = lambda: FEE"), importlib.import_module("afar")
    double(tmp_path / "lib" / "afar.py")
    result = qamc.price(plugin=plugin, **TERMS)
    assert result.price == pytest.approx(2) and "takes afar.FEE from the file" in result.warnings[0]
    assert sys.modules["afar"] is ours and ours.FEE == 1


def test_a_program_can_set_a_value_in_a_module_that_is_older_than_it(desk, monkeypatch):
    plugin = desk("import afar\nfee = lambda: afar.FEE")
    later = SimpleNamespace(create_time=lambda: float("inf"))
    monkeypatch.setattr(imports, "psutil", SimpleNamespace(Process=lambda: later))
    for fee in (3, 4):
        importlib.import_module("afar").FEE = fee
        assert qamc.price(plugin=plugin, **TERMS).price == pytest.approx(fee)
    with pytest.warns(UserWarning, match="takes afar.FEE from the file"):
        assert studies.run({"base": TERMS}, plugin=plugin)["price"][0] == pytest.approx(1)


def test_two_plug_ins_keep_their_own_packages_of_one_name(tmp_path):
    plugins = []
    for fee in (1, 2):
        (package := tmp_path / str(fee) / "twin").mkdir(parents=True)
        (package / "__init__.py").write_text(f"FEE = {fee}")
        (path := package.with_name("desk.py")).write_text("fee = lambda: __import__('twin').FEE")
        plugins.append(pickle.loads(pickle.dumps(Plugin.read(path).pinned())))
    assert [plugin.module.fee() for plugin in plugins * 2] == [1, 2, 1, 2]


def test_an_object_goes_to_a_worker_with_the_code_that_was_hashed(desk, tmp_path, client):
    desk("import afar\nfee = lambda: afar.FEE").rename(tmp_path / "lib" / "afar_desk.py")
    contract = importlib.import_module("afar_desk").Fee(1)
    spec = {"base": {"payoff": contract, "qubits": 1, "rate": 0}}
    for fee in (1, 2):
        sys.modules["afar"].FEE = fee
        tally = (study := Study.of(spec)).complete(tmp_path / "out.csv", client=client)
        assert tally.ran == 1 and study.rows(tmp_path / "out.csv")["price"][0] == pytest.approx(fee)
